"""Removes the mean of cepstra, and for some models their variance: over an utterance, a speaker, or what has come."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lvwfst.problems import Error

# A running mean waits for its first frames, moves in steps, and forgets with this time constant.
WARM_UP_FRAMES, STEP_FRAMES, MEMORY_FRAMES = 100, 10, 1000


@dataclass(frozen=True)
class Normalization:
    size: int  # Of a frame
    removes_mean: bool
    scales_variance: bool  # Only as part of removing the mean
    # Sphinx leaves out frames of negative energy, which would drag the mean far from any speech. Kaldi counts them.
    skips_silence: bool = True


class WholeMean:
    """Needs all the cepstra first, which take 19 MB an hour."""

    def __init__(self, settings: Normalization) -> None:
        self._settings = settings
        self._blocks: list[np.ndarray] = []
        self._count, self._sums = 0.0, np.zeros((2, settings.size))

    def observe(self, cepstra: np.ndarray, keep: float = 1) -> None:
        sounding = (cepstra[cepstra[:, 0] >= 0] if self._settings.skips_silence else cepstra).astype(float)
        if len(sounding):
            self._count = self._count * keep + len(sounding)
            self._sums = self._sums * keep + [sounding.sum(axis=0), (sounding**2).sum(axis=0)]

    def _normalized(self, cepstra: np.ndarray) -> np.ndarray:
        if not self._settings.removes_mean:
            return cepstra
        mean, square = self._sums / self._count
        deviation = np.sqrt(np.maximum(square - mean**2, 1e-12)) if self._settings.scales_variance else 1
        return np.asarray((cepstra - mean) / deviation, np.float32)

    def read(self, cepstra: np.ndarray) -> Iterator[np.ndarray]:
        self.observe(cepstra)
        self._blocks.append(cepstra)
        return iter(())

    def finish(self) -> Iterator[np.ndarray]:
        blocks, self._blocks = self._blocks, []
        return map(self._normalized, blocks if self._count else ())


class KnownMean(WholeMean):
    """Observes all of a speaker's speech first. Threads may then share it."""

    def observe_sums(self, name: str, statistics: np.ndarray) -> None:
        """Kaldi's CMVN statistics: a row of sums that ends in the count, and one of sums of squares."""
        size = self._settings.size
        if statistics.shape != (2, size + 1) or not (np.abs(statistics).max() < 1e100 and statistics[0, -1] >= 1):
            raise Error(
                f"{name}: these are not the CMVN statistics of {size} cepstra. Run compute_cmvn_stats.sh again."
            )
        self._count, self._sums = float(statistics[0, -1]), statistics[:, :-1].astype(float)

    def read(self, cepstra: np.ndarray) -> Iterator[np.ndarray]:
        return iter([self._normalized(cepstra)] if self._count else ())


class RunningMean(WholeMean):
    """Its steps lie at fixed frames, so the result does not depend on how the audio is cut into chunks."""

    def __init__(self, settings: Normalization) -> None:
        super().__init__(settings)
        self._rest, self._is_warm = np.empty((0, settings.size), np.float32), False

    def read(self, cepstra: np.ndarray) -> Iterator[np.ndarray]:
        cepstra, ready = np.concatenate([self._rest, cepstra]), list[np.ndarray]()
        end = len(cepstra) - len(cepstra) % STEP_FRAMES
        self._rest = cepstra[end:]
        for first in range(0, end, STEP_FRAMES):
            self._blocks.append(cepstra[first : first + STEP_FRAMES])
            self.observe(self._blocks[-1], 1 - STEP_FRAMES / MEMORY_FRAMES)
            self._is_warm |= self._count >= WARM_UP_FRAMES
            if self._is_warm:
                ready += map(self._normalized, self._blocks)
                self._blocks = []
        return iter([np.concatenate(ready)] if ready else ())

    def finish(self) -> Iterator[np.ndarray]:
        """It may then read on, with the mean that it has."""
        if len(self._rest):
            super().read(self._rest)
        self._rest = self._rest[:0]
        return super().finish()
