"""Parakeet's encoder, the FastConformer (Rekesh et al., 2023), written as ONNX straight from its weights.

That takes no torch and little memory, and gives a faster network than tracing does: the 1×1 convolutions are matrices
that can be in int8, constant factors and batch norms are folded into weights, and a batch shares its positions.
N is the batch, T the frames, and C the channels.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from onnx import TensorProto

from lvwfst.acoustic.neural.checkpoint_config import stated_sizes
from lvwfst.acoustic.neural.convert.kind import require_usual
from lvwfst.acoustic.neural.convert.weights import Weights
from lvwfst.acoustic.neural.convert.writer import NetworkWriter, Value
from lvwfst.base.problems import Error

_EPSILON = 1e-5  # Of torch's norms
_MASKED = -1e9
_FEW_CHANNELS = 16


@dataclass(frozen=True)
class EncoderConfig:
    """The `encoder_config` of a config.json, with transformers' defaults."""

    hidden_size: int = 1024
    num_hidden_layers: int = 24
    num_attention_heads: int = 8
    intermediate_size: int = 4096
    conv_kernel_size: int = 9
    num_mel_bins: int = 80
    subsampling_factor: int = 8
    subsampling_conv_channels: int = 256
    subsampling_conv_kernel_size: int = 3
    attention_bias: bool = True
    convolution_bias: bool = True
    scale_input: bool = True

    @classmethod
    def of(cls, source: str, stated: Mapping[str, Any]) -> "EncoderConfig":
        require_usual(source, stated, hidden_act="silu", subsampler_hidden_act="relu", subsampling_conv_stride=2)
        config = stated_sizes(cls, source, stated)
        if config.subsampling_factor not in (2, 4, 8, 16, 32):
            raise Error(f"{source}: its subsampling_factor is no power of 2 from 2 to 32. Mend it.")
        return config


class FastConformer:
    """`encode` writes the network. Each other method writes one part, from the name of its weights."""

    def __init__(self, writer: NetworkWriter, weights: Weights, config: EncoderConfig) -> None:
        self._writer = writer
        self._node = writer.node
        self._take = weights.take
        self._config = config
        self._width = config.hidden_size

    def encode(self, features: Value, lengths: Value) -> tuple[Value, Value]:
        """From float32 [N, bins, T] and each utterance's frames to [N, fewer T, C] and each one's frames of those."""
        node = self._node
        hidden, lengths = self._subsampled(features, lengths)
        frames = node("Gather", node("Shape", hidden), 1)
        is_speech = self._is_speech(frames, lengths)
        self._frames = node("Unsqueeze", frames, [0])
        self._frame_mask = node("Unsqueeze", is_speech, [2])  # [N, T, 1]
        self._key_bias = node("Unsqueeze", node("Mul", node("Sub", 1.0, is_speech), _MASKED), [1, 2])  # [N, 1, 1, T]
        self._distances = self._sinusoids(frames)

        steps = (
            ("norm_feed_forward1", "feed_forward1", self._feed_forward),
            ("norm_self_att", "self_attn", self._attention),
            ("norm_conv", "conv", self._convolution),
            ("norm_feed_forward2", "feed_forward2", self._feed_forward),
        )
        for number in range(self._config.num_hidden_layers):
            layer = f"encoder.layers.{number}"
            for norm, name, step in steps:
                hidden = node("Add", hidden, step(self._normalized(hidden, f"{layer}.{norm}"), f"{layer}.{name}"))
            hidden = self._normalized(hidden, f"{layer}.norm_out")
        return hidden, lengths

    def _is_speech(self, frames: Value, lengths: Value) -> Value:
        """float32 [N, T]: 1, or 0 in the padding."""
        node = self._node
        within = node("Less", node("Range", 0, frames, 1), node("Unsqueeze", lengths, [1]))
        return node("Cast", within, to=TensorProto.FLOAT)

    def _parameters(self, name: str, *shape: int, has_bias: bool = True) -> tuple[np.ndarray, np.ndarray]:
        bias = self._take(f"{name}.bias", shape[0]) if has_bias else np.zeros(shape[0], np.float32)
        return self._take(f"{name}.weight", *shape), bias

    def _linear(self, hidden: Value, matrix: np.ndarray, bias: np.ndarray, gain: float = 1) -> Value:
        return self._writer.linear(hidden, gain * matrix, gain * bias if bias.any() else None)

    def _normalized(self, hidden: Value, name: str) -> Value:
        return self._writer.layer_norm(hidden, *self._parameters(name, self._width), epsilon=_EPSILON)

    def _subsampled(self, features: Value, lengths: Value) -> tuple[Value, Value]:
        """Each stage halves the frames and the bins of an image, [N, channels, T, bins]."""
        node = self._node
        config = self._config
        channels = config.subsampling_conv_channels
        size = config.subsampling_conv_kernel_size
        margin = (size - 1) // 2
        halving: dict[str, Any] = {"strides": [2, 2], "pads": [margin] * 4}
        stages = int(math.log2(config.subsampling_factor))
        image = node("Unsqueeze", node("Transpose", features, perm=[0, 2, 1]), [1])
        # Until the channels are first mixed, a few are made at a time. All at once would take most of a run's memory.
        parts = [(image, slice(start, start + _FEW_CHANNELS)) for start in range(0, channels, _FEW_CHANNELS)]
        frames = node("Gather", node("Shape", image), 2)
        for stage in range(stages):
            # The first stage has a convolution and a ReLU, and the others two convolutions and a ReLU.
            first = max(3 * stage - 1, 0)
            kernel, bias = self._parameters(f"encoder.subsampling.layers.{first}", channels, 1, size, size)
            # An utterance that is alone has zeros after its end.
            mask = node("Unsqueeze", self._is_speech(frames, lengths), [1, 3])
            for at, (part, own) in enumerate(parts):
                groups = len(bias[own]) if stage else 1
                part = node("Conv", node("Mul", part, mask), kernel[own], bias[own], group=groups, **halving)
                parts[at] = (part if stage else node("Relu", part)), own
            image = node("Concat", *(part for part, _ in parts), axis=1)
            if stage:
                mix = self._parameters(f"encoder.subsampling.layers.{first + 1}", channels, channels, 1, 1)
                image = node("Relu", node("Conv", image, *mix))
                parts = [(image, slice(None))]
            frames, lengths = (node("Div", node("Add", one, 2 * margin - size + 2), 2) for one in (frames, lengths))
        hidden = node("Reshape", node("Transpose", image, perm=[0, 2, 1, 3]), [0, 0, -1])
        inputs = channels * (config.num_mel_bins >> stages)
        matrix, bias = self._parameters("encoder.subsampling.linear", self._width, inputs)
        gain = math.sqrt(self._width) if config.scale_input else 1
        return self._writer.linear(hidden, gain * matrix, gain * bias, exact=True), lengths

    def _sinusoids(self, frames: Value) -> Value:
        """[2T, C], for the distances from T − 1 down to −T. Sines and cosines take turns."""
        node = self._node
        distances = node("Range", node("Sub", frames, 1), node("Sub", -1, frames), -1)
        rates = 10000 ** -(np.arange(0, self._width, 2) / self._width)
        angles = node("Mul", node("Unsqueeze", node("Cast", distances, to=TensorProto.FLOAT), [1, 2]), rates[:, None])
        return node("Reshape", node("Concat", node("Sin", angles), node("Cos", angles), axis=2), [0, -1])

    def _feed_forward(self, hidden: Value, name: str) -> Value:
        inner = self._config.intermediate_size
        has_bias = self._config.attention_bias
        widening = self._parameters(f"{name}.linear1", inner, self._width, has_bias=has_bias)
        narrowing = self._parameters(f"{name}.linear2", self._width, inner, has_bias=has_bias)
        return self._linear(self._writer.swish(self._linear(hidden, *widening)), *narrowing, gain=0.5)

    def _attention(self, hidden: Value, name: str) -> Value:
        """With the relative positions of Transformer-XL (Dai et al., 2019)."""
        node = self._node
        heads = self._config.num_attention_heads
        width = self._width
        size = width // heads
        gain = size**-0.5

        def projected(source: Value, letter: str, gain: float = 1) -> Value:
            parameters = self._parameters(f"{name}.{letter}_proj", width, width, has_bias=self._config.attention_bias)
            return self._linear(source, *parameters, gain)

        def by_head(frames: Value, order: list[int]) -> Value:
            """From [N, T, C] to some order of the axes [N, T, heads, size]."""
            return node("Transpose", node("Reshape", frames, [0, 0, heads, size]), perm=order)

        queries = by_head(projected(hidden, "q", gain), [0, 2, 1, 3])
        keys = by_head(projected(hidden, "k"), [0, 2, 3, 1])
        values = by_head(projected(hidden, "v"), [0, 2, 1, 3])
        distances = self._writer.linear(self._distances, self._take(f"{name}.relative_k_proj.weight", width, width))
        distances = node("Transpose", node("Reshape", distances, [0, heads, size]), perm=[1, 2, 0])

        content_bias, distance_bias = (gain * self._take(f"{name}.bias_{one}", heads, 1, size) for one in "uv")
        by_content = node("MatMul", node("Add", queries, content_bias), keys)  # [N, heads, T, T]
        by_distance = node("MatMul", node("Add", queries, distance_bias), distances)  # [N, heads, T, 2T]
        scores = node("Add", node("Add", by_content, self._by_key(by_distance)), self._key_bias)
        attended = node("MatMul", node("Softmax", scores, axis=-1), values)
        return projected(node("Reshape", node("Transpose", attended, perm=[0, 2, 1, 3]), [0, 0, -1]), "o")

    def _by_key(self, by_distance: Value) -> Value:
        """Query i finds key j in column T − 1 − i + j. Rows that are one shorter bring it to column j."""
        node = self._node
        flat = node("Slice", node("Reshape", by_distance, [0, 0, -1]), node("Sub", self._frames, 1), [-1], [2])
        rows = node("Reshape", flat, node("Concat", [0, 0], self._frames, [-1], axis=0))
        return node("Slice", rows, [0], self._frames, [3])

    def _convolution(self, hidden: Value, name: str) -> Value:
        node = self._node
        width = self._width
        size = self._config.conv_kernel_size
        has_bias = self._config.convolution_bias
        matrix, bias = self._parameters(f"{name}.pointwise_conv1", 2 * width, width, has_bias=has_bias)
        gates = node("Sigmoid", self._linear(hidden, matrix[width:], bias[width:]))
        hidden = node("Mul", self._linear(hidden, matrix[:width], bias[:width]), gates)
        hidden = node("Mul", hidden, self._frame_mask)

        kernel, bias = self._parameters(f"{name}.depthwise_conv", width, 1, 1, size, has_bias=has_bias)
        gains, offsets = self._parameters(f"{name}.norm", width)
        gains = gains / np.sqrt(self._take(f"{name}.norm.running_var", width) + _EPSILON)
        bias = (bias - self._take(f"{name}.norm.running_mean", width)) * gains + offsets
        # onnxruntime has a fast depthwise kernel only for images, so the frames are one row of an image.
        image = node("Transpose", node("Unsqueeze", hidden, [1]), perm=[0, 3, 1, 2])
        image = node("Conv", image, kernel * gains[:, None, None, None], bias, pads=[0, size // 2] * 2, group=width)
        hidden = self._writer.swish(node("Squeeze", node("Transpose", image, perm=[0, 2, 3, 1]), [1]))
        return self._linear(hidden, *self._parameters(f"{name}.pointwise_conv2", width, width, has_bias=has_bias))
