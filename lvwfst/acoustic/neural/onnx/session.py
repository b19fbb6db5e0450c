"""One ONNX file, run by onnxruntime."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lvwfst.base.cores import thread_limit
from lvwfst.base.problems import Error, first_line

_TYPES = {"float": "f4", "float16": "f2", "double": "f8", "int64": "i8", "int32": "i4", "bool": "?"}
_FATAL_ONLY = 4


class Session:
    """A loaded network, with its metadata and the names of its inputs and outputs. Threads may share one."""

    def __init__(self, name: str, path: Path) -> None:
        import onnxruntime

        self.name = name
        options = onnxruntime.SessionOptions()
        options.log_severity_level = _FATAL_ONLY
        options.intra_op_num_threads = thread_limit() or 0
        # Idle threads would take the cores from other utterances.
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        try:
            self._session = onnxruntime.InferenceSession(str(path), options, ["CPUExecutionProvider"])
            self.metadata: dict[str, str] = self._session.get_modelmeta().custom_metadata_map
            self.model_type = self.metadata.get("model_type", "")
            self._inputs = self._session.get_inputs()
            self.inputs: list[str] = [one.name for one in self._inputs]
            self.outputs: list[str] = [one.name for one in self._session.get_outputs()]
        except Exception as error:  # Its errors share no other base class.
            raise Error(
                f"{name}: cannot load it as an ONNX model ({first_line(error)[-160:]}). Download or export it again; "
                "a clone needs Git LFS."
            ) from None

    def size_of_axis(self, axis: int, usual: int) -> int:
        """Of the first input. It is `usual` where the file leaves it open."""
        shape = self._inputs[0].shape
        return shape[axis] if axis < len(shape) and isinstance(shape[axis], int) and shape[axis] > 0 else usual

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

    def run(self, values: Sequence[Any]) -> list[np.ndarray]:
        """Takes a value for each input, and gives each output, all without the axis of the batch."""
        feed = {
            one.name: np.ascontiguousarray([value], _TYPES.get(one.type.removeprefix("tensor(")[:-1]))
            for one, value in zip(self._inputs, values, strict=False)
        }
        try:
            return [np.atleast_1d(output)[0] for output in self._session.run(None, feed)]
        except Exception as error:
            raise Error(
                f"{self.name}: the network failed ({first_line(error)[-200:]}). Export it for input of any length."
            ) from None
