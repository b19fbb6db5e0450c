"""GigaAM's CTC models, as onnx-asr has them."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lvwfst.acoustic.neural.features import Features, MelFilters
from lvwfst.acoustic.neural.onnx.encoder import OnnxEncoder
from lvwfst.base.problems import Error

_BINS = 64


def _as_bfloat16(values: np.ndarray) -> np.ndarray:
    """float32, rounded to its upper 16 bits"""
    return ((values.view(np.uint32) + 0x8000) & 0xFFFF0000).view(np.float32)


class _Spectrogram(Features):
    """Log mel features on HTK's scale, float32 [frames, bins]. Version 3 keeps its window and filters in bfloat16."""

    def __init__(self, is_version_3: bool) -> None:
        size = 320 if is_version_3 else 400
        self._margin = 0 if is_version_3 else size // 2
        corners = 700 * (np.geomspace(1, 1 + self.sample_rate / 2 / 700, _BINS + 2) - 1)
        self._filters = MelFilters(corners, np.fft.rfftfreq(size, 1 / self.sample_rate), np.ones(_BINS))
        self._window = np.hanning(size + 1)[:-1].astype(np.float32)
        if is_version_3:
            self._filters.weights = _as_bfloat16(self._filters.weights)
            self._window = _as_bfloat16(self._window)

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        frames = sliding_window_view(np.pad(samples, self._margin, "reflect"), len(self._window))[:: self.hop]
        return np.log(self._filters.energies(frames * self._window).clip(1e-9, 1e9))


class GigaAm(OnnxEncoder):
    name = "GigaAM"
    unlisted_tokens = 1

    def fits(self, tokens: list[str]) -> bool:
        return self.session.inputs == ["features", "feature_lengths"] and self.session.size_of_axis(1, _BINS) == _BINS

    def features(self) -> Features:
        version = self.files.settings("config.json").get("version", self.session.file.path.name.partition("_")[0])
        if version not in ("v2", "v3"):
            raise Error(
                f"{self.session.name}: it reads what GigaAM does, whose features depend on its version. "
                'Put a config.json beside it, with a "version" of "v2" or "v3".'
            )
        return _Spectrogram(version == "v3")

    def inputs(self, features: np.ndarray) -> list[Any]:
        return [features.T, len(features)]

    def scores(self, outputs: list[np.ndarray], features: np.ndarray) -> np.ndarray:
        return self.within(outputs[0], len(features) * Features.hop)

    def blank(self, columns: int) -> int:
        return columns - 1
