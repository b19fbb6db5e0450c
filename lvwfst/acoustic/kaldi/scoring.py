"""Takes audio or features through a Kaldi GMM's front end, to frames that are scored as the search asks."""

import threading
from collections.abc import Iterable, Iterator
from itertools import chain
from weakref import WeakKeyDictionary

import numpy as np

from lvwfst.acoustic.features.normalization import KnownMean, WholeMean
from lvwfst.acoustic.hmm.pdf_mixtures import DeferredPdfs, PdfMixtures
from lvwfst.acoustic.kaldi.features import FeatureReader, FeatureRecipe
from lvwfst.acoustic.kaldi.mfcc import MfccComputer, MfccReader
from lvwfst.acoustic.model import Gap, OnlineScorer, ScoreBlock
from lvwfst.base.problems import Error
from lvwfst.corpus.utterances import Speaker

# A search looks at Ctrl-C between blocks.
BLOCK_FRAMES = 512
# Beyond this a Gaussian's exponent could overflow.
_LARGEST_FEATURE = 1e8


def checked_features(matrix: np.ndarray, name: str) -> np.ndarray:
    with np.errstate(over="ignore", invalid="ignore"):
        features = np.ascontiguousarray(matrix, np.float32)
        if len(odd := np.flatnonzero(~(np.abs(features) < _LARGEST_FEATURE).all(axis=1))):
            raise Error(f"{name}: frame {odd[0]} of the features holds NaN or a boundless value. Compute them again.")
    return features


def deferred_blocks(features: np.ndarray, mixtures: PdfMixtures, simd: str, name: str) -> Iterator[ScoreBlock]:
    features = checked_features(features, name)
    for first in range(0, len(features), BLOCK_FRAMES):
        yield DeferredPdfs(features[first : first + BLOCK_FRAMES], mixtures, simd), 0


class CepstrumScorer:
    """Scores one utterance's raw cepstra as they come."""

    def __init__(self, recipe: FeatureRecipe, mean: WholeMean, mixtures: PdfMixtures, simd: str, name: str) -> None:
        self.mean = mean
        self._features = FeatureReader(recipe)
        self._scored_by = mixtures, simd, name

    def read(self, cepstra: Iterable[np.ndarray], last: bool) -> Iterator[ScoreBlock | Gap]:
        for block in chain(*map(self.mean.read, cepstra), self.mean.finish() if last else ()):
            if isinstance(block, Gap):
                yield from self._blocks(self._features.finish())
                yield block
            else:
                yield from self._blocks(self._features.read(block))
        if last:
            yield from self._blocks(self._features.finish())

    def _blocks(self, features: list[np.ndarray]) -> Iterator[ScoreBlock]:
        for some in features:
            yield from deferred_blocks(some, *self._scored_by)


class AudioScorer(OnlineScorer):
    def __init__(self, sample_rate: int, mfcc: MfccComputer, scorer: CepstrumScorer) -> None:
        super().__init__(sample_rate, mfcc.sample_rate)
        self._mfcc, self._cepstra, self._scorer = mfcc, MfccReader(mfcc), scorer
        scorer.mean.energy = mfcc.options.energy

    def note_pause(self) -> None:
        self._scorer.mean.note_pause()

    def _score(self, samples: np.ndarray, last: bool) -> Iterator[ScoreBlock | Gap]:
        cepstra = self._cepstra.read(samples, last)
        if last:
            self._cepstra = MfccReader(self._mfcc)
        return self._scorer.read(cepstra, last)


class SpeakerMeans:
    """Each speaker's statistics are gathered once, by the first thread that needs them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._known: WeakKeyDictionary[Speaker, tuple[threading.Lock, list[KnownMean]]] = WeakKeyDictionary()

    def entry(self, speaker: Speaker) -> tuple[threading.Lock, list[KnownMean]]:
        """The list is empty until the holder of the lock has filled it."""
        with self._lock:
            return self._known.setdefault(speaker, (threading.Lock(), []))
