"""icefall's Zipformer models."""

from typing import Any, ClassVar

import numpy as np

from lvwfst.acoustic.neural.features import Filterbank
from lvwfst.acoustic.neural.onnx.encoder import OnnxEncoder, within_length


class Icefall(OnnxEncoder):
    name = "icefall"
    model_types: ClassVar[tuple[str, ...]] = ("zipformer2_ctc", "zipformer_ctc", "conformer_ctc")
    blank_name: ClassVar[str] = "<blk>"
    sample_scale: ClassVar[float] = 1

    def fits(self, tokens: list[str]) -> bool:
        """Other families have the same inputs. Without metadata, the blank's name tells them apart."""
        if self.session.model_type:
            return self.session.model_type in self.model_types and len(self.session.inputs) == 2
        return self.session.inputs == ["x", "x_lens"] and tokens[0] == self.blank_name

    def features(self) -> Filterbank:
        return Filterbank(self.session.size_of_axis(2, 80), self.sample_scale)

    def inputs(self, features: np.ndarray) -> list[Any]:
        return [features, len(features)]

    def scores(self, outputs: list[np.ndarray], features: np.ndarray) -> np.ndarray:
        return within_length(outputs)
