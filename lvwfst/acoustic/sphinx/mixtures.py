"""A Sphinx model's Gaussian mixtures, laid out for the kernels in csrc/simd."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lvwfst.formats import sphinx_parameters
from lvwfst.formats.sphinx_mdef import ModelDefinition
from lvwfst.problems import Error

LANES = 16
MAX_STREAMS = 4
VARIANCE_FLOOR = 1e-4
WEIGHT_FLOOR = 1e-7
# The kernel multiplies the streams' sums, and four of these are still a normal float.
_LEAST_WEIGHT = 1e-9


@dataclass(frozen=True)
class Mixtures:
    """csrc/mixture_scorer.h describes the arrays."""

    parameters: list[np.ndarray]  # Per stream: [codebooks, Gaussians / LANES, 1 + 2 × width, LANES]
    weights: np.ndarray
    groups: np.ndarray  # int32 [groups, 6]: the fields of a SenoneGroup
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
    is_plain = np.zeros(senones, np.int32)
    is_plain[definition.senones[:phones]] = 1
    codebook_of = {1: np.zeros(senones, int), phones: phone_of, senones: np.arange(senones)}[codebooks]

    firsts = np.flatnonzero(np.diff([codebook_of, phone_of, is_plain], prepend=-1).any(axis=0))
    sizes = np.diff(firsts, append=senones)
    order = np.argsort(codebook_of[firsts], kind="stable")
    firsts, sizes = firsts[order], sizes[order]
    starts = np.r_[0, np.cumsum(streams * _padded(gaussians) * (-(-sizes // LANES) * LANES))]
    table = _aligned_zeros(starts[-1])
    for first, size, start, end in zip(firsts, sizes, starts[:-1], starts[1:], strict=True):
        block = table[start:end].reshape(streams, _padded(gaussians), -1)
        block[:, :gaussians, :size] = weights[:, :, first : first + size]
    groups = [codebook_of[firsts], firsts, sizes, phone_of[firsts], is_plain[firsts], starts[:-1] // LANES]
    parameters = list(map(_stream_parameters, means, variances))
    return Mixtures(parameters, table, np.column_stack(groups).astype(np.int32), stand_ins, phones)
