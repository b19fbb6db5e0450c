"""Writes a torch module as ONNX by tracing it, and checks the trace on input of another length.

The trace has the weights as inputs, so it is small. Its nodes then pass through a `NetworkWriter`, which takes the
weights from torch one at a time.
"""

import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np
import onnx
import onnxruntime
import torch
from onnx import helper, numpy_helper

from lvwfst.acoustic.neural.checkpoint import load_checkpoint
from lvwfst.acoustic.neural.convert.masking import MaskedCtc
from lvwfst.acoustic.neural.convert.writer import GELU_FLOOR, OPSET, SWISH_FLOOR, NetworkWriter, Value
from lvwfst.acoustic.neural.encoder import padded
from lvwfst.acoustic.neural.files import ModelFiles
from lvwfst.acoustic.neural.torch_encoder import TorchEncoder
from lvwfst.base.problems import Error, first_line
from lvwfst.base.progress import report
from lvwfst.tokens.token_set import TokenSet

_TOLERANCE = 0.01  # In log probability, or as a share of it
_FATAL_ONLY = 4
# Such a convolution is a matrix. Wider ones stay in float32, as in int8 wav2vec2's change its scores too much.
_POINTWISE = {"kernel_shape": [1], "strides": [1], "dilations": [1], "pads": [0, 0], "group": 1}

Inputs = Mapping[str, np.ndarray]


def load_module(files: ModelFiles) -> tuple[Any, TokenSet, int]:
    """A checkpoint's module in float32, its tokens, and the samples from one of its frames to the next."""
    model = load_checkpoint(files)
    module = cast(TorchEncoder, model.encoder).read_module().float()
    # The trace of torch's own attention has a slow search for NaN.
    module.config._attn_implementation = "eager"  # noqa: SLF001
    return module, model.head.token_set, model.stride


def noise(lengths: Sequence[int], *width: int) -> np.ndarray:
    """float32 [N, the longest, *width], padded with zeros. An utterance's depends on its length alone."""
    return padded([np.random.default_rng(one).standard_normal((one, *width), np.float32) for one in lengths])


def _traced(module: torch.nn.Module, example: Inputs) -> bytes:
    file = io.BytesIO()
    # The tracer warns of every `if` on a size. `_checked` tells whether one of them mattered.
    with warnings.catch_warnings(action="ignore"), torch.no_grad():
        torch.onnx.export(
            module,
            tuple(map(torch.from_numpy, example.values())),
            file,
            input_names=list(example),
            output_names=["logits", "logits_lengths"],
            dynamic_axes={name: list(range(min(values.ndim, 2))) for name, values in example.items()},
            opset_version=OPSET,
            export_params=False,
            do_constant_folding=False,
            dynamo=False,
        )
    return file.getvalue()


def _are_close(found: np.ndarray, wanted: np.ndarray) -> bool:
    return found.shape == wanted.shape and np.allclose(found, wanted, _TOLERANCE, _TOLERANCE)


def _checked(module: torch.nn.Module, trace: bytes, weights: Inputs, alone: Inputs, in_batch: Inputs) -> bool:
    """Raises unless the trace scores as the module does. Tells whether padding leaves its scores alone."""
    options = onnxruntime.SessionOptions()
    options.log_severity_level = _FATAL_ONLY
    options.intra_op_num_threads = torch.get_num_threads()
    session = onnxruntime.InferenceSession(trace, options, ["CPUExecutionProvider"])

    def first_scores(inputs: Inputs) -> np.ndarray:
        feed = {**weights, **inputs}
        scores, lengths = session.run(None, {one.name: feed[one.name] for one in session.get_inputs()})
        return scores[0, : lengths[0]]

    with warnings.catch_warnings(action="ignore"), torch.no_grad():
        wanted = module(*map(torch.from_numpy, alone.values()))[0][0].numpy()
    if not _are_close(first_scores(alone), wanted):
        raise ValueError("its trace gives other scores than it does")
    return _are_close(first_scores(in_batch), wanted)


class _Rewriter:
    """Hands a trace's products with weights to `NetworkWriter.linear`, and copies all else."""

    def __init__(self, writer: NetworkWriter, weights: Inputs, exact: np.ndarray) -> None:
        self._writer = writer
        self._weights = dict(weights)  # The trace's constants join them.
        self._exact = exact
        self._written: set[Value] = set()
        self._sources: dict[Value, onnx.NodeProto] = {}  # The node that gives each value

    def _origin(self, name: Value, *steps: tuple[str, int]) -> Value | None:
        """Goes back from a value. Each step is the operator that it must come from, and which input to follow."""
        for operator, place in steps:
            if name not in self._sources or self._sources[name].op_type != operator:
                return None
            name = self._sources[name].input[place]
        return name

    def _note_floor(self, name: Value) -> None:
        """torch writes swish as x × sigmoid(x), and GELU as x × (erf(x / √2) + 1) × 0.5."""
        if source := self._origin(name, ("Mul", 1), ("Sigmoid", 0)):
            if source == self._origin(name, ("Mul", 0)):
                self._writer.floors[name] = SWISH_FLOOR
        elif self._origin(name, ("Mul", 0), ("Mul", 1), ("Add", 0), ("Erf", 0)):
            self._writer.floors[name] = GELU_FLOOR

    def add(self, node: onnx.NodeProto) -> None:
        writer = self._writer
        attributes = {one.name: helper.get_attribute_value(one) for one in node.attribute}
        are_known = [name in self._weights for name in node.input]
        known = [self._weights[name] for name in node.input if name in self._weights]
        output = node.output[0]
        if node.op_type == "Constant":
            self._weights[output] = numpy_helper.to_array(attributes["value"])
        elif node.op_type == "Identity" and known:  # The tracer keeps one of any weights that are equal.
            self._weights[output] = known[0]
        elif node.op_type == "Transpose" and known:
            self._weights[output] = known[0].transpose(attributes.get("perm"))
        elif node.op_type == "MatMul" and are_known == [False, True] and known[0].ndim == 2:
            is_exact = np.may_share_memory(known[0], self._exact)
            writer.node("Identity", writer.linear(node.input[0], known[0].T, exact=is_exact), output=output)
        elif node.op_type == "LayerNormalization" and are_known == [False, True, True]:
            writer.layer_norm(node.input[0], known[0], known[1], attributes["epsilon"], output)
        elif node.op_type == "Conv" and all(are_known[1:]) and attributes == _POINTWISE:
            frames = writer.node("Transpose", node.input[0], perm=[0, 2, 1])
            product = writer.linear(frames, known[0][:, :, 0], known[1] if known[1:] else None)
            writer.node("Transpose", product, perm=[0, 2, 1], output=output)
        else:
            for name in sorted({*node.input} & self._weights.keys() - self._written):
                self._written.add(writer.constant(self._weights[name], name))
            node.name = ""
            writer.nodes.append(node)
            self._sources[output] = node
            self._note_floor(output)


def write_traced(
    name: str, module: MaskedCtc, writer: NetworkWriter, example: Callable[..., Inputs], frame_size: int
) -> bool:
    """Gives the outputs `logits` and `logits_lengths`, and tells whether padding leaves them alone.

    `example` makes a batch of noise from its utterances' lengths. A length of `frame_size` stands for 20 ms.
    """
    weights = {key: tensor.numpy() for key, tensor in module.state_dict().items()}
    # The first layers lose a frame, and SEW pads only an odd number of them.
    traced, alone, longer = (frames * frame_size for frames in (26, 62, 75))
    try:
        trace = _traced(module.eval(), example(traced, traced * 3 // 4))
        ignores_padding = _checked(module, trace, weights, example(alone), example(alone, longer))
    except MemoryError:
        raise
    except Exception as error:  # Neither library's errors share a base class.
        raise Error(
            f"{name}: it cannot be converted ({first_line(error)[:200]}). Upgrade transformers, or run it as it is."
        ) from error
    rewriter = _Rewriter(writer, weights, exact=module.model.lm_head.weight.detach().numpy())
    nodes = onnx.load_from_string(trace).graph.node
    for done, node in enumerate(nodes, 1):
        rewriter.add(node)
        report("Converting", done, len(nodes))
    return ignores_padding
