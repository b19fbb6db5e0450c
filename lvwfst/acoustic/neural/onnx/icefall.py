"""icefall's Zipformer models."""

from typing import ClassVar

import numpy as np

from lvwfst.acoustic.neural.features import Filterbank
from lvwfst.acoustic.neural.files import ModelFiles
from lvwfst.acoustic.neural.onnx.encoder import OnnxEncoder
from lvwfst.acoustic.neural.onnx.session import Session


class Icefall(OnnxEncoder):
    name = "icefall"
    model_types: ClassVar[tuple[str, ...]] = ("zipformer2_ctc", "zipformer_ctc", "conformer_ctc")
    blank_name: ClassVar[str] = "<blk>"
    sample_scale: ClassVar[float] = 1

    @classmethod
    def recognizes(cls, session: Session, tokens: list[str]) -> bool:
        """Other families have the same inputs. Without metadata, the blank's name tells them apart."""
        if session.model_type:
            return session.model_type in cls.model_types and len(session.inputs) == 2
        return session.inputs == ["x", "x_lens"] and tokens[0] == cls.blank_name

    def __init__(self, session: Session, files: ModelFiles) -> None:
        super().__init__(session, files)
        self.features = Filterbank(session.name, session.size_of_axis(2, 80), self.sample_scale)

    def encode(self, features: np.ndarray) -> np.ndarray:
        scores, *lengths = self.session.run([features, len(features)])
        return scores[: int(lengths[0])] if lengths and scores.ndim and not lengths[0].ndim else scores
