"""What an ONNX file says of its network, read without its weights.

The `onnx` library and onnxruntime both parse a whole file, which takes twice its size in memory. This reader steps
over the weights. The field numbers are those of onnx.proto.
"""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import BinaryIO, NamedTuple

import numpy as np

from lvwfst.base.problems import Error, file_errors

_DTYPES = {1: "f4", 2: "u1", 3: "i1", 4: "u2", 5: "i2", 6: "i4", 7: "i8", 9: "?", 10: "f2", 11: "f8"}
# A tensor of more numbers than this holds weights. The smaller ones may hold shapes.
_SMALL_SIZE = 1024
_MAX_ZEROS_BYTES = 2**32
_MAX_DEPTH = 64

# protobuf's wire types
_VARINT, _LENGTH = 0, 2
_FIXED_BYTES = {1: 8, 5: 4}
# Fields of ModelProto, GraphProto, NodeProto, AttributeProto and TensorProto
_GRAPH, _METADATA = 7, 14
_NODE, _INITIALIZER, _INPUT, _OUTPUT = 1, 5, 11, 12
_NODE_OUTPUT, _OPERATOR, _ATTRIBUTE = 2, 4, 5
_TENSOR, _SUBGRAPH = 5, 6
_DIMENSIONS, _DATA_TYPE, _TENSOR_NAME, _EXTERNAL_DATA = 1, 2, 8, 13


class _Field(NamedTuple):
    number: int
    value: int | None  # A number's. Any other field's content lies from `start` to `end`.
    first: int  # Where its tag starts
    start: int
    end: int


@dataclass
class _Tensor:
    name: str = ""
    data_type: int = 0
    shape: list[int] = field(default_factory=list)
    outside: dict[str, str] = field(default_factory=dict)  # Its location and offset, if it is in another file

    @property
    def is_large(self) -> bool:
        return math.prod(self.shape) > _SMALL_SIZE

    @property
    def num_bytes(self) -> int:
        return math.prod(self.shape) * np.dtype(_DTYPES[self.data_type]).itemsize


def _varint_at(data: bytes, at: int) -> tuple[int, int]:
    """The number, and where it ends."""
    value = 0
    for shift in range(0, 70, 7):
        value |= (data[at] & 0x7F) << shift
        at += 1
        if data[at - 1] < 0x80:
            return value, at
    raise ValueError


def _varint(value: int) -> bytes:
    return bytes([value]) if value < 0x80 else bytes([value & 0x7F | 0x80]) + _varint(value >> 7)


def _encoded(number: int, content: bytes | int) -> bytes:
    if isinstance(content, int):
        return _varint(number << 3 | _VARINT) + _varint(content)
    return _varint(number << 3 | _LENGTH) + _varint(len(content)) + content


class _Reader:
    """Reads protobuf messages in place. A damaged one raises a ValueError or an IndexError."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.whole = _Field(0, None, 0, 0, os.fstat(file.fileno()).st_size)

    def read(self, start: int, end: int) -> bytes:
        self._file.seek(start)
        return self._file.read(end - start)

    def text(self, message: _Field) -> str:
        return self.read(message.start, message.end).decode()

    def fields(self, message: _Field) -> Iterator[_Field]:
        first = message.start
        while first < message.end:
            head = self.read(first, first + 20)
            tag, used = _varint_at(head, 0)
            number, wire_type = divmod(tag, 8)
            value = None
            if wire_type == _VARINT:
                value, used = _varint_at(head, used)
                size = 0
            elif wire_type == _LENGTH:
                size, used = _varint_at(head, used)
            else:
                size = _FIXED_BYTES.get(wire_type, message.end)
            end = first + used + size
            if end > message.end or not number:
                raise ValueError
            yield _Field(number, value, first, first + used, end)
            first = end

    def find(self, message: _Field, *numbers: int) -> list[_Field]:
        """The fields at the end of a path of field numbers."""
        found = [message]
        for number in numbers:
            found = [one for outer in found for one in self.fields(outer) if one.number == number]
        return found

    def first_text(self, message: _Field, number: int) -> str:
        return next(map(self.text, self.find(message, number)), "")

    def integers(self, message: _Field) -> Iterator[int]:
        """Those of a repeated field, which may be packed."""
        if message.value is not None:
            yield message.value
        data = self.read(message.start, message.end)
        at = 0
        while at < len(data):
            value, at = _varint_at(data, at)
            yield value


class NetworkFile:
    """An ONNX file's inputs, outputs and metadata. `name` is its model's, for messages."""

    def __init__(self, name: str, path: Path) -> None:
        self.name = name
        self.path = path
        self.metadata: dict[str, str] = {}
        self.shapes: dict[str, list[int | None]] = {}  # Of each input and output. None is any size.
        self.types: dict[str, str | None] = {}  # Their numpy dtypes
        self.operators: set[str] = set()
        self.data_files: set[str] = set()  # Those that hold its weights, by their paths from its folder
        with self._reader() as reader:
            for entry in reader.find(reader.whole, _METADATA):
                self.metadata[reader.first_text(entry, 1)] = reader.first_text(entry, 2)
            (graph,) = reader.find(reader.whole, _GRAPH)
            constants = self._read_graph(reader, graph)
            inputs = [self._read_port(reader, port) for port in reader.find(graph, _INPUT)]
            self.outputs = [self._read_port(reader, port) for port in reader.find(graph, _OUTPUT)]
            # Old exports list their weights among the inputs.
            self.inputs = [name for name in inputs if name not in constants]
            if not (self.inputs and self.outputs):
                raise ValueError
        self.model_type = self.metadata.get("model_type", "")
        self.is_converted = self.metadata.get("converted_by") == "lvwfst"

    def numbers(self, key: str) -> np.ndarray:
        """A value of the metadata."""
        try:
            values = np.array(self.metadata[key].split(","), np.float32)
        except (KeyError, ValueError):
            values = np.array([np.nan])
        if not np.isfinite(values).all():
            raise Error(f"{self.name}: its metadata has no number for {key!r}. Export it with sherpa-onnx's script.")
        return values

    def count(self, key: str, usual: int) -> int:
        """A whole number of the metadata, which may lack it."""
        return int(self.numbers(key)[0]) if key in self.metadata else usual

    @contextmanager
    def _reader(self) -> Iterator[_Reader]:
        with file_errors(self.path), self.path.open("rb") as file:
            try:
                yield _Reader(file)
            except (ValueError, IndexError, OverflowError):
                raise Error(
                    f"{self.name}: cannot load it as an ONNX model, as {self.path.name} is damaged or of another kind. "
                    "Download or export it again; a clone needs Git LFS."
                ) from None

    def _read_port(self, reader: _Reader, port: _Field) -> str:
        """Takes a ValueInfoProto: its name is field 1, and its type's tensor, at 2.1, has a data type and a shape."""
        name = reader.first_text(port, 1)
        self.types[name] = next((_DTYPES.get(one.value or 0) for one in reader.find(port, 2, 1, 1)), None)
        axes = reader.find(port, 2, 1, 2, 1)
        sizes = (next((size.value for size in reader.find(axis, 1)), None) for axis in axes)
        self.shapes[name] = [size if size and size < 2**63 else None for size in sizes]
        return name

    def _read_tensor(self, reader: _Reader, message: _Field) -> _Tensor:
        tensor = _Tensor()
        for one in reader.fields(message):
            if one.number == _DIMENSIONS:
                tensor.shape += reader.integers(one)
            elif one.number == _DATA_TYPE:
                tensor.data_type = one.value or 0
            elif one.number == _TENSOR_NAME:
                tensor.name = reader.text(one)
            elif one.number == _EXTERNAL_DATA:
                tensor.outside[reader.first_text(one, 1)] = reader.first_text(one, 2)
        if tensor.outside:
            location = PurePosixPath(tensor.outside.setdefault("location", ""))
            if location.is_absolute() or ".." in location.parts or not location.parts:
                raise Error(f"{self.name}: its weights are said to lie outside its folder. Export it again.")
            self.data_files.add(str(location))
        return tensor

    def _read_graph(self, reader: _Reader, graph: _Field, depth: int = 0) -> set[str]:
        """Notes its operators and files, and those of its branches and loops. Gives the names of its constants."""
        if depth > _MAX_DEPTH:
            raise ValueError
        for one in (one for node in reader.find(graph, _NODE) for one in reader.fields(node)):
            if one.number == _OPERATOR:
                self.operators.add(reader.text(one))
            for value in reader.fields(one) if one.number == _ATTRIBUTE else ():
                if value.number == _TENSOR:
                    self._read_tensor(reader, value)
                elif value.number == _SUBGRAPH:
                    self._read_graph(reader, value, depth + 1)
        return {self._read_tensor(reader, tensor).name for tensor in reader.find(graph, _INITIALIZER)}

    def _weights_in(self, reader: _Reader, part: _Field) -> _Tensor | None:
        """The initializer or Constant node that a part of the graph is, if it is large or in another file."""
        if part.number == _INITIALIZER:
            tensor = self._read_tensor(reader, part)
        elif part.number == _NODE and reader.first_text(part, _OPERATOR) == "Constant":
            values = reader.find(part, _ATTRIBUTE, _TENSOR)
            tensor = self._read_tensor(reader, values[0]) if values else _Tensor()
            tensor.name = reader.first_text(part, _NODE_OUTPUT)
        else:
            return None
        return tensor if (tensor.is_large or tensor.outside) and tensor.data_type in _DTYPES else None

    def _stand_in(self, tensor: _Tensor, zeros: np.ndarray) -> np.ndarray:
        dtype = _DTYPES[tensor.data_type]
        if tensor.is_large:
            return np.ndarray(tensor.shape, dtype, zeros)
        path = self.path.parent / tensor.outside["location"]
        with file_errors(path):
            values = np.fromfile(path, dtype, math.prod(tensor.shape), offset=int(tensor.outside.get("offset", 0)))
        return values.reshape(tensor.shape)

    def hollow(self) -> tuple[bytes, dict[str, np.ndarray]]:
        """The same network with inputs in the place of its weights, and what to feed those: zeros, if they are large.

        Its outputs have the right shapes. The zeros are never written, so the system gives them no memory.
        """
        with self._reader() as reader:
            (graph,) = reader.find(reader.whole, _GRAPH)
            parts = [(part, self._weights_in(reader, part)) for part in reader.fields(graph)]
            kept = [reader.read(part.first, part.end) for part, tensor in parts if not tensor]
            rest = [reader.read(one.first, one.end) for one in reader.fields(reader.whole) if one != graph]
            weights = [tensor for _, tensor in parts if tensor]
            largest = max((tensor.num_bytes for tensor in weights), default=0)
            if largest > _MAX_ZEROS_BYTES:
                raise ValueError
            zeros = np.zeros(largest, np.uint8)
            feed = {tensor.name: self._stand_in(tensor, zeros) for tensor in weights}
        inputs = [_input_for(tensor) for tensor in weights if tensor.name not in self.shapes]
        return b"".join([*rest, _encoded(_GRAPH, b"".join(kept + inputs))]), feed


def _input_for(tensor: _Tensor) -> bytes:
    shape = b"".join(_encoded(1, _encoded(1, size)) for size in tensor.shape)
    of_type = _encoded(1, _encoded(1, tensor.data_type) + _encoded(2, shape))
    return _encoded(_INPUT, _encoded(1, tensor.name.encode()) + _encoded(2, of_type))
