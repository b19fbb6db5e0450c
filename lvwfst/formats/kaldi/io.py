"""The tokens, numbers and arrays that Kaldi's model files are made of, in their binary and their text form."""

import re
import struct

import numpy as np

from lvwfst.base.files.binary import BinaryReader
from lvwfst.base.problems import StrPath

BINARY_MARK = b"\0B"
_TOKEN = re.compile(rb"\s*(\S{1,100})(?:\s|\Z)")
_FLOATS = {"F": "f4", "D": "f8"}


class KaldiReader(BinaryReader):
    def __init__(self, path: StrPath, kind: str, partner: StrPath | None = None) -> None:
        super().__init__(path, kind, partner=partner)
        self.is_binary = self.data[:2] == BINARY_MARK
        self.position = len(BINARY_MARK) if self.is_binary else 0

    def next_token(self) -> str:
        """Leaves the token unread. It is empty where there is none."""
        match = _TOKEN.match(self.data, self.position)
        return match[1].decode("latin-1") if match else ""

    def token(self) -> str:
        match = _TOKEN.match(self.data, self.position) or self.damaged()
        self.position = match.end()
        return match[1].decode("latin-1")

    def expect(self, *choices: str) -> str:
        return token if (token := self.token()) in choices else self.damaged()

    def whole(self) -> int:
        """In binary a number follows its size, which is negated for an unsigned one."""
        if self.is_binary:
            size, value = struct.unpack("<bi", self.take(5))
            return value if abs(size) == 4 else self.damaged()
        return int(token) if re.fullmatch(r"-?[0-9]{1,9}", token := self.token()) else self.damaged()

    def real(self) -> float:
        if self.is_binary:
            size = self.take(1)[0]
            return float(self.array(f"f{size}", 1)[0]) if size in (4, 8) else self.damaged()
        return float(self._parsed(self.token().encode("latin-1"), float)[0])

    def wholes(self, count: int) -> np.ndarray:
        """A run of numbers that were written one by one."""
        if self.is_binary:
            return self.array([("size", "u1"), ("value", "i4")], count)["value"].astype(np.int32)
        values = self._parsed(self.take(self.data.find(b"<", self.position) - self.position), np.int32)
        return values if len(values) == count else self.damaged()

    def whole_vector(self) -> np.ndarray:
        return self.array("i4", self.whole()) if self.is_binary else self._parsed(self._bracketed(), np.int32)

    def vector(self) -> np.ndarray:
        if self.is_binary:
            return self.array(_FLOATS[self.expect("FV", "DV")[0]], self.whole())
        return self._parsed(self._bracketed(), float)

    def matrix(self) -> np.ndarray:
        if self.is_binary:
            kind, rows, columns = _FLOATS[self.expect("FM", "DM")[0]], self.whole(), self.whole()
            values = self.array(kind, rows * columns)
        else:
            text = self._bracketed()
            values, rows = self._parsed(text, float), sum(bool(line.strip()) for line in text.splitlines())
            columns = len(values) // max(rows, 1)
        if min(rows, columns) <= 0 or rows * columns != len(values):
            self.damaged()
        return values.reshape(rows, columns)

    def _bracketed(self) -> bytes:
        self.expect("[")
        return self.until(b"]")

    def _parsed(self, text: bytes, dtype: type) -> np.ndarray:
        try:
            return np.array(text.split(), dtype)
        except (OverflowError, ValueError):
            self.damaged()


def read_matrix(path: StrPath, partner: StrPath | None = None) -> np.ndarray:
    """A file of one matrix, such as final.mat."""
    reader = KaldiReader(path, "Kaldi matrix", partner)
    matrix = reader.matrix()
    with np.errstate(invalid="ignore"):
        return matrix.astype(np.float32) if np.abs(matrix).max() < 1e10 else reader.fail("a value is not a number")
