"""icefall's Zipformer models."""

from typing import ClassVar

import numpy as np

from lvwfst.acoustic.ctc.onnx.front_end import Filterbank, OnnxFamily
from lvwfst.acoustic.ctc.onnx.network import Network


class Icefall(OnnxFamily):
    name = "icefall"
    model_types: ClassVar[tuple[str, ...]] = ("zipformer2_ctc", "zipformer_ctc", "conformer_ctc")
    blank_name: ClassVar[str] = "<blk>"
    sample_scale: ClassVar[float] = 1

    @classmethod
    def recognizes(cls, network: Network, tokens: list[str]) -> bool:
        """Other families have the same inputs. Without metadata, the blank's name tells them apart."""
        if network.model_type:
            return network.model_type in cls.model_types and len(network.inputs) == 2
        return network.inputs == ["x", "x_lens"] and tokens[0] == cls.blank_name

    def logits(self, samples: np.ndarray) -> np.ndarray:
        bank = Filterbank(self.network.size_of_axis(2, 80), self.sample_scale)
        features = bank(self.network.name, samples, self.sample_rate)
        scores, *lengths = self.network.run([features, len(features)])
        return scores[: int(lengths[0])] if lengths and scores.ndim and not lengths[0].ndim else scores
