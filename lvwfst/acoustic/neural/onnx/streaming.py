"""A streaming encoder in an ONNX file. Its first inputs are a chunk's, and its last outputs are the next caches."""

from abc import abstractmethod
from functools import partial
from typing import Any, ClassVar

import numpy as np

from lvwfst.acoustic.neural.chunks import Caches, ChunkEncoder
from lvwfst.acoustic.neural.features import Features, Filterbank
from lvwfst.acoustic.neural.onnx.encoder import OnnxEncoder
from lvwfst.acoustic.neural.onnx.session import Runtime
from lvwfst.base.cores import NetworkThreads
from lvwfst.base.problems import Error

_MAX_CHUNK_FRAMES = 6000  # A minute


class StreamingEncoder(OnnxEncoder):
    """Its `inputs` and `scores` are those of one chunk."""

    size_key: ClassVar[str]  # In the metadata: the frames of features in a chunk
    shift_key: ClassVar[str]

    @abstractmethod
    def features(self) -> Filterbank: ...

    @abstractmethod
    def first_caches(self) -> Caches:
        """For a batch of one."""

    def prompt(self) -> list[Any]:
        """The values of any inputs that follow the caches."""
        return []

    def _chunk_encoder(self, runtime: Runtime) -> ChunkEncoder:
        size = int(self.session.file.numbers(self.size_key)[0])
        shift = int(self.session.file.numbers(self.shift_key)[0])
        if not 0 < shift <= size <= _MAX_CHUNK_FRAMES:
            raise Error(
                f"{self.session.name}: its {self.size_key} is {size:,} and its {self.shift_key} {shift:,}, "
                f"where a chunk has its shift or more, up to {_MAX_CHUNK_FRAMES:,} frames. Export it again."
            )
        step = partial(self._step, runtime, self.prompt())
        return ChunkEncoder(self.features(), size, shift, self.first_caches(), step)

    def _step(
        self, runtime: Runtime, prompt: list[Any], chunk: np.ndarray, caches: Caches
    ) -> tuple[np.ndarray, Caches]:
        outputs = runtime.call(*([value] for value in self.inputs(chunk)), *caches, *prompt)
        frames = self._checked(self.scores([np.atleast_1d(outputs[0])[0]], chunk))
        return np.ascontiguousarray(frames), outputs[-len(caches) :]

    def load(self, device: str, threads: NetworkThreads) -> ChunkEncoder:
        return self._chunk_encoder(self.session.load(device, threads))

    def measure(self, features: Features) -> tuple[int, int]:
        """The second chunk shows whether the caches that it gives are those that it takes."""
        encoder = self._chunk_encoder(self.session.hollow())
        chunk = np.zeros((encoder.size, encoder.filterbank.bins), np.float32)
        _, caches = encoder.step(chunk, encoder.first_caches)
        frames, _ = encoder.step(chunk, caches)
        return max(round(encoder.shift * features.hop / max(len(frames), 1)), 1), frames.shape[1]
