"""wav2vec2, HuBERT, WavLM and the like, as Optimum exports them. They read the samples themselves."""

import numpy as np

from lvwfst.acoustic.ctc.files import ModelFiles
from lvwfst.acoustic.ctc.onnx.front_end import OnnxFamily
from lvwfst.acoustic.ctc.onnx.network import Network
from lvwfst.audio import SAMPLE_RATES
from lvwfst.base.problems import Error, log


class Wav2Vec2(OnnxFamily):
    name, hop, unlisted_tokens = "wav2vec2", 1, 2

    @classmethod
    def recognizes(cls, network: Network, tokens: list[str]) -> bool:
        return network.inputs in (["input_values"], ["input_values", "attention_mask"])

    def __init__(self, network: Network, files: ModelFiles) -> None:
        super().__init__(network, files)
        if "logits" not in network.outputs and "last_hidden_state" in network.outputs:
            raise Error(f"{network.name}: it has no CTC head. Export a checkpoint that was fine-tuned for recognition.")
        stated = files.settings("preprocessor_config.json") or files.settings("processor_config.json").get(
            "feature_extractor"
        )
        if not isinstance(stated, dict):
            log.warning(f"{network.name}: no preprocessor_config.json, so it gets normalized samples at 16000 Hz.")
            stated = {}
        self._normalizes, self.sample_rate = stated.get("do_normalize", True), stated.get("sampling_rate", 16000)
        if not isinstance(self.sample_rate, int) or self.sample_rate not in SAMPLE_RATES:
            raise Error(f"{network.name}: its preprocessor_config.json has no usable sampling_rate. Mend it.")
        self._padding = files.settings("config.json").get("pad_token_id")

    def logits(self, samples: np.ndarray) -> np.ndarray:
        if self._normalizes:
            samples = (samples - samples.mean()) / np.sqrt(samples.var() + 1e-7)
        outputs = dict(zip(self.network.outputs, self.network.run([samples, np.ones(len(samples))]), strict=True))
        return outputs.get("logits", outputs[self.network.outputs[0]])

    def blank(self, columns: int) -> int | None:
        return self._padding if isinstance(self._padding, int) else None
