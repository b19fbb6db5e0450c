"""Makes wav2vec2 and its kin give each utterance of a padded batch the scores that it gets alone.

transformers masks the attention, but lets padding into group norms and into some convolutions.
"""

from functools import partial
from typing import Any

import torch


def _is_speech(frames: Any, lengths: torch.Tensor) -> torch.Tensor:
    """bool [N, frames]"""
    return torch.arange(frames) < lengths[:, None]


def _lengths_after(convolution: torch.nn.Conv1d, lengths: torch.Tensor) -> torch.Tensor:
    (size,), (stride,), (padding,) = convolution.kernel_size, convolution.stride, convolution.padding
    return torch.div(lengths + 2 * padding - size, stride, rounding_mode="floor") + 1


def _convolutions(module: torch.nn.Module) -> list[torch.nn.Conv1d]:
    return [one for one in module.modules() if isinstance(one, torch.nn.Conv1d)]


class MaskedCtc(torch.nn.Module):
    """Wraps a model for CTC. It takes [N, T, ...] with each utterance's T, and gives log probabilities with theirs."""

    def __init__(self, model: Any) -> None:
        super().__init__()
        self.model = model
        self._lengths: dict[torch.nn.Module, torch.Tensor] = {}  # Of what each module reads in this batch
        for module in model.modules():
            if isinstance(module, torch.nn.GroupNorm) and module.num_groups == module.num_channels:
                module.forward = partial(self._channel_norm, module)
            # One that does not pad has no output within an utterance that depends on what follows it.
            elif isinstance(module, torch.nn.Conv1d) and any(module.padding):
                module.register_forward_pre_hook(self._without_padding)

    def _mask(self, module: torch.nn.Module, hidden: torch.Tensor) -> torch.Tensor:
        """float32 [N, 1, T], for [N, channels, T]"""
        return _is_speech(hidden.shape[2], self._lengths[module])[:, None].float()

    def _without_padding(self, convolution: torch.nn.Module, inputs: tuple[torch.Tensor]) -> torch.Tensor:
        return inputs[0] * self._mask(convolution, inputs[0])

    def _channel_norm(self, norm: torch.nn.GroupNorm, hidden: torch.Tensor) -> torch.Tensor:
        """It is the largest tensor of all, so the means are products, which copy nothing."""
        mask = self._mask(norm, hidden)
        shares = (mask / mask.sum(2, keepdim=True)).transpose(1, 2)
        centred = hidden - hidden @ shares
        variance = (centred * centred) @ shares
        return centred * (norm.weight[:, None] / torch.sqrt(variance + norm.eps)) + norm.bias[:, None]

    def _follow(self, lengths: torch.Tensor) -> torch.Tensor:
        """Notes the lengths at each layer, and gives those at the end."""
        base = self.model.base_model
        for layer in base.feature_extractor.conv_layers if hasattr(base, "feature_extractor") else ():
            lengths = _lengths_after(layer.conv, lengths)
            self._lengths |= dict.fromkeys(layer.modules(), lengths)
        self._lengths |= dict.fromkeys(_convolutions(base.encoder), lengths)
        for layer in base.adapter.layers if getattr(base, "adapter", None) else ():
            # Those of one layer stand side by side.
            self._lengths |= dict.fromkeys(_convolutions(layer), lengths)
            lengths = _lengths_after(_convolutions(layer)[0], lengths)
        return lengths

    def forward(self, inputs: torch.Tensor, lengths: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        frames = self._follow(lengths)
        logits = self.model(inputs, attention_mask=_is_speech(inputs.shape[1], lengths).long()).logits
        return logits.log_softmax(-1), frames
