"""A neural model: samples ─▶ features ─▶ encoder ─▶ head ─▶ scores. Long audio passes through in windows."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from lvwfst.acoustic.gaps import GapScorer
from lvwfst.acoustic.hmm.token_units import units_of
from lvwfst.acoustic.hmm.units import Units
from lvwfst.acoustic.joiner import Joiner
from lvwfst.acoustic.model import AcousticModel, OnlineScorer, ScoreBlock, Scoring, ShippedLm
from lvwfst.acoustic.neural.batches import (
    ON_CPU,
    ON_GPU,
    Batching,
    Pending,
    ignores_padding,
    of_like_length,
    start_batch,
)
from lvwfst.acoustic.neural.chunks import ChunkEncoder, ChunkScorer
from lvwfst.acoustic.neural.ctc import CtcHead
from lvwfst.acoustic.neural.encoder import Encoder, LoadedEncoder
from lvwfst.acoustic.neural.features import Features
from lvwfst.acoustic.neural.files import ModelFiles
from lvwfst.acoustic.neural.shipped_lm import shipped_lm
from lvwfst.acoustic.neural.transducer import TransducerHead
from lvwfst.acoustic.neural.windows import (
    LIVE,
    RECORDING,
    SENTENCE_LIVE,
    SENTENCE_RECORDING,
    Cutting,
    Window,
    WindowCutter,
)
from lvwfst.audio import Audio
from lvwfst.base.cores import NetworkThreads
from lvwfst.base.files.digests import digest_of
from lvwfst.corpus.read_ahead import ReadAhead
from lvwfst.tokens.blank import scheme_for

# A network tells words apart by the pauses that it hears, so it gets this much of each gap of digital silence.
_PAUSE_SECONDS = 0.1
_LEAST_SHIFT_FOR_LONG_WINDOWS = 0.08  # Attention over shorter frames would take gigabytes.
_LEAST_FRAMES = 4  # A network's first layers are wider than a frame, so shorter input is padded.

Head = CtcHead | TransducerHead
# Sets the network to work on windows of audio
_Start = Callable[[Sequence[np.ndarray]], list[Pending]]


@dataclass(frozen=True, kw_only=True)
class _StartedAudio(Audio):
    """A clip that has gone into a batch with others."""

    pending: list[Pending]  # For its one window, or for none if it is silent


class NeuralModel(AcousticModel):
    """`stride` is the samples from one frame of scores to the next."""

    def __init__(self, files: ModelFiles, features: Features, encoder: Encoder, head: Head, stride: int) -> None:
        self._files = files
        self.features = features
        self.encoder = encoder
        self.head = head
        self.stride = stride
        self.name = str(files.name)
        self.family = head.family
        self.token_set = head.token_set
        self.num_columns = head.num_columns
        self.sample_rate = features.sample_rate
        self.frame_shift = stride / features.sample_rate
        self.version = files.version
        self._ignores_padding = dict.fromkeys((ON_CPU, ON_GPU), encoder.ignores_padding)

    @cached_property
    def fingerprint(self) -> str:
        return self.head.token_set.fingerprint

    def units(self) -> Units:
        return units_of(scheme_for(self.head.token_set))

    @cached_property
    def _pause_scores(self) -> np.ndarray:
        return self.head.pause_scores()

    def joiner(self, device: str = "auto") -> Joiner | None:
        return self.head.joiner(self._chosen(device))

    def shipped_lm(self) -> ShippedLm | None:
        return shipped_lm(self._files)

    def digest(self) -> str:
        """A folder may hold several networks, and a network several languages. On the hub, the commit tells all."""
        name = self._files.name
        cached = name.cached_folder() if name.is_on_hub else None
        return digest_of([super().digest(), cached and cached.name, self._files.network, name.language])

    def require_gpu(self) -> None:
        self.encoder.require_gpu()

    def _chosen(self, device: str) -> str:
        return self.device if device == "auto" else device

    def _loaded(self, device: str, threads: NetworkThreads) -> LoadedEncoder | ChunkEncoder:
        return self.encoder.load(self._chosen(device), threads)

    def prepare_for_audio(self, device: str = "auto") -> None:
        self._loaded(device, NetworkThreads.current())

    def _scores(self, loaded: LoadedEncoder, batch: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Each window's scores, float32 [frames, columns]."""
        least = _LEAST_FRAMES * self.stride
        with loaded.limited():
            features = [self.features(np.pad(samples, (0, max(least - len(samples), 0)))) for samples in batch]
            return [self.head.scores(encoded) for encoded in loaded.encode(features)]

    def _start(self, loaded: LoadedEncoder, threads: NetworkThreads, windows: Sequence[np.ndarray]) -> list[Pending]:
        score = partial(self._scores, loaded)
        batching = _batching_for(loaded)
        seconds = [len(samples) / self.sample_rate for samples in windows]
        batches = of_like_length(seconds, batching)
        if len(batches) < len(windows) and self._ignores_padding[batching] is None:
            self._ignores_padding[batching] = ignores_padding(score, self.sample_rate, batching)
        if not self._ignores_padding[batching]:
            batches = [[index] for index in range(len(windows))]
        pending: dict[int, Pending] = {}
        for batch in batches:
            memory = seconds[batch[0]] * len(batch) / batching.seconds_at_once
            started = start_batch(score, [windows[index] for index in batch], threads, memory)
            pending.update(zip(batch, started, strict=True))
        return [pending[index] for index in range(len(windows))]

    def _cutting(self, live: bool) -> Cutting:
        writes_sentences = isinstance(self.head, TransducerHead) and "." in self.head.token_set.tokens
        if writes_sentences and self.frame_shift >= _LEAST_SHIFT_FOR_LONG_WINDOWS:
            return SENTENCE_LIVE if live else SENTENCE_RECORDING
        return LIVE if live else RECORDING

    def _scorer(self, audio: Audio, start: _Start, live: bool = False, together: int = 1, ahead: int = 0) -> GapScorer:
        cutter = WindowCutter(self._cutting(live), self.sample_rate, self.stride)
        windows = _WindowScorer(audio.sample_rate, self.sample_rate, cutter, start, together, ahead)
        # A stream could not wait that long to tell whether a silence is a gap.
        least = 0 if live else self.head.least_gap_seconds
        return GapScorer(windows, self.frame_shift, live, kept_seconds=_PAUSE_SECONDS, least_seconds=least)

    def online_scorer(self, audio: Audio, scoring: Scoring, live: bool) -> OnlineScorer:
        if isinstance(audio, _StartedAudio):
            return self._scorer(audio, lambda _: audio.pending)
        threads = NetworkThreads.current()
        loaded = self._loaded(scoring.device, threads)
        if isinstance(loaded, ChunkEncoder):
            return ChunkScorer(audio.sample_rate, loaded, threads)
        start = partial(self._start, loaded, threads)
        if live:
            return self._scorer(audio, start, live=True)
        together = max(int(_batching_for(loaded).seconds // self._cutting(live=False).latest), 1)
        # One long recording among short ones keeps all the lanes busy.
        return self._scorer(audio, start, together=together, ahead=together * (threads.lanes - 1))

    def _windows_of(self, clip: Audio) -> list[np.ndarray]:
        """What the network hears of it, once it is resampled and rid of digital silence."""
        heard: list[np.ndarray] = []

        def note(windows: Sequence[np.ndarray]) -> list[Pending]:
            heard.extend(windows)
            return [lambda: np.empty((0, self.num_columns), np.float32)] * len(windows)

        deque(self._scorer(clip, note).score_whole(clip), maxlen=0)
        return heard

    def read_ahead(self, device: str) -> ReadAhead | None:
        threads = NetworkThreads.current()
        loaded = self._loaded(device, threads)
        if isinstance(loaded, ChunkEncoder) or not threads.has_many:
            return None
        batching = _batching_for(loaded)
        if self._ignores_padding[batching] is False:
            return None

        def start(clips: Sequence[Audio]) -> list[Audio]:
            windows = [self._windows_of(clip) for clip in clips]
            pending = iter(self._start(loaded, threads, [window for own in windows for window in own]))
            return [
                _StartedAudio(**vars(clip), pending=[next(pending) for _ in own])
                for clip, own in zip(clips, windows, strict=True)
            ]

        return ReadAhead(batching.utterances, min(batching.seconds / 2, RECORDING.longest), start)


def _batching_for(loaded: LoadedEncoder) -> Batching:
    return ON_GPU if loaded.on_gpu else ON_CPU


class _WindowScorer(OnlineScorer):
    """It starts the network on so many windows `together`, and leaves so many at work `ahead` of the search."""

    def __init__(
        self, sample_rate: int, wanted_rate: int, cutter: WindowCutter, start: _Start, together: int, ahead: int
    ) -> None:
        super().__init__(sample_rate, wanted_rate)
        self._cutter = cutter
        self._start = start
        self._together = together
        self._ahead = ahead
        self._cut: deque[Window] = deque()
        self._started: deque[tuple[Window, Pending]] = deque()

    def _score(self, samples: np.ndarray, last: bool) -> Iterator[ScoreBlock]:
        self._cut.extend(self._cutter.read(samples, last))
        while len(self._cut) >= (1 if last else self._together):
            windows = [self._cut.popleft() for _ in range(min(self._together, len(self._cut)))]
            pending = self._start([window.samples for window in windows])
            self._started.extend(zip(windows, pending, strict=True))
            yield from self._finished(self._ahead)
        if last:
            yield from self._finished(0)

    def _finished(self, left: int) -> Iterator[ScoreBlock]:
        while len(self._started) > left:
            window, pending = self._started.popleft()
            scores = window.kept(pending())
            yield scores, scores.size
