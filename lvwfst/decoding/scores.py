"""Checks the frame scores that a user brings, and cuts them into blocks for the search."""

import mmap
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from lvwfst.base.problems import Error, first_line
from lvwfst.graph.data import GraphData
from lvwfst.tokens.blank import PADDING_NAMES

BLOCK_SCORES = 1 << 19
_MOST_PADDING_SHARE = 0.5  # Of the frames, in which a <pad> that is no blank may score above the last column


def _has_blank_after_tokens(matrix: np.ndarray, graph: GraphData) -> bool:
    """Whether the graph took <pad> for the blank, and the scores have one more column that is the true one.

    Such a model has never learnt to write its <pad>, so that scores below the blank.
    """
    if matrix.shape[1] != graph.most_columns + 1 or not (tokens := graph.column_tokens):
        return False
    is_padding = tokens.tokens[tokens.blank].casefold() in PADDING_NAMES
    return is_padding and bool(np.mean(matrix[:, -1] < matrix[:, tokens.blank]) < _MOST_PADDING_SHARE)


def _as_matrix(scores: ArrayLike, graph: GraphData, name: str) -> np.ndarray:
    columns = graph.num_columns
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
    if matrix.ndim != 2 or not (
        columns <= matrix.shape[1] <= graph.most_columns or _has_blank_after_tokens(matrix, graph)
    ):
        remedy = graph.family.advice_on_columns(matrix.shape[1] if matrix.ndim == 2 else 0, columns)
        if matrix.ndim == 2 and len(matrix) == columns:
            remedy = "Transpose them."
        raise Error(f"{name}: the scores have the shape {shape}, and the graph needs (frames, {columns}). {remedy}")
    return matrix


def _are_probabilities(block: np.ndarray) -> bool:
    return bool(block[0, 0] >= 0 and block.min() >= 0 and np.abs(block.sum(axis=1) - 1).max() < 0.02)


def _graph_columns(block: np.ndarray, graph: GraphData) -> np.ndarray:
    """A blank that comes after all the tokens takes the place of the graph's."""
    if block.shape[1] <= graph.most_columns:
        return np.ascontiguousarray(block[:, : graph.num_columns])
    assert graph.column_tokens
    own = block[:, : graph.num_columns].copy()
    own[:, graph.column_tokens.blank] = block[:, -1]
    return own


def score_blocks(scores: ArrayLike, graph: GraphData, name: str) -> Iterator[tuple[np.ndarray, int]]:
    """Yields float32 natural logs. Logits need no change: a constant per frame moves every path alike."""
    matrix = graph.family.without_padding(_as_matrix(scores, graph, name))
    rows = max(1, BLOCK_SCORES // matrix.shape[1])
    # An encoder's output is no score of anything.
    takes_log = False if graph.family.always_folds else None
    mapped = scores.base if isinstance(scores, np.memmap) and scores.mode == "r" else None
    for first in range(0, len(matrix), rows):
        with np.errstate(over="ignore", invalid="ignore"):
            block = np.ascontiguousarray(matrix[first : first + rows], np.float32)
            takes_log = _are_probabilities(block) if takes_log is None else takes_log
            # Columns that the graph never reads go only now, since probabilities need them to sum to one.
            block = _graph_columns(block, graph)
            block = np.log(np.where(block == 0, np.float32(1e-30), block)) if takes_log else block
        yield block, block.size
        if isinstance(mapped, mmap.mmap):
            mapped.madvise(mmap.MADV_DONTNEED)
