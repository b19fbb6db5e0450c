"""A Sphinx model's Gaussian mixtures, laid out for the kernels in csrc/base/simd."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lvwfst.acoustic.sphinx._kernels import WEIGHT_SHIFT
from lvwfst.base.problems import Error
from lvwfst.formats.sphinx import parameters as sphinx_parameters
from lvwfst.formats.sphinx.mdef import ModelDefinition

LANES = 16
MAX_STREAMS = 4
VARIANCE_FLOOR = 1e-4
WEIGHT_FLOOR = 1e-7
# The kernel multiplies the streams' sums, and four of these are still a normal float. One fits 16 bits.
_LEAST_WEIGHT = 1e-9


@dataclass(frozen=True)
class Mixtures:
    """csrc/acoustic/sphinx/mixture_scorer.h describes the arrays."""

    parameters: list[np.ndarray]  # Per stream: [codebooks, Gaussians / LANES, 1 + 2 × width, LANES]
    weights: np.ndarray  # uint32
    groups: np.ndarray  # int32 [groups, 8]: the fields of a SenoneGroup
    runs: np.ndarray  # int32 [runs, 2]: those of a SenoneRun
    stand_ins: np.ndarray
    num_phones: int

    @property
    def widths(self) -> list[int]:
        return [stream.shape[2] // 2 for stream in self.parameters]


def _padded(size: int) -> int:
    return -(-size // LANES) * LANES


def _aligned_zeros(size: int) -> np.ndarray:
    """A vector that straddles two cache lines takes twice as long to load."""
    spare = np.zeros(size + LANES, np.float32)
    start = -spare.ctypes.data // 4 % LANES
    return spare[start : start + size]


def _stream_parameters(means: np.ndarray, variances: np.ndarray) -> np.ndarray:
    codebooks, gaussians, width = means.shape
    variances = np.maximum(variances, np.float32(VARIANCE_FLOOR))
    rows = np.zeros((codebooks, _padded(gaussians), 1 + 2 * width), np.float32)
    rows[:, gaussians:, 0] = -1e37
    rows[:, :gaussians, 0] = -0.5 * (np.log(variances).sum(axis=2) + width * np.log(2 * np.pi))
    rows[:, :gaussians, 1::2] = scales = np.sqrt(0.5 / variances)
    rows[:, :gaussians, 2::2] = -means * scales
    blocks = rows.reshape(codebooks, -1, LANES, 1 + 2 * width).swapaxes(2, 3)
    parameters = _aligned_zeros(rows.size).reshape(blocks.shape)
    parameters[...] = blocks
    return parameters


def _read_weights(folder: Path, streams: int) -> np.ndarray:
    """Probabilities, [streams, Gaussians, senones]."""
    if (folder / "sendump").exists():
        levels = np.maximum(np.exp(-sphinx_parameters.NATS_PER_SCORE_UNIT * np.arange(256)), _LEAST_WEIGHT)
        return levels.astype(np.float32)[sphinx_parameters.read_sendump(folder / "sendump", streams)]
    weights = sphinx_parameters.read_distributions(folder / "mixture_weights", WEIGHT_FLOOR, floor_zeros=True)
    return weights.transpose(1, 2, 0)


def _packed(weights: np.ndarray, out: np.ndarray) -> None:
    """From a group's [streams, Gaussians, senones] to the words of a GroupWeights, in csrc/base/simd/kernels.h."""
    streams, gaussians, senones = weights.shape
    padded = np.full((streams, gaussians, 2 * out.shape[2]), _LEAST_WEIGHT, np.float32)
    np.maximum(weights, _LEAST_WEIGHT, out=padded[:, :, :senones])
    bits = (padded.view(np.int32) - (WEIGHT_SHIFT << 23)).reshape(streams, gaussians, -1, 2, LANES)
    low = (bits[:, :, :, 0] + (1 << 11)) >> 12
    high = (bits[:, :, :, 1] - (low >> 4) + (1 << 11)) >> 12
    out[:, :gaussians] = (high << 16 | low).reshape(streams, gaussians, -1).view(np.uint32)


def _grouped(keys: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The weights, groups and runs of `Mixtures`. `keys` is [3, senones]: codebook, phone, and 1 if not plain."""
    order = np.lexsort(keys[::-1])
    changes = np.diff(keys[:, order], prepend=-1) != 0
    group_starts = np.flatnonzero(changes[:2].any(axis=0))
    run_starts = np.flatnonzero(changes.any(axis=0) | (np.diff(order, prepend=-1) != 1))
    runs = np.column_stack([order[run_starts], np.diff(run_starts, append=len(order))])

    sizes, plain_sizes = np.diff(group_starts, append=len(order)), np.add.reduceat(1 - keys[2, order], group_starts)
    streams, gaussians = len(weights), _padded(weights.shape[1])
    offsets = np.r_[0, np.cumsum(streams * gaussians * LANES * -(-sizes // (2 * LANES)))]
    table = _aligned_zeros(offsets[-1]).view(np.uint32)
    for senones, start, end in zip(np.split(order, group_starts[1:]), offsets[:-1], offsets[1:], strict=True):
        _packed(weights.take(senones, axis=2), table[start:end].reshape(streams, gaussians, -1))

    run_limits = np.searchsorted(run_starts, [group_starts, group_starts + plain_sizes, group_starts + sizes])
    groups = np.column_stack([*keys[:2, order[group_starts]], sizes, plain_sizes, *run_limits, offsets[:-1] // LANES])
    return table, groups.astype(np.int32), runs.astype(np.int32)


def load_mixtures(folder: Path, definition: ModelDefinition) -> Mixtures:
    means, variances = (sphinx_parameters.read_gaussians(folder / name) for name in ("means", "variances"))
    streams, (codebooks, gaussians, _) = len(means), means[0].shape
    phones, senones = len(definition.phones), definition.num_senones
    if streams > MAX_STREAMS:
        raise Error(f"{folder / 'means'}: over {MAX_STREAMS} feature streams are not supported. Use another model.")
    weights = _read_weights(folder, streams)
    if (
        [stream.shape for stream in means] != [stream.shape for stream in variances]
        or weights.shape != (streams, gaussians, senones)
        or codebooks not in (1, phones, senones)
        or max(np.abs(stream).max(initial=0) for stream in means) > 1e10
    ):
        raise Error(f"{folder}: mdef, means, variances and weights do not fit together. Take them from one model.")

    phone_of, stand_ins = np.zeros((2, senones), np.int32)
    stand_ins[:] = definition.senones[0, 0]
    row_phones = definition.contexts[:, 1]
    for state in definition.senones.T:
        phone_of[state], stand_ins[state] = row_phones, state[row_phones]
    has_context = np.ones(senones, np.int32)
    has_context[definition.senones[:phones]] = 0
    codebook_of = {1: np.zeros(senones, int), phones: phone_of, senones: np.arange(senones)}[codebooks]
    grouped = _grouped(np.array([codebook_of, phone_of, has_context]), weights)
    return Mixtures(list(map(_stream_parameters, means, variances)), *grouped, stand_ins, phones)
