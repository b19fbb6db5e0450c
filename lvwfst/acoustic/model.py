"""What every acoustic model offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from lvwfst.acoustic.units import Units
from lvwfst.formats.audio import Audio, audio_from_samples

# Scores [frames, columns], and how many of them were computed in full.
ScoreBlock = tuple[np.ndarray, int]


@dataclass(frozen=True)
class Scoring:
    """How closely Gaussian mixtures are computed. Other models ignore it."""

    gaussian_beam: float = 4.0
    senone_beam: float = np.inf
    simd: str = "auto"


class OnlineScorer(ABC):
    """Scores one recording, as its samples come."""

    def __init__(self, sample_rate: int, wanted_rate: int) -> None:
        self._resampler = None
        if sample_rate != wanted_rate:
            import soxr

            self._resampler = soxr.ResampleStream(sample_rate, wanted_rate, 1)

    @abstractmethod
    def _score(self, samples: np.ndarray, last: bool) -> Iterator[ScoreBlock]: ...

    def accept_waveform(self, samples: np.ndarray, last: bool = False) -> Iterator[ScoreBlock]:
        return self._score(self._resampler.resample_chunk(samples, last) if self._resampler else samples, last)

    def finish(self) -> Iterator[ScoreBlock]:
        return self.accept_waveform(np.empty(0, np.float32), last=True)


class AcousticModel(ABC):
    """Scores audio, frame by frame. Get one from `load_model`. Threads may share it.

    Attributes:
        name: What `load_model` takes to find it again.
        family: Its kind, such as "sphinx" or "ctc".
        sample_rate: That of the audio it was trained on. Other rates are resampled.
        frame_shift: The seconds from one frame to the next.
        num_columns: How many scores a frame has: one for each senone or token.

    Example:
        >>> import lvwfst
        >>> model = lvwfst.load_model("en-us")
        >>> model.family, model.frame_shift, model.num_columns, len(model.fingerprint)
        ('sphinx', 0.01, 5126, 16)
    """

    name: str
    family: ClassVar[str]
    sample_rate: int
    frame_shift: float
    num_columns: int

    @property
    @abstractmethod
    def fingerprint(self) -> str:
        """Equal for two models only if a graph of one serves the other."""

    @abstractmethod
    def units(self) -> Units:
        """Its HMMs, its context rule, and what may stand between words."""

    @abstractmethod
    def online_scorer(self, audio: Audio, scoring: Scoring, live: bool) -> OnlineScorer:
        """A `live` one gives scores soon after their sound, at some loss of accuracy."""

    def score_blocks(self, audio: Audio, scoring: Scoring) -> Iterator[ScoreBlock]:
        scorer = self.online_scorer(audio, scoring, live=False)
        for samples in audio.blocks:
            yield from scorer.accept_waveform(samples)
        yield from scorer.finish()

    def score(
        self,
        samples: ArrayLike,
        sample_rate: int,
        *,
        gaussian_beam: float = Scoring.gaussian_beam,
        senone_beam: float = Scoring.senone_beam,
        simd: str = Scoring.simd,
    ) -> np.ndarray:
        """Scores a recording, for `Decoder.decode_scores`.

        Args:
            samples: [samples] or [samples, channels], as floats around ±1 or as integers.
            sample_rate: In Hz.
            gaussian_beam, senone_beam, simd: As for `Decoder`. Only Gaussian models read them.

        Returns:
            Natural logs, float32 [frames, columns].

        Example:
            >>> import lvwfst, numpy
            >>> lvwfst.load_model("en-us").score(numpy.sin(numpy.arange(16000)), 16000).shape
            (99, 5126)
        """
        blocks = self.score_blocks(audio_from_samples(samples, sample_rate), Scoring(gaussian_beam, senone_beam, simd))
        return np.concatenate([np.empty((0, self.num_columns), np.float32), *(scores for scores, _ in blocks)])

    def __repr__(self) -> str:
        scores = f"{self.num_columns:,} scores every {self.frame_shift:g} s of {self.sample_rate} Hz audio"
        return f"<lvwfst {self.family} model {self.name!r}: {scores}>"
