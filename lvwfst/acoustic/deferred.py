"""Frames that wait to be scored."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np


class DeferredScores(ABC):
    """It stands in the place of a block of scores, which are many times the size of their features.

    So the thread that searches the frames can score them, and a long recording can be dealt out to several.
    """

    features: np.ndarray  # float32 [frames, dimensions]

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """Frames and columns."""

    @abstractmethod
    def __getitem__(self, frames: slice) -> Self: ...

    @abstractmethod
    def compute(self) -> tuple[np.ndarray, int]:
        """All the scores, and how many of them were computed in full."""

    def __len__(self) -> int:
        return self.shape[0]

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def nbytes(self) -> int:
        return self.features.nbytes
