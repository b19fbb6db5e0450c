"""The way that Sphinx's and Kaldi's GMMs share: samples ─▶ cepstra ─▶ less their mean ─▶ features ─▶ blocks."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from lvwfst.acoustic.deferred import DeferredScores
from lvwfst.acoustic.features.context import ContextReader
from lvwfst.acoustic.features.normalization import WholeMean
from lvwfst.acoustic.model import Gap, OnlineScorer, ScoreBlock


@dataclass
class CepstrumScorer:
    """Scores one utterance's raw cepstra as they come."""

    mean: WholeMean
    features: ContextReader
    # From some features, and whether they end a phrase
    blocks: Callable[[list[np.ndarray], bool], Iterable[DeferredScores]]

    def read(self, cepstra: Iterable[np.ndarray], last: bool) -> Iterator[ScoreBlock | Gap]:
        for part in chain(*map(self.mean.read, cepstra), self.mean.finish() if last else ()):
            if isinstance(part, Gap):
                yield from self._end_phrase()
                yield part
            else:
                yield from ((block, 0) for block in self.blocks(self.features.read(part), False))
        if last:
            yield from self._end_phrase()

    def _end_phrase(self) -> Iterator[ScoreBlock]:
        return ((block, 0) for block in self.blocks(self.features.finish(), True))


class GmmScorer(OnlineScorer):
    """`cepstra` takes samples, and whether they are the last."""

    def __init__(
        self, rate: int, wanted_rate: int, cepstra: Callable[[np.ndarray, bool], list[np.ndarray]], rest: CepstrumScorer
    ) -> None:
        super().__init__(rate, wanted_rate)
        self._cepstra = cepstra
        self._rest = rest

    def note_pause(self) -> None:
        self._rest.mean.note_pause()

    def _score(self, samples: np.ndarray, last: bool) -> Iterator[ScoreBlock | Gap]:
        return self._rest.read(self._cepstra(samples, last), last)
