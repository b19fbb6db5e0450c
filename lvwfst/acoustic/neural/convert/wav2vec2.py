"""wav2vec2, MMS, HuBERT, WavLM and the others that read samples. The names are those of Optimum's exports."""

import numpy as np
import torch

from lvwfst.acoustic.neural.convert.kind import Draft, token_metadata
from lvwfst.acoustic.neural.convert.masking import MaskedCtc
from lvwfst.acoustic.neural.convert.tracing import load_module, noise, write_traced
from lvwfst.acoustic.neural.convert.writer import port
from lvwfst.acoustic.neural.files import ModelFiles


class _WithAttentionMask(MaskedCtc):
    def forward(self, inputs: torch.Tensor, mask: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return super().forward(inputs, mask.sum(1))


def _example(*lengths: int) -> dict[str, np.ndarray]:
    mask = np.arange(max(lengths)) < np.array(lengths)[:, None]
    return {"input_values": noise(lengths), "attention_mask": mask.astype(np.int64)}


def convert(files: ModelFiles, draft: Draft) -> None:
    module, tokens, stride = load_module(files)
    writer = draft.network("model")
    ignores_padding = write_traced(str(files.name), _WithAttentionMask(module), writer, _example, frame_size=320)
    writer.save(
        [port("input_values", np.float32, "N", "samples"), port("attention_mask", np.int64, "N", "samples")],
        [port("logits", np.float32, "N", "frames", len(tokens.tokens)), port("logits_lengths", np.int64, "N")],
        token_metadata(files, tokens, stride, ignores_padding),
    )
    draft.write_tokens("tokens.txt", tokens)
    draft.config = files.settings("config.json") | {"vocab_size": len(tokens.tokens), "pad_token_id": tokens.blank}
