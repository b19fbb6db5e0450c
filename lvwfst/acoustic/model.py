"""What every acoustic model offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from lvwfst.acoustic.deferred import DeferredScores
from lvwfst.acoustic.hmm.units import Units
from lvwfst.acoustic.joiner import Joiner
from lvwfst.acoustic.versions import FileVersion, matching_files
from lvwfst.acoustic.weights import Weights
from lvwfst.audio import Audio, audio_from_samples
from lvwfst.base.files.digests import digest_of
from lvwfst.base.problems import Error, OptionError, log, option
from lvwfst.corpus.read_ahead import ReadAhead
from lvwfst.corpus.utterances import Speaker
from lvwfst.formats.kaldi.options import OptionFile
from lvwfst.lexicon.kaldi_lang import Lang
from lvwfst.lexicon.reading import OptionalSilence
from lvwfst.tokens.token_set import TokenSet

# Scores [frames, columns], and how many of them were computed in full.
ScoreBlock = tuple[np.ndarray | DeferredScores, int]
# The score of what cannot be in a frame
IMPOSSIBLE = -50.0
NO_SAMPLES = np.empty(0, np.float32)
Device = Literal["auto", "cpu", "cuda"]
DEVICES: tuple[str, ...] = get_args(Device)
_FOR_COMPILING = ContextVar("FOR_COMPILING", default=False)


@dataclass(frozen=True)
class Gap:
    """Frames of digital silence, which have no scores. Gaps with no block between them are parts of one."""

    frames: int


# A gap of no frames. It stands late in a pause between two phrases, where a new sentence may start.
PHRASE_START = Gap(0)


def computed(block: ScoreBlock) -> tuple[np.ndarray, int]:
    """With any deferred scores worked out."""
    scores, count = block
    return scores.compute() if isinstance(scores, DeferredScores) else (scores, count)


def log_softmax(logits: np.ndarray) -> np.ndarray:
    """Of each row. NaN passes through, for the search to report."""
    with np.errstate(invalid="ignore"):
        shifted = logits - logits.max(axis=1, keepdims=True)
        return np.asarray(shifted - np.log(np.exp(shifted).sum(axis=1, keepdims=True)))


@contextmanager
def for_compiling() -> Iterator[None]:
    """A model that is loaded inside will hardly score audio, so it may put off what only that needs."""
    token = _FOR_COMPILING.set(True)
    try:
        yield
    finally:
        _FOR_COMPILING.reset(token)


def is_for_compiling() -> bool:
    return _FOR_COMPILING.get()


class ShippedLm(NamedTuple):
    """An LM that comes with a model, and the weights that its makers chose."""

    path: Path
    weights: Weights


@dataclass(frozen=True)
class UnitSettings:
    """What shapes a model's units beside the model itself."""

    silence: OptionalSilence | None = None  # The lexicon's
    # The keywords of `compile_graph`
    lang: Lang | None = None
    transition_scale: float | None = None
    self_loop_scale: float | None = None

    def refuse_for(self, model: str) -> None:
        for keyword in ("lang", "transition_scale", "self_loop_scale"):
            if getattr(self, keyword) is not None:
                raise _only_for_kaldi(keyword, model)


def _only_for_kaldi(keyword: str, model: str) -> OptionError:
    return OptionError(f"{option(keyword)} is for Kaldi's models, and {model} is not one. Leave it out.")


@dataclass(frozen=True)
class Scoring:
    """How closely Gaussian mixtures are computed, and where a network runs."""

    gaussian_beam: float = 4.0
    senone_beam: float = np.inf
    simd: str = "auto"
    interpolation_beam: float = np.inf
    device: str = "auto"


class Resampler:
    def __init__(self, sample_rate: int, wanted_rate: int) -> None:
        self._stream = None
        if sample_rate != wanted_rate:
            import soxr

            self._stream = soxr.ResampleStream(sample_rate, wanted_rate, 1)

    def __call__(self, samples: np.ndarray, last: bool) -> np.ndarray:
        """After the last samples it starts anew."""
        if self._stream:
            samples = self._stream.resample_chunk(samples, last)
            if last:
                self._stream.clear()
        return samples


class OnlineScorer(ABC):
    """Scores one recording, as its samples come."""

    def __init__(self, sample_rate: int, wanted_rate: int) -> None:
        self.sample_rate = sample_rate
        self._resample = Resampler(sample_rate, wanted_rate)

    @abstractmethod
    def _score(self, samples: np.ndarray, last: bool) -> Iterator[ScoreBlock | Gap]: ...

    def note_pause(self) -> None:  # noqa: B027
        """A long gap of digital silence was cut out after the samples so far."""

    def accept_waveform(self, samples: np.ndarray, last: bool = False) -> Iterator[ScoreBlock | Gap]:
        return self._score(self._resample(samples, last), last)

    def finish(self) -> Iterator[ScoreBlock | Gap]:
        return self.accept_waveform(NO_SAMPLES, last=True)

    def score_whole(self, audio: Audio) -> Iterator[ScoreBlock | Gap]:
        for samples in audio.blocks:
            yield from self.accept_waveform(samples)
        yield from self.finish()


class AcousticModel(ABC):
    """Scores audio, frame by frame. Get one from `load_model`. Threads may share it.

    Attributes:
        name: What `load_model` takes to find it again.
        family: Its kind, such as "sphinx", "kaldi", "ctc", "transducer" or "generative".
        sample_rate: That of the audio it was trained on. Other rates are resampled.
        frame_shift: The seconds from one frame to the next.
        num_columns: How many scores a frame has: one for each senone, pdf or token. A transducer has its encoder's
            output in their place.
        device: Where its network runs, as `load_model` was told.

    Example:
        >>> import lvwfst, numpy
        >>> model = lvwfst.load_model("en-us")
        >>> model.family, model.frame_shift, model.num_columns, len(model.fingerprint)
        ('sphinx', 0.01, 5126, 16)
        >>> model.score(numpy.sin(numpy.arange(16000)), 16000).shape
        (99, 5126)
    """

    name: str
    family: str
    sample_rate: int
    frame_shift: float
    num_columns: int
    device: Device = "auto"
    usual_scale: float | None = None  # The acoustic scale, where it differs within the family
    feature_config: OptionFile | None = None  # For a model whose folder does not describe its features
    has_given_config: bool = False  # As opposed to one that was found
    token_set: TokenSet | None = None  # Of a model that scores tokens

    @property
    @abstractmethod
    def fingerprint(self) -> str:
        """Equal for two models only if a graph of one serves the other."""

    @abstractmethod
    def units(self) -> Units:
        """Its HMMs, its context rule, and what may stand between words."""

    def units_for(self, settings: UnitSettings) -> Units:
        """Most models have their own way with pauses, whatever the lexicon says."""
        settings.refuse_for(self.name)
        return self.units()

    def shipped_lm(self) -> ShippedLm | None:
        return None

    @cached_property
    def version(self) -> FileVersion:
        """A family that knows which of its files count sets this before it reads them."""
        return FileVersion(self.name, lambda: matching_files(self.name))

    def digest(self) -> str:
        """Of the content that it was loaded from, wherever that lies. The files are read at the first call."""
        return digest_of([self.version.digests, self.feature_config and self.feature_config.text])

    def has_own_frame_shift(self, graph_has_config: bool) -> bool:
        """Whether its frame shift holds, and not that of a graph which it is given to."""
        return True

    def with_feature_config(self, config: OptionFile) -> "AcousticModel":
        raise _only_for_kaldi("feature_config", self.name)

    def require_gpu(self) -> None:
        """Raises unless it can run on one."""
        raise OptionError(
            f"{option('device', 'cuda')}: {self.name} is no neural network, and runs on the CPU. Leave it out."
        )

    def prepare_for_audio(self, device: str = "auto") -> None:  # noqa: B027
        """Raises now what would stop it from scoring any audio."""

    def joiner(self, device: str = "auto") -> Joiner | None:
        """Only a transducer has one. What such a model gives as a frame's scores is its encoder's output."""
        return None

    def read_ahead(self, device: str) -> ReadAhead | None:
        """For a model that scores a corpus's clips faster together."""
        return None

    def feature_sizes(self) -> tuple[int, ...]:
        """The widths of the matrices that `speech_blocks` takes in audio's place."""
        return ()

    def warn_of_narrow_band(self, audio: Audio, top_frequency: float) -> None:
        """`top_frequency` is where the model's mel filters end, in Hz."""
        if audio.sample_rate >= 1.5 * top_frequency:
            return
        log.warning(
            f"{audio.name}: {audio.sample_rate} Hz audio lacks the upper band that this model needs. "
            "Expect many errors, or use a telephone-band model.",
            extra={"kind": "narrow-band audio"},
        )

    @abstractmethod
    def online_scorer(self, audio: Audio, scoring: Scoring, live: bool) -> OnlineScorer:
        """A `live` one gives scores soon after their sound, at some loss of accuracy."""

    def speech_blocks(
        self, speech: Audio | np.ndarray, name: str, scoring: Scoring, speaker: Speaker | None
    ) -> Iterator[ScoreBlock | Gap]:
        """Scores one utterance of a corpus. Most models take only audio, and each utterance on its own."""
        assert isinstance(speech, Audio)
        return self.online_scorer(speech, scoring, live=False).score_whole(speech)

    def score(
        self,
        samples: ArrayLike,
        sample_rate: int,
        *,
        gaussian_beam: float = Scoring.gaussian_beam,
        senone_beam: float = Scoring.senone_beam,
        interpolation_beam: float = Scoring.interpolation_beam,
        simd: str = Scoring.simd,
    ) -> np.ndarray:
        """Scores a recording, for `Decoder.decode_scores`.

        Args:
            samples: [samples] or [samples, channels], as floats around ±1 or as integers.
            sample_rate: In Hz.
            gaussian_beam, senone_beam, interpolation_beam, simd: As for `Decoder`. Only Gaussian models read them.

        Returns:
            Natural logs, float32 [frames, columns]. In frames of digital silence only a pause fits. A transducer
            gives its encoder's output, with zeros in those frames.
        """
        scoring = Scoring(gaussian_beam, senone_beam, simd, interpolation_beam)
        audio = audio_from_samples(samples, sample_rate)
        blocks = self.speech_blocks(audio, audio.name, scoring, None)
        parts = [
            np.tile(self._pause_scores, (block.frames, 1)) if isinstance(block, Gap) else computed(block)[0]
            for block in blocks
        ]
        return np.concatenate([np.empty((0, self.num_columns), np.float32), *parts])

    @cached_property
    def _pause_scores(self) -> np.ndarray:
        try:
            units = self.units()
        except Error:  # A Kaldi model can score without the files that name its silence.
            return np.zeros(self.num_columns, np.float32)
        return units.hmms.pause_scores(units.filler_phones, IMPOSSIBLE)

    def __repr__(self) -> str:
        scores = f"{self.num_columns:,} scores every {self.frame_shift:g} s of {self.sample_rate} Hz audio"
        return f"<lvwfst {self.family} model {self.name!r}: {scores}>"
