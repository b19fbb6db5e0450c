"""N-grams as a file lists them, before they are sorted into a model."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lvwfst.base.problems import examples

MAX_ORDER = 32
COST_PER_LOG10 = np.float32(-math.log(10))


@dataclass(frozen=True)
class NgramTable:
    """N-grams of one order. Costs are negative natural logs."""

    words: np.ndarray  # int32 [n-grams, order], oldest word first
    costs: np.ndarray  # float32
    backoffs: np.ndarray  # float32

    @classmethod
    def joined(cls, parts: Sequence["NgramTable"]) -> "NgramTable":
        columns = zip(*((part.words, part.costs, part.backoffs) for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    @property
    def order(self) -> int:
        return int(self.words.shape[1])

    def __len__(self) -> int:
        return len(self.costs)

    def select(self, rows: np.ndarray) -> "NgramTable":
        return NgramTable(self.words[rows], self.costs[rows], self.backoffs[rows])


class NgramTally:
    """Counts the n-grams that one warning is about, and keeps a few as its examples."""

    # One more than `examples` shows, so that it can tell that there are others
    _KEPT = 6

    def __init__(self) -> None:
        self.count, self._first = 0, list[list[int]]()

    def add(self, words: np.ndarray) -> None:
        self.count += len(words)
        self._first += words[: self._KEPT - len(self._first)].tolist()

    def shown(self, vocabulary: Sequence[str]) -> str:
        return examples(" ".join(vocabulary[word] for word in row) for row in self._first)


class NgramSource(NamedTuple):
    """A file's n-grams in blocks, so that no file need fit in memory."""

    vocabulary: list[str]  # It may grow as the blocks are read.
    blocks: Iterable[NgramTable]  # By order. Each order has at least one, which may be empty.
