"""Uncompressed samples, from bytes that come in parts of any size."""

from functools import cache
from typing import NamedTuple

import numpy as np

from lvwfst.audio.samples import BLOCK_SAMPLES, Piece
from lvwfst.base.problems import Error

# A pipe's audio is passed on this often.
READS_PER_SECOND = 5
_MOST_NOISE_SECONDS = 0.5
# The bytes of a sample in each coding, whose name is NumPy's where it has one
CODINGS = {"u1": 1, "i1": 1, "i2": 2, "i3": 3, "i4": 4, "f4": 4, "f8": 8, "ulaw": 1, "alaw": 1}


def full_scale(numbers: np.ndarray) -> np.ndarray:
    """Floats, or integers that span their type's range, as float32 around ±1."""
    with np.errstate(all="ignore"):  # What does not fit is refused later.
        floats = numbers.astype(np.float32)
    if numbers.dtype.kind == "f":
        return floats
    return floats / np.float32(2 ** (8 * numbers.itemsize - 1)) - np.float32(numbers.dtype.kind == "u")


@cache
def _g711(law: str) -> np.ndarray:
    """int16 [256]: the value of each code, which is a sign, 3 bits of exponent and 4 of mantissa."""
    codes = np.arange(256) ^ (0xFF if law == "ulaw" else 0xD5)
    exponent = codes >> 4 & 7
    mantissa = codes & 15
    if law == "ulaw":
        size = ((mantissa * 8 + 132) << exponent) - 132
    else:
        size = np.where(exponent, (mantissa * 16 + 264) << exponent >> 1, mantissa * 16 + 8)
    return np.where(codes & 128, -size, size).astype(np.int16)


def _numbers(data: bytes, coding: str, order: str) -> np.ndarray:
    if coding in ("ulaw", "alaw"):
        return _g711(coding)[np.frombuffer(data, np.uint8)]
    if coding != "i3":
        return np.frombuffer(data, order + coding)
    # 24-bit samples become the upper bytes of 32.
    wide = np.zeros((len(data) // 3, 4), np.uint8)
    wide[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)[:, :: 1 if order == "<" else -1]
    return wide.view("<i4")


class Pcm(NamedTuple):
    """How samples are laid out. By default, as raw audio is."""

    rate: int
    channels: int = 1
    coding: str = "i2"
    order: str = "<"

    @property
    def frame_bytes(self) -> int:
        """Those of one sample of each channel."""
        return self.channels * CODINGS[self.coding]

    def part_bytes(self, live: bool) -> int:
        return self.frame_bytes * (self.rate // READS_PER_SECOND if live else BLOCK_SAMPLES)


class PcmReader:
    def __init__(self, pcm: Pcm) -> None:
        self.pcm = pcm
        self._pending = b""  # Less than one frame

    def read(self, data: bytes) -> Piece:
        data = self._pending + data
        whole = len(data) - len(data) % self.pcm.frame_bytes
        numbers = _numbers(data[:whole], self.pcm.coding, self.pcm.order)
        self._pending = data[whole:]
        return Piece(self.pcm.rate, full_scale(numbers).reshape(-1, self.pcm.channels))


class RawReader(PcmReader):
    """For bytes with no header. Nothing but their sound can show that they are of another kind."""

    def __init__(self, rate: int, name: str) -> None:
        super().__init__(Pcm(rate))
        self._name = name
        self._noise_seconds = 0.0  # Of loud noise, less those of any other sound

    def read(self, data: bytes) -> Piece:
        piece = super().read(data)
        # Digital silence is alike in every coding, and a burst of static after sound is only that.
        if piece.samples.any():
            self._noise_seconds += piece.seconds if _is_loud_noise(piece.samples[:, 0]) else -piece.seconds
        if self._noise_seconds > _MOST_NOISE_SECONDS:
            raise Error(
                f"{self._name}: it has no known header, and as raw 16-bit little-endian samples it is loud noise. "
                "Give it as WAV, or check how it is recorded."
            )
        return piece


def sounds_compressed(data: bytes) -> bool:
    return _is_loud_noise(full_scale(np.frombuffer(data, "<i2", len(data) // 2)))


def _is_loud_noise(samples: np.ndarray) -> bool:
    """Whether it is white noise near full scale. Compressed data is, and no recording is."""
    # Uniform noise has a power of 1/3, and its differences twice that.
    return len(samples) > 100 and float(np.square(np.diff(samples)).mean()) > 0.3
