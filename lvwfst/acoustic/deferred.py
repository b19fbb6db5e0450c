"""Frames that wait to be scored."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np


@dataclass(frozen=True)
class DeferredScores(ABC):
    """It stands in the place of a block of scores, which are many times the size of their features.

    So the thread that searches the frames can score them, and a long recording can be dealt out to several.
    """

    features: np.ndarray  # float32 [frames, dimensions]
    num_columns: int

    @abstractmethod
    def compute(self) -> tuple[np.ndarray, int]:
        """All the scores, and how many of them were computed in full."""

    def __len__(self) -> int:
        return len(self.features)

    def __getitem__(self, frames: slice) -> Self:
        return replace(self, features=self.features[frames])

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), self.num_columns

    @property
    def size(self) -> int:
        return len(self) * self.num_columns

    @property
    def nbytes(self) -> int:
        return self.features.nbytes
