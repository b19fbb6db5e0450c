"""Runs a transformers network with torch, on a CPU or a GPU.

It computes in float32 on both. bfloat16 is faster where a CPU has it, but then words change with the batch and
the machine.
"""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import Any

import numpy as np

from lvwfst.acoustic.neural.encoder import Encoder, LoadedEncoder, gpu_memory_error, no_gpu_error, padded
from lvwfst.base.cores import NetworkThreads
from lvwfst.base.problems import Error, first_line, log

# A feature extractor's outputs by name, as a batch of one: tensors [1, steps, ...]
Inputs = Mapping[str, Any]
# What the architectures call the method that gives the frames for so many steps of input
_FRAME_COUNTERS = ("_get_subsampling_output_length", "_get_feat_extract_output_lengths")
# In a smaller matrix, oneDNN's setting up costs more than it gains.
_LEAST_WEIGHTS = 1 << 16
_LOADING = threading.Lock()
_LIMITING = threading.Lock()
_REPLACED_COUNTS: list[int] = []  # The number of threads before each limit that is in force


def frame_counter(module: Any) -> Callable[[Inputs], int] | None:
    """What counts an utterance's frames that are no padding, if the architecture tells. It needs no weights.

    Some extractors mask a last step even in a batch of one, and the frame that it gives is noise.
    """
    import torch

    method = next((getattr(module, name) for name in _FRAME_COUNTERS if hasattr(module, name)), None)
    if method is None:
        return None

    def count(inputs: Inputs) -> int:
        masks = [inputs[name] for name in inputs if name.endswith("_mask")]
        steps = masks[0].sum() if masks else torch.tensor(next(iter(inputs.values())).shape[1])
        return max(int(method(steps)), 0)

    return count


def _set_threads(count: int) -> None:
    import torch

    if torch.get_num_threads() != count:
        torch.set_num_threads(count)


@contextmanager
def at_most_threads(count: int) -> Iterator[None]:
    """Limits torch in this thread. A program that has given torch fewer threads keeps its number."""
    import torch

    with _LIMITING:
        # A new thread inherits the number that was set last, which may be another thread's limit.
        usual = max([torch.get_num_threads(), *_REPLACED_COUNTS])
        _REPLACED_COUNTS.append(usual)
        _set_threads(min(count, usual))
    try:
        yield
    finally:
        with _LIMITING:
            _REPLACED_COUNTS.remove(usual)
            _set_threads(usual)


def _use_onednn(module: Any) -> None:
    """Gives the large matrix products to oneDNN. torch would give them to MKL, which is half as fast on AMD's CPUs."""
    import torch

    def linear(layer: Any, vectors: Any) -> Any:
        return torch.ops.mkldnn._linear_pointwise(vectors, layer.weight.flatten(1), layer.bias, "none", [], "")  # noqa: SLF001

    def pointwise(layer: Any, channels: Any) -> Any:
        return linear(layer, channels.transpose(1, 2)).transpose(1, 2)

    for layer in module.modules():
        if type(layer) not in (torch.nn.Linear, torch.nn.Conv1d) or layer.weight.numel() < _LEAST_WEIGHTS:
            continue
        if type(layer) is torch.nn.Linear:
            layer.forward = partial(linear, layer)
        elif (layer.kernel_size, layer.stride, layer.padding, layer.groups) == ((1,), (1,), (0,), 1):
            layer.forward = partial(pointwise, layer)


def for_cpu(module: Any) -> Any:
    """Changes a module to float32 and to the fastest matrix products, and gives it back."""
    import torch

    if torch.backends.mkldnn.is_available() and torch.backends.cpu.get_cpu_capability() in ("AVX2", "AVX512"):
        _use_onednn(module)
    return module.float()


class TorchEncoder(Encoder):
    """`read_module` gives the network anew, on the CPU, with its weights in the type that they are stored in."""

    def __init__(self, name: str, read_module: Callable[[], Any], takes_mask: bool) -> None:
        self._name = name
        self.read_module = read_module
        self.ignores_padding = None if takes_mask else False
        self._modules: dict[str, Any] = {}  # By the device that was asked for
        # A GPU gains nothing from a second batch at once, which would need memory of its own.
        self._gpu_turn = threading.Lock()

    def require_gpu(self) -> None:
        import torch

        if not torch.backends.cuda.is_built():  # type: ignore[no-untyped-call,unused-ignore]
            raise no_gpu_error("this build of torch has no CUDA", "Install one that has")
        if not torch.cuda.is_available():
            raise no_gpu_error("torch finds no GPU", "Check the driver and CUDA_VISIBLE_DEVICES")

    def _on_gpu(self) -> Any:
        import torch

        self.require_gpu()
        try:
            # This fails if torch has no kernels for the GPU.
            torch.ones(1).to("cuda").sum().item()
            return self.read_module().to("cuda", torch.float32)
        except RuntimeError as error:
            raise no_gpu_error(f"the GPU cannot take {self._name} ({first_line(error)[:120]})", "Check it") from None

    def _module_on(self, device: str) -> Any:
        import torch

        if device not in self._modules:
            if device != "auto":
                self._modules[device] = self._on_gpu() if device == "cuda" else for_cpu(self.read_module())
            elif not torch.cuda.is_available():
                self._modules[device] = self._module_on("cpu")
            else:
                try:
                    self._modules[device] = self._module_on("cuda")
                except Error as error:
                    self._modules[device] = self._module_on("cpu")
                    log.warning(f"{self._name}: it runs on the CPU. {error}")
        return self._modules[device]

    def load(self, device: str, threads: NetworkThreads) -> LoadedEncoder:
        if device not in self._modules:
            with _LOADING, at_most_threads(threads.count):
                self._module_on(device)
        module = self._modules[device]
        on_gpu = module is not self._modules.get("cpu")
        encode = partial(self._encode, module, self._gpu_turn if on_gpu else nullcontext())
        return LoadedEncoder(encode, on_gpu, partial(at_most_threads, threads.count // threads.lanes))

    def _encode(self, module: Any, turn: AbstractContextManager[Any], batch: Sequence[Inputs]) -> list[np.ndarray]:
        import torch

        arrays = {name: padded([inputs[name][0] for inputs in batch]) for name in batch[0]}
        try:
            with turn, torch.inference_mode():
                tensors = {name: torch.from_numpy(array).to(module.device) for name, array in arrays.items()}
                # A CTC network's logits, or a bare encoder's last layer: [utterances, frames, columns]
                outputs = module(**tensors)[0].cpu().numpy()
        except torch.OutOfMemoryError:
            raise gpu_memory_error(self._name) from None
        except RuntimeError as error:
            raise Error(f"{self._name}: the network failed ({first_line(error)[:200]}). Check the memory.") from None
        count = frame_counter(module)
        return [rows[: count(inputs)] if count else rows for rows, inputs in zip(outputs, batch, strict=True)]
