"""NVIDIA NeMo's Conformer, FastConformer and Citrinet models."""

from typing import Any

import numpy as np

from lvwfst.acoustic.neural.features import Filterbank
from lvwfst.acoustic.neural.onnx.encoder import OnnxEncoder
from lvwfst.base.problems import Error


class Nemo(OnnxEncoder):
    name = "NeMo"
    unlisted_tokens = 1

    def fits(self, tokens: list[str]) -> bool:
        # GigaAM borrows the layout, and has other features.
        is_giga_am = "is_giga_am" in self.session.metadata
        return self.session.inputs in (["audio_signal", "length"], ["audio_signal"]) and not is_giga_am

    def features(self) -> Filterbank:
        # NeMo's own export has no metadata.
        normalization = self.session.metadata.get("normalize_type", "per_feature")
        if normalization not in ("per_feature", "", "NA"):
            raise Error(
                f"{self.session.name}: its features are normalized by {normalization[:40]!r}, and only per_feature "
                "is built in. Compute its scores yourself, and decode those."
            )
        return Filterbank(
            self.session.size_of_axis(1, 80),
            window="hann",
            low_frequency=0,
            high_frequency=0,
            removes_offset=False,
            is_librosa=True,
            normalizes=normalization == "per_feature",
        )

    def inputs(self, features: np.ndarray) -> list[Any]:
        return [features.T, len(features)]

    def scores(self, outputs: list[np.ndarray], features: np.ndarray) -> np.ndarray:
        scores = outputs[0]
        subsampling = max(self.session.count("subsampling_factor", 1), 1)
        # A last frame that is partly padding is dropped, as sherpa-onnx does.
        return scores[: max(len(features) // subsampling, len(scores) - 1)] if scores.ndim else scores

    def blank(self, columns: int) -> int:
        return columns - 1
