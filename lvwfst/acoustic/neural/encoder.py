"""The part of a network that hears the speech, whichever library runs it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np

from lvwfst.acoustic.neural.chunks import ChunkEncoder
from lvwfst.acoustic.neural.features import Features
from lvwfst.base.cores import NetworkThreads
from lvwfst.base.problems import Error, option

# These differ by a whole number of frames at any usual frame rate.
_PROBE_SECONDS = (1, 3.4)


@dataclass(frozen=True)
class LoadedEncoder:
    """An encoder with its weights on a device. Threads may share one."""

    # From each utterance's features to its outputs, float32 [frames, width], less any frames of padding
    encode: Callable[[Sequence[Any]], list[np.ndarray]]
    on_gpu: bool
    # Keeps the library within its threads, also while it computes features
    limited: Callable[[], AbstractContextManager[None]] = nullcontext


class Encoder(ABC):
    """Threads may share one. A CTC network's last layer is part of it, so its outputs are logits."""

    # Whether a padded batch gives each utterance its own outputs. None if only a trial can tell.
    ignores_padding: bool | None

    @abstractmethod
    def require_gpu(self) -> None:
        """Raises if its library has none, and reads no weights."""

    @abstractmethod
    def load(self, device: str, threads: NetworkThreads) -> LoadedEncoder | ChunkEncoder:
        """Reads the weights, unless an earlier call has."""


def no_gpu_error(reason: str, remedy: str) -> Error:
    return Error(f"{option('device', 'cuda')}: {reason}. {remedy}, or give {option('device', 'cpu')}.")


def gpu_memory_error(name: object) -> Error:
    return Error(f"{name}: the GPU ran out of memory. Free some of it, or give {option('device', 'cpu')}.")


def padded(rows: Sequence[Any]) -> np.ndarray:
    """Numbers or arrays as one array, with zeros after each up to the largest on every axis."""
    arrays = [np.asarray(row) for row in rows]
    batch = np.zeros((len(arrays), *map(max, zip(*(one.shape for one in arrays), strict=True))), arrays[0].dtype)
    for index, array in enumerate(arrays):
        batch[index, ...][tuple(slice(size) for size in array.shape)] = array
    return batch


def measure_stride(features: Features, count_frames: Callable[[Any], int]) -> int:
    """The samples from one frame to the next. Metadata is often wrong about it, or silent."""
    lengths = [round(seconds * features.sample_rate) for seconds in _PROBE_SECONDS]
    noises = [np.random.default_rng(0).normal(0, 0.01, length).astype(np.float32) for length in lengths]
    short, long = (count_frames(features(noise)) for noise in noises)
    hops = round((lengths[1] - lengths[0]) / features.hop / max(long - short, 1))
    return features.hop * max(hops, 1)


def measure_outputs(features: Features, loaded: LoadedEncoder) -> tuple[int, int]:
    """The stride, and a frame's width, found by running the encoder."""
    widths = []

    def count_frames(inputs: Any) -> int:
        (outputs,) = loaded.encode([inputs])
        widths.append(outputs.shape[1])
        return len(outputs)

    with loaded.limited():
        return measure_stride(features, count_frames), widths[0]
