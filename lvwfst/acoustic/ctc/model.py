"""What CTC networks share, whichever library runs them: their tokens, and scoring long audio in windows."""

import hashlib
from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lvwfst.acoustic.ctc.files import ModelFiles
from lvwfst.acoustic.ctc.fusion import shipped_lm
from lvwfst.acoustic.ctc.tokens import scheme_for, units_of
from lvwfst.acoustic.gaps import GapScorer
from lvwfst.acoustic.hmm.units import Units
from lvwfst.acoustic.model import AcousticModel, OnlineScorer, ScoreBlock, Scoring, ShippedLm
from lvwfst.audio import Audio
from lvwfst.base.problems import Error
from lvwfst.tokens.token_set import TokenSet

# Attention costs the square of a window's length. A window's edges lack context, so its neighbours score them.
# Each pair is a length and a margin, in seconds.
WINDOW, LIVE_WINDOW = (36, 3), (8, 1.5)
# A network tells words apart by the pauses that it hears, so it gets this much of each gap of digital silence.
_PAUSE_SECONDS = 0.1
# Less sound than this holds no word. A network's first layers are wider than a frame, so a little more is padded.
_LEAST_SECONDS, _LEAST_FRAMES = 0.08, 4
# These differ by a whole number of frames at any usual frame rate.
_PROBE_SECONDS = (1, 3.4)


def transducer_error(name: object) -> Error:
    return Error(
        f"{name}: this is a transducer (RNN-T or TDT) model, whose scores depend on the tokens before them, so no "
        "graph can decode it. Give a CTC model, or export the CTC branch of a hybrid one."
    )


def log_softmax(logits: np.ndarray) -> np.ndarray:
    """Of each row. NaN passes through, for the search to report."""
    with np.errstate(invalid="ignore"):
        shifted = logits - logits.max(axis=1, keepdims=True)
        return np.asarray(shifted - np.log(np.exp(shifted).sum(axis=1, keepdims=True)))


class Frames(NamedTuple):
    stride: int  # The samples from one frame of scores to the next
    columns: int


def measure_frames(run: Callable[[np.ndarray], np.ndarray], sample_rate: int, hop: int = 1) -> Frames:
    """The stride is a multiple of `hop`, that of the features."""
    lengths = [round(seconds * sample_rate) for seconds in _PROBE_SECONDS]
    short, long = (run(np.random.default_rng(0).normal(0, 0.01, size).astype(np.float32)) for size in lengths)
    hops = round((lengths[1] - lengths[0]) / hop / max(len(long) - len(short), 1))
    return Frames(hop * max(hops, 1), short.shape[1])


class CtcModel(AcousticModel):
    family = "ctc"
    token_set: TokenSet
    stride: int  # The samples from one frame to the next

    def __init__(self, files: ModelFiles) -> None:
        self.name, self._files = str(files.name), files

    @abstractmethod
    def _run(self, samples: np.ndarray) -> np.ndarray:
        """Log probabilities, float32 [frames, columns]."""

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256("\n".join(self.token_set.tokens).encode()).hexdigest()[:16]

    def units(self) -> Units:
        return units_of(scheme_for(self.token_set))

    def shipped_lm(self) -> ShippedLm | None:
        return shipped_lm(self._files)

    def window_scores(self, samples: np.ndarray) -> np.ndarray:
        return self._run(np.pad(samples, (0, max(_LEAST_FRAMES * self.stride - len(samples), 0))))

    def online_scorer(self, audio: Audio, scoring: Scoring, live: bool) -> OnlineScorer:
        windows = _Windows(self, audio.sample_rate, *(LIVE_WINDOW if live else WINDOW))
        return GapScorer(windows, self.frame_shift, live, kept_seconds=_PAUSE_SECONDS)


class _Windows(OnlineScorer):
    def __init__(self, model: CtcModel, sample_rate: int, seconds: float, margin_seconds: float) -> None:
        super().__init__(sample_rate, model.sample_rate)
        self._model, self._pending, self._skip = model, np.empty(0, np.float32), 0
        self._window, self._margin = round(seconds / model.frame_shift), round(margin_seconds / model.frame_shift)

    def _score(self, samples: np.ndarray, last: bool) -> Iterator[ScoreBlock]:
        stride, window, margin = self._model.stride, self._window, self._margin
        self._pending = np.concatenate([self._pending, samples])
        while len(self._pending) > window * stride:
            scores = self._model.window_scores(self._pending[: window * stride])[self._skip : window - margin]
            self._pending, self._skip = self._pending[(window - 2 * margin) * stride :], margin
            yield scores, scores.size
        if last and len(self._pending) >= _LEAST_SECONDS * self._model.sample_rate:
            scores = self._model.window_scores(self._pending)[self._skip :]
            yield scores, scores.size
        if last:
            self._pending, self._skip = self._pending[:0], 0
