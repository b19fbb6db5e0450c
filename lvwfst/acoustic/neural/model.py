"""A neural model: samples ─▶ features ─▶ encoder ─▶ head ─▶ scores. Long audio passes through in windows."""

import hashlib
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from lvwfst.acoustic.gaps import GapScorer
from lvwfst.acoustic.hmm.units import Units
from lvwfst.acoustic.model import AcousticModel, OnlineScorer, ScoreBlock, Scoring, ShippedLm
from lvwfst.acoustic.neural.ctc import CtcHead
from lvwfst.acoustic.neural.encoder import Encoder
from lvwfst.acoustic.neural.features import Features
from lvwfst.acoustic.neural.files import ModelFiles
from lvwfst.acoustic.neural.shipped_lm import shipped_lm
from lvwfst.audio import Audio
from lvwfst.base.files.digests import digest_of

# Attention costs the square of a window's length. A window's edges lack context, so its neighbours score them.
# Each pair is a length and a margin, in seconds.
WINDOW = (36, 3)
LIVE_WINDOW = (8, 1.5)
# A network tells words apart by the pauses that it hears, so it gets this much of each gap of digital silence.
_PAUSE_SECONDS = 0.1
_LEAST_SECONDS = 0.08  # Less sound than this holds no word.
_LEAST_FRAMES = 4  # A network's first layers are wider than a frame, so shorter input is padded.


class NeuralModel(AcousticModel):
    """`stride` is the samples from one frame of scores to the next."""

    def __init__(self, files: ModelFiles, features: Features, encoder: Encoder, head: CtcHead, stride: int) -> None:
        self._files = files
        self.features = features
        self.encoder = encoder
        self.head = head
        self.stride = stride
        self.name = str(files.name)
        self.family = head.family
        self.token_set = head.token_set
        self.num_columns = len(head.token_set.tokens)
        self.sample_rate = features.sample_rate
        self.frame_shift = stride / features.sample_rate
        self.version = files.version

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256("\n".join(self.head.token_set.tokens).encode()).hexdigest()[:16]

    def units(self) -> Units:
        return self.head.units()

    def shipped_lm(self) -> ShippedLm | None:
        return shipped_lm(self._files)

    def digest(self) -> str:
        """A folder may hold several networks, and a network several languages. On the hub, the commit tells all."""
        name = self._files.name
        cached = name.cached_folder() if name.is_on_hub else None
        return digest_of([super().digest(), cached and cached.name, self._files.network, name.language])

    def prepare_for_audio(self) -> None:
        self.encoder.load()

    def window_scores(self, samples: np.ndarray) -> np.ndarray:
        """Log probabilities, float32 [frames, columns]."""
        padded = np.pad(samples, (0, max(_LEAST_FRAMES * self.stride - len(samples), 0)))
        (encoded,) = self.encoder([self.features(padded)])
        return self.head.scores(encoded)

    def online_scorer(self, audio: Audio, scoring: Scoring, live: bool) -> OnlineScorer:
        windows = _Windows(self, audio.sample_rate, *(LIVE_WINDOW if live else WINDOW))
        return GapScorer(windows, self.frame_shift, live, kept_seconds=_PAUSE_SECONDS)


class _Windows(OnlineScorer):
    def __init__(self, model: NeuralModel, sample_rate: int, seconds: float, margin_seconds: float) -> None:
        super().__init__(sample_rate, model.sample_rate)
        self._model = model
        self._window = round(seconds / model.frame_shift)  # In frames
        self._margin = round(margin_seconds / model.frame_shift)
        self._pending = np.empty(0, np.float32)  # The samples from the next window's start on
        self._scored = 0  # How many of their frames the window before has given

    def _score(self, samples: np.ndarray, last: bool) -> Iterator[ScoreBlock]:
        model = self._model
        length = self._window * model.stride
        self._pending = np.concatenate([self._pending, samples])
        while len(self._pending) > length:
            scores = model.window_scores(self._pending[:length])[self._scored : self._window - self._margin]
            self._pending = self._pending[length - 2 * self._margin * model.stride :]
            self._scored = self._margin
            yield scores, scores.size
        if last:
            if len(self._pending) >= _LEAST_SECONDS * model.sample_rate:
                scores = model.window_scores(self._pending)[self._scored :]
                yield scores, scores.size
            self._pending = self._pending[:0]
            self._scored = 0
