"""Cuts long audio into windows for a network, whose attention costs the square of its input's length.

A cut goes at the quietest place in its range. In a pause, the windows meet there. Elsewhere a word may lie across the
cut, so both reach past it by a margin, whose scores are dropped.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

_LEAST_SECONDS = 0.08  # Less sound than this holds no word.
_PAUSE_SECONDS = 0.5
_PAUSE_DECIBELS = 20  # How far a pause lies below the upper quartile of the levels in the cut's range


@dataclass(frozen=True)
class Cutting:
    """In seconds. Audio up to the `longest` stays whole. The range of a cut counts from its window's start."""

    longest: float
    earliest: float
    latest: float
    margin: float  # Where there is no pause
    seeks_pauses: bool = True


RECORDING = Cutting(longest=36, earliest=12, latest=24, margin=2)
# A stream's words wait for the end of their window.
LIVE = Cutting(longest=8, earliest=6.5, latest=6.5, margin=1.5, seeks_pauses=False)
# A transducer that writes sentences may pass over one whose start or end it has not heard. So it gets few cuts.
SENTENCE_RECORDING = Cutting(longest=96, earliest=45, latest=90, margin=4)
SENTENCE_LIVE = Cutting(longest=16, earliest=4, latest=14, margin=2)


class Window(NamedTuple):
    samples: np.ndarray  # float32 [samples]
    first: int  # Of the frames that are kept
    end: int | None  # None in the last window

    def kept(self, scores: np.ndarray) -> np.ndarray:
        """A network may give a frame or two too few. Its last is then repeated, or later times would drift."""
        missing = max((self.end or 0) - len(scores), 0)
        return np.concatenate([scores[self.first : self.end], *[scores[-1:]] * missing])


class WindowCutter:
    """Reads one recording in blocks of any size. Each window starts on a frame, which is `stride` samples long."""

    def __init__(self, cutting: Cutting, sample_rate: int, stride: int) -> None:
        self._cutting = cutting
        self._sample_rate = sample_rate
        self._stride = stride
        self._pending = np.empty(0, np.float32)  # The samples from the next window's start on
        self._scored = 0  # How many of their frames the window before has kept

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
        # The mean power around the start of each frame in the range
        powers = np.convolve(frames.var(axis=1), np.full(2 * reach, 0.5 / reach), "same")[earliest : latest + 1]
        is_pause = powers.min() * 10 ** (_PAUSE_DECIBELS / 10) < np.quantile(powers, 0.75)
        return earliest + int(powers.argmin()), 0 if is_pause else self._frames(cutting.margin)

    def read(self, samples: np.ndarray, last: bool) -> list[Window]:
        """After the last samples it starts anew."""
        windows = []
        self._pending = np.concatenate([self._pending, samples])
        while len(self._pending) > self._frames(self._cutting.longest) * self._stride:
            cut, margin = self._next_cut()
            windows.append(Window(self._pending[: (cut + margin) * self._stride], self._scored, cut))
            self._pending = self._pending[(cut - margin) * self._stride :]
            self._scored = margin
        if last:
            if len(self._pending) >= _LEAST_SECONDS * self._sample_rate:
                windows.append(Window(self._pending, self._scored, None))
            self._pending = self._pending[:0]
            self._scored = 0
        return windows
