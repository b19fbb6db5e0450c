"""Long columns of numbers, which are read a block at a time so that none need fit in memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from lvwfst.formats.ngram._bits import read_field

BLOCK_ROWS = 1 << 17  # A multiple of 8, so that a block of packed bits ends with a byte


class Column(Protocol):
    """Such as an array. It takes a slice, or an int64 array of rows."""

    def __len__(self) -> int: ...
    def __getitem__(self, rows: Any, /) -> Any: ...


def slices(stop: int, start: int = 0) -> Iterator[slice]:
    return (slice(first, min(first + BLOCK_ROWS, stop)) for first in range(start, stop, BLOCK_ROWS))


def blocks_of(column: Column) -> Iterator[np.ndarray]:
    return (column[rows] for rows in slices(len(column)))


@dataclass(frozen=True)
class Computed:
    """A column whose values are a function of their row numbers."""

    count: int
    at: Callable[[np.ndarray], np.ndarray]

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, rows: slice | np.ndarray) -> np.ndarray:
        return self.at(_numbers(rows, self.count))


@dataclass(frozen=True)
class Converted:
    """A column whose values are a function of another's."""

    column: Column
    convert: Callable[[np.ndarray], np.ndarray]

    def __len__(self) -> int:
        return len(self.column)

    def __getitem__(self, rows: slice | np.ndarray) -> np.ndarray:
        return self.convert(self.column[rows])


@dataclass(frozen=True)
class BitField:
    """Unsigned numbers of `width` bits, `stride` bits apart. They are read as int64."""

    data: np.ndarray  # uint8, with eight bytes of padding at its end
    count: int
    stride: int
    width: int
    first_bit: int = 0

    def __post_init__(self) -> None:
        if self.width > 57 or (self.first_bit + max(self.count - 1, 0) * self.stride) // 8 + 8 > len(self.data):
            raise ValueError("a field of bits does not fit its bytes")

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, rows: slice | np.ndarray) -> np.ndarray:
        return read_field(self, _numbers(rows, self.count))


def _numbers(rows: slice | np.ndarray, count: int) -> np.ndarray:
    return np.arange(*rows.indices(count)) if isinstance(rows, slice) else rows


def as_floats(bits: np.ndarray) -> np.ndarray:
    return bits.astype(np.uint32).view(np.float32)
