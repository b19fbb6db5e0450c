"""Runs a streaming encoder, which reads a chunk of features at a time, and carries the past in its caches.

It needs no windows, so a stream gets the very frames that a file does.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lvwfst.acoustic.features.silence import amplified
from lvwfst.acoustic.model import Gap, OnlineScorer, ScoreBlock
from lvwfst.acoustic.neural.features import Filterbank
from lvwfst.audio import Audio
from lvwfst.base.cores import NetworkThreads

Caches = list[np.ndarray]
# Such a model writes a word some time after its sound, so silence follows the audio: as much as sherpa-onnx's examples
# add, or more where a long chunk would otherwise end too soon after the audio.
_USUAL_TAIL_SECONDS = 0.66
_LEAST_HEARD_SECONDS = 0.2


@dataclass(frozen=True)
class ChunkEncoder:
    filterbank: Filterbank
    size: int  # Of a chunk, in frames of features
    shift: int  # From one chunk's start to the next one's
    first_caches: Caches
    # From a chunk [size, bins] and the caches before it to its outputs [frames, width] and the caches after it
    step: Callable[[np.ndarray, Caches], tuple[np.ndarray, Caches]]

    @property
    def tail_samples(self) -> int:
        rate = self.filterbank.sample_rate
        needed = self.size * self.filterbank.hop + round(_LEAST_HEARD_SECONDS * rate)
        return max(round(_USUAL_TAIL_SECONDS * rate), needed)


class ChunkScorer(OnlineScorer):
    """Gives each chunk's frames as soon as its samples have come. After the last samples it starts anew.

    The encoder hears digital silence as it is, since it needs that to write the words before it. Silence before any
    sound is a gap.
    """

    def __init__(self, sample_rate: int, encoder: ChunkEncoder, threads: NetworkThreads) -> None:
        super().__init__(sample_rate, encoder.filterbank.sample_rate)
        self._encoder = encoder
        self._threads = threads
        self._start()

    def _start(self) -> None:
        self._features = self._encoder.filterbank.stream()
        self._pending = np.empty((0, self._encoder.filterbank.bins), np.float32)  # From the next chunk's start on
        self._caches = self._encoder.first_caches
        self._has_samples = False
        self._has_sound = False

    def score_whole(self, audio: Audio) -> Iterator[ScoreBlock | Gap]:
        return super().score_whole(replace(audio, blocks=amplified(audio.blocks)))

    def _score(self, samples: np.ndarray, last: bool) -> Iterator[ScoreBlock | Gap]:
        encoder = self._encoder
        self._has_samples |= len(samples) > 0
        if last and self._has_samples:
            samples = np.pad(samples, (0, encoder.tail_samples))
        self._pending = np.concatenate([self._pending, self._features.read(samples, last)])
        # sherpa-onnx too waits for one frame more than a chunk, and so ends with the same one.
        while len(self._pending) > encoder.size:
            chunk = self._pending[: encoder.size]
            self._pending = self._pending[encoder.shift :]
            frames, self._caches = self._threads.start(partial(encoder.step, chunk, self._caches), memory=0)()
            self._has_sound = self._has_sound or bool(np.ptp(chunk))
            yield (frames, frames.size) if self._has_sound else Gap(len(frames))
        if last:
            self._start()
