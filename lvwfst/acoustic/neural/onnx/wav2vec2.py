"""wav2vec2, HuBERT, WavLM and the like, which read the samples themselves. Their inputs may have any names."""

from typing import Any

import numpy as np

from lvwfst.acoustic.neural.features import Features, Waveform
from lvwfst.acoustic.neural.onnx.encoder import OnnxEncoder
from lvwfst.audio import SAMPLE_RATES
from lvwfst.base.problems import Error


class Wav2Vec2(OnnxEncoder):
    name = "wav2vec2"
    unlisted_tokens = 2

    def fits(self, tokens: list[str]) -> bool:
        """The samples are [N, T] or [N, 1, T]. A second input is their mask, [N, T], or their lengths, [N]."""
        file = self.session.file
        first, *others = file.inputs
        shape = file.shapes[first]
        has_samples = len(shape) == 2 or (len(shape) == 3 and shape[1] == 1) or first == "input_values"
        are_floats = str(file.types[first]).startswith("f")
        is_mask_or_lengths = [len(file.shapes[name]) <= 2 and "state" not in name for name in others]
        return has_samples and are_floats and is_mask_or_lengths in ([], [True])

    def features(self) -> Features:
        """Without settings, the samples are normalized, and at 16 kHz, as transformers' extractor has them.

        That also suits the base models, which were trained on raw samples, as their first group norm nearly undoes it.
        """
        stated = self.files.feature_settings()
        sample_rate = stated.get("sampling_rate", 16000)
        if not isinstance(sample_rate, int) or sample_rate not in SAMPLE_RATES:
            raise Error(f"{self.session.name}: its preprocessor_config.json has no usable sampling_rate. Mend it.")
        return Waveform(stated.get("do_normalize", True), sample_rate)

    def inputs(self, features: np.ndarray) -> list[Any]:
        file = self.session.file
        has_channels = file.shapes[file.inputs[0]][1:-1] == [1]
        takes_length = self.session.ranks[1:] == [1]
        return [features[None] if has_channels else features, len(features) if takes_length else np.ones(len(features))]

    def scores(self, outputs: list[np.ndarray], features: np.ndarray) -> np.ndarray:
        by_name = dict(zip(self.session.outputs, outputs, strict=True))
        scores = by_name.get("logits", outputs[0])
        return scores[: int(by_name["logits_lengths"])] if "logits_lengths" in by_name else scores

    def blank(self, columns: int) -> int | None:
        padding = self.files.settings("config.json").get("pad_token_id")
        return padding if isinstance(padding, int) else None
