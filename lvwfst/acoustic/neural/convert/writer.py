"""Writes an ONNX network node by node. Its weights go to disk as they come, and its matrices may be in int8.

Each column of an int8 matrix has its own scale, and so has each frame that it multiplies. onnxruntime's quantizer
gives a whole batch one scale, so that an utterance's scores would depend on the others, and on the padding.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import onnx
from onnx import helper, numpy_helper

OPSET = 17
_IR_VERSION = 8
# Shape inference reads small constants, and only from the network's own file.
_SMALL_BYTES = 1024
_PAGE_BYTES = 4096
# The least values of two activations
SWISH_FLOOR = -0.2785
GELU_FLOOR = -0.17
_TINY = 1e-20

# The name of a value in the network
Value = str


class _Norm(NamedTuple):
    """A layer norm's output, as evened × gains + offsets."""

    evened: Value
    gains: np.ndarray
    offsets: np.ndarray


class _Integers(NamedTuple):
    """Frames, as (values − zero) × peaks / levels."""

    values: Value  # uint8 [..., channels]
    peaks: Value  # float32 [..., 1]
    zero: np.uint8
    levels: int


def quantized(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From float32 [outputs, inputs] to int8 [inputs, outputs] and its scales, float32 [outputs].

    An x86 CPU without VNNI adds the products of two neighbouring inputs, each up to 255, in 16 bits. So the sizes of
    two neighbouring weights may add up to 128 at most. They get 127, since rounding may add 1.
    """
    sizes = np.abs(np.pad(matrix, ((0, 0), (0, matrix.shape[1] % 2))))
    pairs = sizes[:, 0::2] + sizes[:, 1::2]
    scales = np.maximum(pairs.max(axis=1), _TINY) / 127
    return np.rint(matrix / scales[:, None]).astype(np.int8).T, scales


class NetworkWriter:
    """`path` is the ONNX file. Its weights are in a file beside it, whose name has .data added."""

    def __init__(self, path: Path, quantizes: bool) -> None:
        self.path = path
        self.quantizes = quantizes
        self.nodes: list[onnx.NodeProto] = []
        self._constants: list[onnx.TensorProto] = []
        self._data = path.with_name(f"{path.name}.data")
        self._norms: dict[Value, _Norm] = {}
        self.floors: dict[Value, float] = {}  # The least that a value can be, where that is 0 or just below
        self._quantized: dict[Value, _Integers] = {}

    def constant(self, values: Any, name: str | None = None) -> Value:
        array = np.asarray(values)
        array = array.astype(np.float32) if array.dtype == np.float64 else array
        tensor = numpy_helper.from_array(array, name or f"constant_{len(self._constants)}")
        if array.nbytes > _SMALL_BYTES:
            with self._data.open("ab") as file:
                file.write(bytes(-file.tell() % _PAGE_BYTES))
                onnx.external_data_helper.set_external_data(tensor, self._data.name, file.tell(), array.nbytes)
                file.write(tensor.raw_data)
            tensor.ClearField("raw_data")
        # Only a copy lets go of the bytes that were cleared.
        self._constants.append(onnx.TensorProto.FromString(tensor.SerializeToString()))
        return tensor.name

    def node(self, operator: str, *inputs: Any, output: Value | None = None, **attributes: Any) -> Value:
        """Adds an ONNX operator, and gives its output. An input that is no `Value` becomes a constant."""
        names = [one if isinstance(one, Value) else self.constant(one) for one in inputs]
        output = output or f"{operator}_{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, names, [output], **attributes))
        return output

    def layer_norm(
        self, frames: Value, gains: np.ndarray, offsets: np.ndarray, epsilon: float, output: Value | None = None
    ) -> Value:
        """A few channels often have gains and offsets so large that the others would round to nothing.

        So an int8 matrix reads a second norm, with no offsets and the roots of the gains, and takes on the rest.
        """
        output = self.node("LayerNormalization", frames, gains, offsets, epsilon=epsilon, output=output)
        roots = np.sqrt(np.maximum(np.abs(gains), _TINY))
        evened = self.node("LayerNormalization", frames, roots, epsilon=epsilon)
        self._norms[output] = _Norm(evened, gains / roots, offsets)
        return output

    def swish(self, frames: Value) -> Value:
        output = self.node("Mul", frames, self.node("Sigmoid", frames))
        self.floors[output] = SWISH_FLOOR
        return output

    def relu(self, frames: Value) -> Value:
        output = self.node("Relu", frames)
        self.floors[output] = 0
        return output

    def _integers(self, frames: Value) -> _Integers:
        if frames not in self._quantized:
            floor = self.floors.get(frames)
            if floor == 0:
                zero, levels = 0, 255
                sizes, least = frames, _TINY
            elif floor:
                # Few levels are needed below 0.
                zero, levels = 32, 223
                sizes, least = frames, -floor * levels / zero
            else:
                zero, levels = 128, 127
                sizes, least = self.node("Abs", frames), _TINY
            peaks = self.node("Max", self.node("ReduceMax", sizes, axes=[-1]), least)
            scaled = self.node("Mul", frames, self.node("Reciprocal", peaks))
            values = self.node("QuantizeLinear", scaled, 1 / levels, np.uint8(zero))
            self._quantized[frames] = _Integers(values, peaks, np.uint8(zero), levels)
        return self._quantized[frames]

    def linear(self, frames: Value, matrix: np.ndarray, bias: np.ndarray | None = None, exact: bool = False) -> Value:
        """From [..., inputs] to [..., outputs], by a matrix of [outputs, inputs]. An `exact` one stays in float32."""
        if exact or not self.quantizes:
            product = self.node("MatMul", frames, matrix.T)
        elif norm := self._norms.get(frames):
            offsets = matrix @ norm.offsets
            return self.linear(norm.evened, matrix * norm.gains, offsets if bias is None else offsets + bias)
        else:
            integers = self._integers(frames)
            weights, scales = quantized(matrix)
            sums = self.node("MatMulInteger", integers.values, weights, integers.zero)
            product = self.node("Mul", self.node("Cast", sums, to=onnx.TensorProto.FLOAT), scales / integers.levels)
            product = self.node("Mul", product, integers.peaks)
        return product if bias is None else self.node("Add", product, bias)

    def save(
        self,
        inputs: Sequence[onnx.ValueInfoProto],
        outputs: Sequence[onnx.ValueInfoProto],
        metadata: Mapping[str, object],
    ) -> None:
        """Leaves out the nodes that no output needs."""
        needed = {one.name for one in outputs}
        for node in reversed(self.nodes):
            if needed.intersection(node.output):
                needed.update(node.input)
        nodes = [node for node in self.nodes if needed.intersection(node.output)]
        constants = [tensor for tensor in self._constants if tensor.name in needed]
        graph = helper.make_graph(nodes, "network", inputs, outputs, constants)
        opsets = [helper.make_opsetid("", OPSET)]
        model = helper.make_model(graph, opset_imports=opsets, ir_version=_IR_VERSION, producer_name="lvwfst")
        helper.set_model_props(model, {key: str(value) for key, value in metadata.items()})
        self.path.write_bytes(model.SerializeToString())
        onnx.checker.check_model(self.path)


def port(name: str, dtype: type, *shape: int | str) -> onnx.ValueInfoProto:
    """An input or an output. An axis of any size is given by a name."""
    return helper.make_tensor_value_info(name, helper.np_dtype_to_tensor_dtype(np.dtype(dtype)), shape)
