"""w2v-BERT 2.0, as sherpa-onnx or Optimum exports it. Only its features differ from wav2vec2's."""

import numpy as np

from lvwfst.acoustic.neural.features import Features, Filterbank
from lvwfst.acoustic.neural.onnx.wav2vec2 import Wav2Vec2

_WIDTH = 160


class _FramePairs(Features):
    """Two frames of a normalized filterbank in each row, float32 [pairs, 160]."""

    hop = 320
    _filterbank = Filterbank(_WIDTH // 2, sample_scale=32768, high_frequency=0, snips_edges=True)

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        frames = self._filterbank(samples)
        frames = (frames - frames.mean(axis=0)) / np.sqrt(frames.var(axis=0, ddof=1) + 1e-7)
        return frames[: len(frames) // 2 * 2].reshape(-1, _WIDTH)


class W2vBert(Wav2Vec2):
    name = "w2v-BERT"

    def fits(self, tokens: list[str]) -> bool:
        session = self.session
        is_stated = self.files.settings("config.json").get("model_type") == "wav2vec2-bert"
        has_pairs = session.inputs[0] == "input_features" and session.size_of_axis(2, 0) == _WIDTH
        return (is_stated or has_pairs) and session.ranks in ([3], [3, 1], [3, 2])

    def features(self) -> Features:
        return _FramePairs()
