"""Cuts a recording's features into blocks whose senones can be scored each on its own."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lvwfst.acoustic.deferred import DeferredScores
from lvwfst.acoustic.model import Scoring
from lvwfst.acoustic.sphinx._kernels import FULL_FRAME_STEP, score_senones
from lvwfst.acoustic.sphinx.mixtures import Mixtures

# Long enough to repay reading the weights, short enough for the scores to stay in cache.
BLOCK_FRAMES = 48 * FULL_FRAME_STEP


def _step(scoring: Scoring) -> int:
    return FULL_FRAME_STEP if scoring.interpolation_beam < math.inf else 1


@dataclass(frozen=True)
class DeferredSenones(DeferredScores):
    """The frames from `first` to before `end`. The features reach to a full frame on both sides of those."""

    first: int
    end: int
    mixtures: Mixtures
    scoring: Scoring

    def __len__(self) -> int:
        return self.end - self.first

    def __getitem__(self, frames: slice) -> "DeferredSenones":
        own = range(self.first, self.end)[frames]
        return replace(self, first=own.start, end=own.stop)

    def compute(self) -> tuple[np.ndarray, int]:
        step = _step(self.scoring)
        before, after = self.first // step * step, math.ceil((self.end - 1) / step) * step
        scores, count = score_senones(self.mixtures, self.features[before : after + 1], self.scoring)
        return scores[self.first - before : self.end - before], count * len(self) // max(len(scores), 1)


class SenoneBlocks:
    """Full frames are counted from the start, so the scores do not depend on how the audio is cut into chunks."""

    def __init__(self, mixtures: Mixtures, scoring: Scoring) -> None:
        self._mixtures, self._scoring = mixtures, scoring
        self._start()

    def _start(self) -> None:
        # The features from the last full frame on, and how many of them are in a block already: that one, or none
        self._held, self._given = np.empty((0, sum(self._mixtures.widths)), np.float32), 0

    def _block(self, features: np.ndarray) -> DeferredSenones:
        mixtures = self._mixtures
        first, self._given = self._given, 1
        return DeferredSenones(features, len(mixtures.stand_ins), first, len(features), mixtures, self._scoring)

    def read(self, features: list[np.ndarray], last: bool) -> Iterator[DeferredSenones]:
        """The last frame counts as a full one. It may then read on."""
        waiting = np.concatenate([self._held, *features])
        step = _step(self._scoring)
        last_full = (len(waiting) - 1) // step * step
        self._held = waiting[last_full:]
        for first in range(0, last_full, BLOCK_FRAMES):
            yield self._block(waiting[first : min(first + BLOCK_FRAMES, last_full) + 1])
        if last:
            if len(self._held) > self._given:
                yield self._block(self._held)
            self._start()
