"""Cuts long audio into pieces for a network, whose attention costs the square of its input's length.

A cut goes at the quietest place in its range. Both pieces reach past it by a margin, whose scores are dropped. In a
pause the margin is slight. Elsewhere it is wide, since a word may lie across the cut and needs its context.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

_LEAST_SECONDS = 0.08  # Less sound than this holds no word.
_PAUSE_SECONDS = 0.3
_PAUSE_DECIBELS = 20  # How far a pause lies below the upper quartile of the piece's levels
# A network gives a few frames fewer than its input lasts, and those must fall in the margin.
_PAUSE_MARGIN_SECONDS = 0.3


@dataclass(frozen=True)
class Cutting:
    """In seconds. Audio up to the `longest` stays whole. The range of a cut counts from its piece's start."""

    longest: float
    earliest: float
    latest: float
    margin: float  # Where there is no pause
    seeks_pauses: bool = True


RECORDING = Cutting(longest=36, earliest=18, latest=30, margin=2)
# A stream's words wait for the end of their piece.
LIVE = Cutting(longest=8, earliest=6.5, latest=6.5, margin=1.5, seeks_pauses=False)


class Piece(NamedTuple):
    samples: np.ndarray  # float32 [samples]
    kept: slice  # Of its frames


class Cutter:
    """Reads one recording in blocks of any size. Each piece starts on a frame, which is `stride` samples long."""

    def __init__(self, cutting: Cutting, sample_rate: int, stride: int) -> None:
        self._cutting = cutting
        self._sample_rate = sample_rate
        self._stride = stride
        self._pending = np.empty(0, np.float32)  # The samples from the next piece's start on
        self._scored = 0  # How many of their frames the piece before has kept

    def _frames(self, seconds: float) -> int:
        return max(round(seconds * self._sample_rate / self._stride), 1)

    def _next_cut(self) -> tuple[int, int]:
        """Its frame, and the frames of its margin."""
        cutting = self._cutting
        earliest = self._frames(cutting.earliest)
        latest = self._frames(cutting.latest)
        if not cutting.seeks_pauses:
            return latest, self._frames(cutting.margin)
        reach = self._frames(_PAUSE_SECONDS / 2)
        frames = self._pending[: (latest + reach) * self._stride].reshape(-1, self._stride)
        # The mean power around the start of each frame
        powers = np.convolve(frames.var(axis=1), np.full(2 * reach, 0.5 / reach), "same")
        cut = earliest + int(powers[earliest : latest + 1].argmin())
        is_pause = powers[cut] * 10 ** (_PAUSE_DECIBELS / 10) < np.quantile(powers, 0.75)
        return cut, self._frames(_PAUSE_MARGIN_SECONDS if is_pause else cutting.margin)

    def read(self, samples: np.ndarray, last: bool) -> list[Piece]:
        """After the last samples it starts anew."""
        pieces = []
        self._pending = np.concatenate([self._pending, samples])
        while len(self._pending) > self._frames(self._cutting.longest) * self._stride:
            cut, margin = self._next_cut()
            pieces.append(Piece(self._pending[: (cut + margin) * self._stride], slice(self._scored, cut)))
            self._pending = self._pending[(cut - margin) * self._stride :]
            self._scored = margin
        if last:
            if len(self._pending) >= _LEAST_SECONDS * self._sample_rate:
                pieces.append(Piece(self._pending, slice(self._scored, None)))
            self._pending = self._pending[:0]
            self._scored = 0
        return pieces
