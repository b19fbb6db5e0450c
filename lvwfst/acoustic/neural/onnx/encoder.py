"""An encoder in an ONNX file. Each toolkit exports its own inputs and outputs, and has a subclass."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np

from lvwfst.acoustic.neural.encoder import Encoder, LoadedEncoder
from lvwfst.acoustic.neural.features import Features
from lvwfst.acoustic.neural.files import ModelFiles
from lvwfst.acoustic.neural.onnx.session import Runtime, Session
from lvwfst.base.cores import NetworkThreads
from lvwfst.base.problems import Error


class OnnxEncoder(Encoder):
    name: ClassVar[str]
    has_languages: ClassVar[bool] = False  # Whether the network is told the language
    unlisted_tokens: ClassVar[int] = 0  # How many special ones its file of tokens may lack at the end

    def __init__(self, session: Session, files: ModelFiles) -> None:
        self.session = session
        self.files = files
        self.stride: int | None = None  # The samples from one frame of scores to the next, once that is measured
        # That operator scales a whole batch by its largest value.
        if len(session.inputs) == 1 or "DynamicQuantizeLinear" in session.file.operators:
            self.ignores_padding = False
        else:
            # `convert_model` has tried it.
            self.ignores_padding = bool(session.count("ignores_padding", 0)) if session.file.is_converted else None

    @abstractmethod
    def fits(self, tokens: list[str]) -> bool:
        """Whether the network is one of this toolkit's."""

    @abstractmethod
    def features(self) -> Features:
        """Those that it reads."""

    @abstractmethod
    def inputs(self, features: np.ndarray) -> list[Any]:
        """One utterance's value for each input, without the axis of the batch."""

    @abstractmethod
    def scores(self, outputs: list[np.ndarray], features: np.ndarray) -> np.ndarray:
        """From that utterance's row of each output, which a batch may have padded: its [frames, width]."""

    def within(self, scores: np.ndarray, samples: int, keeps_part: bool = True) -> np.ndarray:
        """The frames of an utterance of this length. The last may be only partly within it."""
        if self.stride is None or not scores.ndim:
            return scores
        return scores[: -(-samples // self.stride) if keeps_part else samples // self.stride]

    def blank(self, columns: int) -> int | None:
        """The column that this toolkit gives the blank, or None if only its name tells."""
        return 0

    def require_gpu(self) -> None:
        self.session.require_gpu()

    def load(self, device: str, threads: NetworkThreads) -> LoadedEncoder:
        runtime = self.session.load(device, threads)
        return LoadedEncoder(partial(self._encode, runtime), runtime.on_gpu)

    def hollow(self) -> LoadedEncoder:
        """One that reads no weights, and whose outputs have the right shapes."""
        return LoadedEncoder(partial(self._encode, self.session.hollow()), on_gpu=False)

    def _encode(self, runtime: Runtime, batch: Sequence[np.ndarray]) -> list[np.ndarray]:
        rows = runtime.run([self.inputs(features) for features in batch])
        outputs = [
            np.asarray(self.scores(row, features), np.float32) for row, features in zip(rows, batch, strict=True)
        ]
        if any(output.ndim != 2 or not output.shape[1] for output in outputs):
            raise Error(f"{self.session.name}: its output is not scores by frame and token. Give a CTC model.")
        return outputs
