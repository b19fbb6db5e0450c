"""Removes the mean of cepstra, and for some models their variance: over a whole utterance, or as it arrives."""

from collections.abc import Iterator

import numpy as np

from lvwfst.acoustic.sphinx.feature_settings import FeatureSettings

# A running mean waits for its first frames, moves in steps, and forgets with this time constant.
WARM_UP_FRAMES, STEP_FRAMES, MEMORY_FRAMES = 100, 10, 1000


class WholeMean:
    """Needs all the cepstra first, which take 19 MB an hour."""

    def __init__(self, settings: FeatureSettings) -> None:
        self._settings = settings
        self._blocks: list[np.ndarray] = []
        self._count, self._sums = 0.0, np.zeros((2, settings.ncep))

    def _observe(self, cepstra: np.ndarray, keep: float = 1) -> None:
        # A negative energy marks digital silence, which would drag the mean far from any speech.
        sounding = cepstra[cepstra[:, 0] >= 0].astype(float)
        if len(sounding):
            self._count = self._count * keep + len(sounding)
            self._sums = self._sums * keep + [sounding.sum(axis=0), (sounding**2).sum(axis=0)]

    def _normalized(self, cepstra: np.ndarray) -> np.ndarray:
        # Sphinx scales the variance only as part of removing the mean.
        if self._settings.cmn == "none":
            return cepstra
        mean, square = self._sums / self._count
        deviation = np.sqrt(np.maximum(square - mean**2, 1e-12)) if self._settings.varnorm else 1
        return np.asarray((cepstra - mean) / deviation, np.float32)

    def read(self, cepstra: np.ndarray) -> Iterator[np.ndarray]:
        self._observe(cepstra)
        self._blocks.append(cepstra)
        return iter(())

    def finish(self) -> Iterator[np.ndarray]:
        """Digital silence alone gives no frames."""
        return map(self._normalized, self._blocks if self._count else ())


class RunningMean(WholeMean):
    """Its steps lie at fixed frames, so the result does not depend on how the audio is cut into chunks."""

    def __init__(self, settings: FeatureSettings) -> None:
        super().__init__(settings)
        self._rest, self._is_warm = np.empty((0, settings.ncep), np.float32), False

    def read(self, cepstra: np.ndarray) -> Iterator[np.ndarray]:
        cepstra, ready = np.concatenate([self._rest, cepstra]), list[np.ndarray]()
        end = len(cepstra) - len(cepstra) % STEP_FRAMES
        self._rest = cepstra[end:]
        for first in range(0, end, STEP_FRAMES):
            self._blocks.append(cepstra[first : first + STEP_FRAMES])
            self._observe(self._blocks[-1], 1 - STEP_FRAMES / MEMORY_FRAMES)
            self._is_warm |= self._count >= WARM_UP_FRAMES
            if self._is_warm:
                ready += map(self._normalized, self._blocks)
                self._blocks = []
        return iter([np.concatenate(ready)] if ready else ())

    def finish(self) -> Iterator[np.ndarray]:
        if len(self._rest):
            super().read(self._rest)
        return super().finish()
