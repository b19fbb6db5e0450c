"""w2v-BERT 2.0, in sherpa-onnx's layout."""

import numpy as np

from lvwfst.acoustic.neural.convert.kind import Draft, require_features, token_metadata
from lvwfst.acoustic.neural.convert.masking import MaskedCtc
from lvwfst.acoustic.neural.convert.tracing import load_module, noise, write_traced
from lvwfst.acoustic.neural.convert.writer import port
from lvwfst.acoustic.neural.files import ModelFiles

_WIDTH = 160  # Two frames of 80 bins


def _example(*lengths: int) -> dict[str, np.ndarray]:
    return {"input_features": noise(lengths, _WIDTH), "input_lengths": np.array(lengths)}


def convert(files: ModelFiles, draft: Draft) -> None:
    require_features(files, sampling_rate=16000, num_mel_bins=80, stride=2)
    module, tokens, stride = load_module(files)
    writer = draft.network("model")
    ignores_padding = write_traced(str(files.name), MaskedCtc(module), writer, _example, frame_size=1)
    for_sherpa = {"model_type": "w2v-bert-ctc", "version": 2, "subsampling_factor": stride // 160}
    writer.save(
        [port("input_features", np.float32, "N", "T", _WIDTH), port("input_lengths", np.int64, "N")],
        [port("logits", np.float32, "N", "frames", len(tokens.tokens)), port("logits_lengths", np.int64, "N")],
        token_metadata(files, tokens, stride, ignores_padding) | for_sherpa,
    )
    draft.write_tokens("tokens.txt", tokens)
