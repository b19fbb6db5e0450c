"""One ONNX file, run by onnxruntime on a CPU or a GPU."""

import math
import threading
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lvwfst.acoustic.neural.encoder import gpu_memory_error, no_gpu_error, padded
from lvwfst.acoustic.neural.onnx.network_file import NetworkFile
from lvwfst.acoustic.versions import FileVersion
from lvwfst.base.cores import NetworkThreads
from lvwfst.base.problems import Error, first_line, log, option

_FATAL_ONLY = 4
_MAX_STATE_SIZE = 2**25
_CPU = "CPUExecutionProvider"
_CUDA = "CUDAExecutionProvider"
_CUDA_OPTIONS = {
    "cudnn_conv_algo_search": "HEURISTIC",  # By default it times every algorithm for each new length.
    "arena_extend_strategy": "kSameAsRequested",
    "use_tf32": "0",  # So that its scores are the CPU's
}
# CUDA leaves these to the CPU, and copies their tensors there and back.
_INT8_OPERATORS = {"ConvInteger", "DynamicQuantizeLinear", "DynamicQuantizeMatMul", "MatMulInteger"}


@dataclass(frozen=True)
class Runtime:
    """A network that is ready to run. Threads may share one."""

    file: NetworkFile
    session: Any  # onnxruntime's
    threads: int  # That a run spreads over
    on_gpu: bool = False
    weights: Mapping[str, np.ndarray] = field(default_factory=dict)  # Those that it takes as inputs
    # A GPU gains nothing from a second batch at once, which would need memory of its own.
    gpu_turn: threading.Lock = field(default_factory=threading.Lock)

    def run(self, batch: Sequence[Sequence[Any]]) -> list[list[np.ndarray]]:
        """Takes for each utterance a value for each input. Gives for each its row of each output, with any padding."""
        outputs = [np.atleast_1d(output) for output in self.call(*map(padded, zip(*batch, strict=True)))]
        if any(len(output) < len(batch) for output in outputs):
            raise Error(f"{self.file.name}: its outputs lack a row for each utterance. Export it again.")
        return [[output[row] for output in outputs] for row in range(len(batch))]

    def call(self, *values: Any) -> list[np.ndarray]:
        """Takes a value for each input, in their order and of any type of number. Gives the outputs."""
        types = self.file.types
        try:
            feed = {name: np.asarray(value, types[name]) for name, value in zip(self.file.inputs, values, strict=False)}
            with self.gpu_turn if self.on_gpu else nullcontext():
                outputs: list[np.ndarray] = self.session.run(self.file.outputs, {**self.weights, **feed})
            return outputs
        except Exception as error:  # Its errors share no other base class.
            if self.on_gpu and any(sign in str(error).lower() for sign in ("alloc", "out of memory")):
                raise gpu_memory_error(self.file.name) from None
            raise Error(
                f"{self.file.name}: the network failed ({first_line(error)[-200:]}). Export it for input of any length."
            ) from None


class Session:
    """A network's metadata, and the names of its inputs and outputs. Only `load` reads its weights."""

    def __init__(self, file: NetworkFile, version: FileVersion) -> None:
        import onnxruntime

        self._library = onnxruntime
        self._version = version
        self.name = file.name
        self.file = file
        self.metadata = self.file.metadata
        self.model_type = self.file.model_type
        self.inputs = self.file.inputs
        self.outputs = self.file.outputs
        self.ranks = [len(file.shapes[name]) for name in file.inputs]  # Each input's number of axes
        self._lock = threading.Lock()
        self._on_cpu: Runtime | None = None
        self._on_gpu: Runtime | None = None
        self._prefers_gpu = _CUDA in onnxruntime.get_available_providers()

    def size_of_axis(self, axis: int, usual: int) -> int:
        """Of the first input. It is `usual` where the file leaves it open."""
        shape = self.file.shapes[self.inputs[0]]
        return (axis < len(shape) and shape[axis]) or usual

    def zeros(self, shape: Sequence[int]) -> np.ndarray:
        """A first state or cache, whose shape the files state."""
        if min(shape, default=0) < 0 or math.prod(size or 1 for size in shape) > _MAX_STATE_SIZE or len(shape) > 8:
            raise Error(
                f"{self.name}: it has a state of the shape {str(shape)[:60]}, and the limit is {_MAX_STATE_SIZE:,} "
                "numbers. Export it again."
            )
        return np.zeros(shape, np.float32)

    def _options(self, threads: int) -> Any:
        options = self._library.SessionOptions()
        options.log_severity_level = _FATAL_ONLY
        options.intra_op_num_threads = threads
        # Idle threads would take the cores from other utterances.
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        # It would plan, and keep, a block of memory for each length of input.
        options.enable_mem_pattern = False
        if "DynamicQuantizeLinear" in self.file.operators:
            # Without VNNI, products with weights of all 8 bits would overflow.
            options.add_session_config_entry("session.x64quantprecision", "1")
        return options

    def _load_error(self, error: Exception) -> Error:
        return Error(
            f"{self.name}: cannot load it as an ONNX model ({first_line(error)[-160:]}). "
            "Download or export it again; a clone needs Git LFS."
        )

    def _open(self, model: str | bytes, options: Any, providers: Sequence[Any] = (_CPU,)) -> Any:
        self._version.require_unchanged()
        if isinstance(model, bytes):
            folder = str(self.file.path.parent)
            options.add_session_config_entry("session.model_external_initializers_file_folder_path", folder)
        try:
            # Its own fallback would print among the results.
            session = self._library.InferenceSession(model, options, providers, enable_fallback=0)
        except Exception as error:
            if len(providers) > 1:
                raise no_gpu_error(
                    f"the GPU cannot take {self.name} ({first_line(error)[-120:]})", "Check it"
                ) from None
            raise self._load_error(error) from None
        session.disable_fallback()
        return session

    def hollow(self) -> Runtime:
        """With zeros for its large weights. Its outputs have the right shapes."""
        model, zeros = self.file.hollow()
        options = self._options(1)
        options.graph_optimization_level = self._library.GraphOptimizationLevel.ORT_DISABLE_ALL
        # By default it would first cast or transpose all the weights, and hold them together.
        options.execution_order = self._library.ExecutionOrder.PRIORITY_BASED
        return Runtime(self.file, self._open(model, options), 1, weights=zeros)

    def parsed(self) -> Any:
        """The network as the `onnx` library has it. Weights in other files stay there."""
        import onnx

        self._version.require_unchanged()
        try:
            return onnx.load(self.file.path, load_external_data=False)
        except Exception as error:  # protobuf's, or the system's
            raise self._load_error(error) from None

    def load_other(self, file: NetworkFile, model: bytes) -> Runtime:
        """A network that was made from this one, on one thread."""
        return Runtime(file, self._open(model, self._options(1)), 1)

    def require_gpu(self) -> None:
        if _CUDA not in self._library.get_available_providers():
            raise no_gpu_error("this build of onnxruntime has no CUDA", "Install onnxruntime-gpu in its place")

    def _load_on_gpu(self) -> Runtime:
        if self._on_gpu is None:
            self.require_gpu()
            session = self._open(str(self.file.path), self._options(1), [(_CUDA, _CUDA_OPTIONS), _CPU])
            if _CUDA not in session.get_providers():
                raise no_gpu_error("onnxruntime cannot start CUDA", "Check the driver, CUDA and cuDNN")
            if _INT8_OPERATORS & self.file.operators:
                log.warning(f"{self.name}: a GPU runs int8 slowly. Give a float32 file, or {option('device', 'cpu')}.")
            self._on_gpu = Runtime(self.file, session, 1, on_gpu=True)
        return self._on_gpu

    def _load_on_cpu(self, threads: NetworkThreads) -> Runtime:
        """Its threads are fixed when it loads, which is slow. So any number that is allowed and enough serves."""
        # Each lane brings a thread of its own, and all share the rest.
        wanted = threads.count - threads.lanes + 1
        if not (self._on_cpu and wanted <= self._on_cpu.threads <= threads.count):
            self._on_cpu = None  # So that the weights are not in memory twice
            self._on_cpu = Runtime(self.file, self._open(str(self.file.path), self._options(wanted)), wanted)
        return self._on_cpu

    def load(self, device: str, threads: NetworkThreads) -> Runtime:
        with self._lock:
            if device == "cuda":
                return self._load_on_gpu()
            if device == "cpu" or not self._prefers_gpu:
                return self._load_on_cpu(threads)
            if _INT8_OPERATORS & self.file.operators:
                runtime = self._load_on_cpu(threads)
                log.info(f"{self.name}: it runs on the CPU, as a GPU runs int8 slowly. A GPU takes a float32 file.")
            else:
                try:
                    return self._load_on_gpu()
                except Error as error:
                    runtime = self._load_on_cpu(threads)
                    log.warning(f"{self.name}: it runs on the CPU. {error}")
            self._prefers_gpu = False
            return runtime
