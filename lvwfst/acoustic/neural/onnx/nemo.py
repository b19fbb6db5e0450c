"""NVIDIA NeMo's Conformer, FastConformer and Citrinet models, as NeMo, sherpa-onnx, onnx-asr or lvwfst writes them."""

from functools import cached_property
from typing import Any

import numpy as np

from lvwfst.acoustic.neural.features import Features, Filterbank, NemoSpectrogram, checked_bins
from lvwfst.acoustic.neural.onnx.encoder import OnnxEncoder
from lvwfst.base.problems import Error


class Nemo(OnnxEncoder):
    name = "NeMo"
    unlisted_tokens = 1

    @cached_property
    def _is_onnx_asrs(self) -> bool:
        return str(self.files.settings("config.json").get("model_type")).startswith("nemo-conformer-")

    @cached_property
    def _is_sherpas(self) -> bool:
        """Its exports get its own features, which differ a little from NeMo's, and so give its texts."""
        return "normalize_type" in self.session.metadata and not (self._is_onnx_asrs or self.session.file.is_converted)

    def fits(self, tokens: list[str]) -> bool:
        session = self.session
        # sherpa-onnx's GigaAM borrows the layout, and has other features.
        if "is_giga_am" in session.metadata:
            return False
        is_stated = session.model_type.startswith("EncDec") or self._is_onnx_asrs
        return session.inputs in (["audio_signal", "length"], ["audio_signal"]) or (
            is_stated and session.ranks == [3, 1]
        )

    def features(self) -> Features:
        # NeMo's own export has no metadata.
        normalization = self.session.metadata.get("normalize_type", "per_feature")
        if normalization not in ("per_feature", "", "NA"):
            raise Error(
                f"{self.session.name}: its features are normalized by {normalization[:40]!r}, and only per_feature "
                "is built in. Compute its scores yourself, and decode those."
            )
        normalizes = normalization == "per_feature"
        usual = self.files.settings("config.json").get("features_size", 80)
        bins = checked_bins(self.session.name, self.session.size_of_axis(1, usual))
        return self.sherpas_filterbank(bins, normalizes) if self._is_sherpas else NemoSpectrogram(bins, normalizes)

    def sherpas_filterbank(self, bins: int, normalizes: bool) -> Filterbank:
        return Filterbank(
            bins,
            window="hann",
            low_frequency=0,
            high_frequency=0,
            removes_offset=False,
            is_librosa=True,
            normalizes=normalizes,
        )

    def inputs(self, features: np.ndarray) -> list[Any]:
        return [features.T, len(features)]

    def scores(self, outputs: list[np.ndarray], features: np.ndarray) -> np.ndarray:
        # sherpa-onnx drops a last frame that is partly padding.
        return self.within(outputs[0], len(features) * Features.hop, keeps_part=not self._is_sherpas)

    def blank(self, columns: int) -> int:
        return columns - 1
