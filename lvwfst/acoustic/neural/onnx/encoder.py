"""An encoder in an ONNX file. Each toolkit exports its own inputs and outputs, and has a subclass."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from lvwfst.acoustic.neural.encoder import Encoder
from lvwfst.acoustic.neural.features import Features
from lvwfst.acoustic.neural.files import ModelFiles
from lvwfst.acoustic.neural.onnx.session import Session
from lvwfst.base.problems import Error


class OnnxEncoder(Encoder):
    name: ClassVar[str]
    has_languages: ClassVar[bool] = False  # Whether the network is told the language
    unlisted_tokens: ClassVar[int] = 0  # How many special ones its file of tokens may lack at the end

    def __init__(self, session: Session, files: ModelFiles) -> None:
        self.session = session
        self.files = files

    @abstractmethod
    def fits(self, tokens: list[str]) -> bool:
        """Whether the network is one of this toolkit's."""

    @abstractmethod
    def features(self) -> Features:
        """Those that it reads."""

    @abstractmethod
    def encode(self, features: np.ndarray) -> np.ndarray:
        """One utterance's output, [frames, width]."""

    def blank(self, columns: int) -> int | None:
        """The column that this toolkit gives the blank, or None if only its name tells."""
        return 0

    def __call__(self, batch: Sequence[np.ndarray]) -> list[np.ndarray]:
        outputs = [np.asarray(self.encode(features), np.float32) for features in batch]
        if any(output.ndim != 2 or not output.shape[1] for output in outputs):
            raise Error(f"{self.session.name}: its output is not scores by frame and token. Give a CTC model.")
        return outputs
