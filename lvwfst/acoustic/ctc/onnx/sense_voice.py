"""SenseVoice, as sherpa-onnx exports it."""

import numpy as np

from lvwfst.acoustic.ctc.files import ModelFiles
from lvwfst.acoustic.ctc.onnx.front_end import Filterbank, OnnxFamily
from lvwfst.acoustic.ctc.onnx.network import Network
from lvwfst.base.problems import Error, option

# Before the speech come frames for its language, emotion, kind of sound and style of text.
_TAG_FRAMES = 4


class SenseVoice(OnnxFamily):
    name, has_languages = "SenseVoice", True

    @classmethod
    def recognizes(cls, network: Network, tokens: list[str]) -> bool:
        return len(network.inputs) == 4 and "lfr_window_size" in network.metadata

    def __init__(self, network: Network, files: ModelFiles) -> None:
        super().__init__(network, files)
        self._stacked, self._shift = (int(network.numbers(f"lfr_window_{key}")[0]) for key in ("size", "shift"))
        self._shifts, self._scales = network.numbers("neg_mean"), network.numbers("inv_stddev")
        size = len(self._shifts)
        if min(self._stacked, self._shift) < 1 or size % self._stacked or len(self._scales) != size:
            raise Error(f"{network.name}: the sizes in its metadata do not add up. Export it again.")
        scale = 1 if network.numbers("normalize_samples")[0] else 32768
        self._features = Filterbank(size // self._stacked, scale, "hamming", high_frequency=0, snips_edges=True)
        languages = [key.removeprefix("lang_") for key in sorted(network.metadata) if key.startswith("lang_")]
        if files.name.language not in (None, *languages):
            raise Error(
                f"{option('language', files.name.language)}: this model has {', '.join(languages)}. Choose one."
            )
        # An LM has numbers as words, and no punctuation.
        self._prompt = [network.numbers(key)[0] for key in (f"lang_{files.name.language or 'auto'}", "without_itn")]

    def logits(self, samples: np.ndarray) -> np.ndarray:
        features = self._features(self.network.name, samples, self.sample_rate)
        # [stacks, frames]: the neighbours of every few frames. Beyond the edges, the first or last frame repeats.
        rows = np.arange(0, len(features), self._shift)[:, None] + np.arange(self._stacked) - (self._stacked - 1) // 2
        stacks = (features[rows.clip(0, len(features) - 1)].reshape(len(rows), -1) + self._shifts) * self._scales
        return np.atleast_1d(self.network.run([stacks, len(stacks), *self._prompt])[0])[_TAG_FRAMES:]

    def blank(self, columns: int) -> int:
        return int(self.network.numbers("blank_id")[0]) if "blank_id" in self.network.metadata else 0
