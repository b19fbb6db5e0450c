"""A cursor over a binary file that refuses to read past the end."""

import mmap
import os
from typing import Any, NoReturn

import numpy as np
from numpy.typing import DTypeLike

from lvwfst.base.problems import Error, StrPath, file_errors


def map_file(path: StrPath) -> mmap.mmap | bytes:
    with file_errors(path), open(path, "rb") as file:
        mappable = os.fstat(file.fileno()).st_size > 0
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) if mappable else file.read()


class BinaryReader:
    """Sizes claimed by a header are checked against the file before anything is allocated.

    `partner` is a file that this one must go with. An error names it, as both come from one folder.
    """

    def __init__(
        self, path: StrPath, kind: str, data: bytes | np.ndarray | None = None, partner: StrPath | None = None
    ) -> None:
        self.path = path
        self.kind = kind
        self.partner = partner
        self.position = 0
        self.byte_order = "<"
        self.data: Any = map_file(path) if data is None else data

    @property
    def remaining(self) -> int:
        return len(self.data) - self.position

    def fail(self, what: str) -> NoReturn:
        remedy = f"Copy the one that belongs to {self.partner}" if self.partner else "Copy it again from its source"
        raise Error(f"{self.path}: not a usable {self.kind}: {what}. {remedy}.")

    def damaged(self) -> NoReturn:
        self.fail(f"it is cut off or damaged at byte {self.position:,}")

    def skip(self, size: int) -> None:
        if not 0 <= size <= self.remaining:
            self.damaged()
        self.position += size

    def take(self, size: int) -> bytes:
        self.skip(size)
        return bytes(self.data[self.position - size : self.position])

    def until(self, end: bytes) -> bytes:
        """Returns what stands before the next `end`, and moves past both."""
        text = self.take(self.data.find(end, self.position) - self.position)
        self.position += len(end)
        return text

    def array(self, dtype: DTypeLike, count: int) -> np.ndarray:
        """A read-only view of the next `count` items."""
        item, start = np.dtype(dtype).newbyteorder(self.byte_order), self.position  # type: ignore[arg-type]
        self.skip(item.itemsize * count)
        return np.frombuffer(self.data, item, count, start)

    def integer(self, dtype: str = "i4") -> int:
        return int(self.array(dtype, 1)[0])

    def sizes(self, count: int) -> list[int]:
        sizes: list[int] = self.array("i4", count).tolist()
        if min(sizes, default=0) < 0:
            self.fail("its header gives a negative size")
        return sizes

    def sized_text(self) -> str:
        """A string that follows its 32-bit length."""
        return self.take(self.integer()).decode("utf-8", "replace")


def starts_with(path: StrPath, *magics: bytes) -> bool:
    """Whether a regular file begins with one of `magics`. Pipes are left unread."""
    if not os.path.isfile(path):
        return False
    with file_errors(path), open(path, "rb") as file:
        return file.read(max(map(len, magics))).startswith(magics)
