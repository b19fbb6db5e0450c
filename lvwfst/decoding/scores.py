"""Checks the frame scores that a user brings, and cuts them into blocks for the search."""

import mmap
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from lvwfst.acoustic.hmm.units import Hmms
from lvwfst.base.problems import Error, first_line, option

BLOCK_SCORES = 1 << 19
_PADDING_ROWS, _FEW_TOKENS = 256, 8


def _remedy(shape: tuple[int, ...], hmms: Hmms) -> str:
    columns = hmms.num_columns
    if len(shape) == 2 and shape[0] == columns:
        return "Transpose them."
    remedy = "Give one utterance, scored by the model that the graph is for."
    if not hmms.has_blank or len(shape) != 2 or not 0 < shape[1] - columns <= _FEW_TOKENS:
        return remedy
    if shape[1] == columns + 1:
        remedy += f" If its blank comes after all its tokens, compile with {option('blank', columns)}."
    return f"{remedy} If it has an added_tokens.json, compile with that beside its vocab.json."


def _as_matrix(scores: ArrayLike, hmms: Hmms, name: str, most_columns: float) -> np.ndarray:
    columns = hmms.num_columns
    try:
        matrix = np.asarray(scores)
    except (RuntimeError, TypeError, ValueError) as error:
        raise Error(f"{name}: the scores are not an array ({first_line(error)}). Give a numpy array.") from None
    shape = matrix.shape
    if matrix.ndim == 3 and 1 in shape[:2]:
        matrix = matrix.reshape(shape[0] * shape[1], shape[2])
    if matrix.dtype.kind not in "fiu":
        raise Error(f"{name}: the scores have the type {matrix.dtype}. Give floats.")
    if matrix.ndim in (1, 2) and not len(matrix):
        return np.empty((0, columns), np.float32)
    if matrix.ndim != 2 or not columns <= matrix.shape[1] <= most_columns:
        remedy = _remedy(matrix.shape, hmms)
        raise Error(f"{name}: the scores have the shape {shape}, and the graph needs (frames, {columns}). {remedy}")
    return matrix


def _are_probabilities(block: np.ndarray) -> bool:
    return bool(block[0, 0] >= 0 and block.min() >= 0 and np.abs(block.sum(axis=1) - 1).max() < 0.02)


def _is_padding(rows: np.ndarray) -> np.ndarray:
    """A batch is padded with one value, such as 0, −100 or −inf. No CTC model scores all its tokens alike."""
    return (rows == rows[..., :1]).all(axis=-1)


def _without_padding(matrix: np.ndarray) -> np.ndarray:
    for end, direction in ((-1, -1), (0, 1)):
        # Two cells settle it for nearly every matrix.
        while len(matrix) and matrix[end, 0] == matrix[end, 1] and _is_padding(matrix[end]):
            rows = _is_padding(matrix[::direction][:_PADDING_ROWS])
            matrix = matrix[::direction][len(rows) if rows.all() else rows.argmin() :][::direction]
    return matrix


def score_blocks(scores: ArrayLike, hmms: Hmms, name: str, most_columns: float) -> Iterator[tuple[np.ndarray, int]]:
    """Yields float32 natural logs. Logits need no change: a constant per frame moves every path alike."""
    matrix, columns = _as_matrix(scores, hmms, name, most_columns), hmms.num_columns
    matrix = _without_padding(matrix) if hmms.has_blank else matrix
    rows, takes_log = max(1, BLOCK_SCORES // matrix.shape[1]), None
    mapped = scores.base if isinstance(scores, np.memmap) and scores.mode == "r" else None
    for first in range(0, len(matrix), rows):
        with np.errstate(over="ignore", invalid="ignore"):
            block = np.ascontiguousarray(matrix[first : first + rows], np.float32)
            takes_log = _are_probabilities(block) if takes_log is None else takes_log
            # Columns that the graph never reads go only now, since probabilities need them to sum to one.
            block = np.ascontiguousarray(block[:, :columns])
            block = np.log(np.where(block == 0, np.float32(1e-30), block)) if takes_log else block
        yield block, block.size
        if isinstance(mapped, mmap.mmap):
            mapped.madvise(mmap.MADV_DONTNEED)
