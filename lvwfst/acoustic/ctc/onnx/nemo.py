"""NVIDIA NeMo's Conformer, FastConformer and Citrinet models."""

import numpy as np

from lvwfst.acoustic.ctc.files import ModelFiles
from lvwfst.acoustic.ctc.onnx.front_end import Filterbank, OnnxFamily
from lvwfst.acoustic.ctc.onnx.network import Network
from lvwfst.base.problems import Error


class Nemo(OnnxFamily):
    name, unlisted_tokens = "NeMo", 1

    @classmethod
    def recognizes(cls, network: Network, tokens: list[str]) -> bool:
        # GigaAM borrows the layout, and has other features.
        return network.inputs in (["audio_signal", "length"], ["audio_signal"]) and "is_giga_am" not in network.metadata

    def __init__(self, network: Network, files: ModelFiles) -> None:
        super().__init__(network, files)
        self._features = Filterbank(
            network.size_of_axis(1, 80),
            window="hann",
            low_frequency=0,
            high_frequency=0,
            removes_offset=False,
            is_librosa=True,
        )
        # NeMo's own export has no metadata.
        self._normalization = network.metadata.get("normalize_type", "per_feature")
        if self._normalization not in ("per_feature", "", "NA"):
            raise Error(
                f"{network.name}: its features are normalized by {self._normalization[:40]!r}, and only per_feature "
                "is built in. Compute its scores yourself, and decode those."
            )

    def logits(self, samples: np.ndarray) -> np.ndarray:
        features = self._features(self.network.name, samples, self.sample_rate)
        if self._normalization == "per_feature":
            features = (features - features.mean(axis=0)) / (features.std(axis=0) + 1e-5)
        scores = self.network.run([features.T, len(features)])[0]
        # A last frame that is partly padding is dropped, as sherpa-onnx does.
        factor = (
            int(self.network.numbers("subsampling_factor")[0]) if "subsampling_factor" in self.network.metadata else 1
        )
        return scores[: max(len(features) // max(factor, 1), len(scores) - 1)] if scores.ndim else scores

    def blank(self, columns: int) -> int:
        return columns - 1
