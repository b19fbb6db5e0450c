"""wav2vec2, HuBERT, WavLM and the like, as Optimum exports them. They read the samples themselves."""

from typing import Any

import numpy as np

from lvwfst.acoustic.neural.features import Waveform
from lvwfst.acoustic.neural.onnx.encoder import OnnxEncoder
from lvwfst.audio import SAMPLE_RATES
from lvwfst.base.problems import Error, log


class Wav2Vec2(OnnxEncoder):
    name = "wav2vec2"
    unlisted_tokens = 2

    def fits(self, tokens: list[str]) -> bool:
        return self.session.inputs in (["input_values"], ["input_values", "attention_mask"])

    def features(self) -> Waveform:
        name = self.session.name
        if "logits" not in self.session.outputs and "last_hidden_state" in self.session.outputs:
            raise Error(f"{name}: it has no CTC head. Export a checkpoint that was fine-tuned for recognition.")
        stated: object = self.files.settings("preprocessor_config.json")
        stated = stated or self.files.settings("processor_config.json").get("feature_extractor")
        if not isinstance(stated, dict):
            log.warning(f"{name}: no preprocessor_config.json, so it gets normalized samples at 16000 Hz.")
            stated = {}
        sample_rate = stated.get("sampling_rate", 16000)
        if not isinstance(sample_rate, int) or sample_rate not in SAMPLE_RATES:
            raise Error(f"{name}: its preprocessor_config.json has no usable sampling_rate. Mend it.")
        return Waveform(stated.get("do_normalize", True), sample_rate)

    def inputs(self, features: np.ndarray) -> list[Any]:
        return [features, np.ones(len(features))]

    def scores(self, outputs: list[np.ndarray], features: np.ndarray) -> np.ndarray:
        by_name = dict(zip(self.session.outputs, outputs, strict=True))
        return by_name.get("logits", outputs[0])

    def blank(self, columns: int) -> int | None:
        padding = self.files.settings("config.json").get("pad_token_id")
        return padding if isinstance(padding, int) else None
