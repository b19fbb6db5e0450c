"""Estimates the mean and the variance of cepstra around each step of a recording, from the speech near it.

A model was trained on utterances of one speaker, with little silence, each less its own mean. So:

- Steps count less the further away they are, and a pause adds to the distance, as the speaker may change in it.
- Only the start of a pause counts at all, so the speech on its two sides stays in reach however long it is.
- Quiet steps drag the mean no further below the speech than an utterance's own pauses do. Hiss thus counts little, and
  loud noise in full, which fits it better.
"""

from typing import NamedTuple

import numpy as np

from lvwfst.acoustic.features.pauses import STEADY_DECIBELS

# For each unit of the natural log of a power
DECIBELS_PER_LOG = 10 / np.log(10)

# A step's weight falls by a factor of e over this distance. It and the next four were chosen on dev.
_MEMORY_STEPS = 60
_PAUSE_DISTANCE = 60
_COUNTED_PAUSE_STEPS = 10
_MOST_DRAG_DECIBELS = 10.0
# In loud noise, where levels span few dB, what seems a pause is mostly a lull, and adds no distance.
_NOISY_TO_CLEAN_SPANS = (28, 38)
_MOST_QUIET_SHARE = 0.8
_REACH_STEPS = 100
# A step is quiet in this lowest share of the way from the floor to the peak.
_QUIET_LEVEL = 0.4
# A peak or a floor counts as this much less extreme for each `_MEMORY_STEPS` of distance.
_FADING_DECIBELS = 5.0
# While there is only hiss, speech is expected this far above it, which is this many of its standard deviations.
_SPEECH_DECIBELS = 25.0
_SPEECH_DEVIATIONS = 1.5


class Energy(NamedTuple):
    """Where a frame of cepstra tells how loud it is."""

    column: int
    decibels: float  # For each unit of that column


def _row_sums(values: np.ndarray) -> np.ndarray:
    return np.asarray(values.sum(axis=1, keepdims=True))


def _shares(levels: np.ndarray, distances: np.ndarray, is_seen: np.ndarray) -> np.ndarray:
    """How much each neighbour counts. All are [steps, neighbours], and each row of the result sums to 1."""
    peak = (levels - _FADING_DECIBELS * distances).max(axis=1, keepdims=True)
    floor = (levels + _FADING_DECIBELS * distances).min(axis=1, keepdims=True)
    is_quiet = levels < np.minimum(floor + _QUIET_LEVEL * (peak - floor), peak)
    weights = np.exp(-distances) * is_seen
    quiet_share = _row_sums(weights * is_quiet) / _row_sums(weights)
    loud = weights * ~is_quiet
    loud /= _row_sums(loud)
    quiet = weights * is_quiet
    quiet /= np.maximum(_row_sums(quiet), np.finfo(float).tiny)
    depth = _row_sums((loud - quiet) * levels)
    most_share = _MOST_DRAG_DECIBELS / np.maximum(depth, _MOST_DRAG_DECIBELS / _MOST_QUIET_SHARE)
    quiet_share = np.minimum(quiet_share, most_share)
    return np.asarray(quiet_share * quiet + (1 - quiet_share) * loud)


class LocalMoments:
    """The steps that count, in order. A step's moments are the means of its cepstra and of their squares."""

    def __init__(self, size: int, energy: Energy) -> None:
        self._energy = energy
        self._moments = np.zeros((0, 2, size))
        self._pauses = np.zeros(0, int)  # How many have ended by each step
        self._forgotten = 0

    def add(self, moments: np.ndarray, quiet_runs: np.ndarray, is_onset: np.ndarray) -> np.ndarray:
        """Takes steps, with what a `PauseFinder` says of them. Returns their numbers, which stand still in a pause."""
        counts = quiet_runs <= _COUNTED_PAUSE_STEPS
        numbers = self._forgotten + len(self._pauses) + np.cumsum(counts) - 1
        self._pauses = np.concatenate([self._pauses, self._pauses[-1:].sum() + np.cumsum(is_onset[counts])])
        self._moments = np.concatenate([self._moments, moments[counts]])
        return np.asarray(numbers)

    def forget_before(self, number: int) -> None:
        """Drops what is out of that step's reach."""
        count = max(number - _REACH_STEPS - self._forgotten, 0)
        self._moments = self._moments[count:]
        self._pauses = self._pauses[count:]
        self._forgotten += count

    def around(self, numbers: np.ndarray, horizons: np.ndarray) -> np.ndarray:
        """The moments to normalize these steps by, [steps, 2, cepstra]. Each sees no step beyond its horizon."""
        centres = numbers[:, None] - self._forgotten
        wanted = centres + np.arange(-_REACH_STEPS, min((horizons - numbers).max(), _REACH_STEPS) + 1)
        near = wanted.clip(0, horizons[:, None] - self._forgotten)
        levels = self._moments[near, 0, self._energy.column] * self._energy.decibels
        span = np.ptp(levels, axis=1)
        pause_distance = np.interp(span, _NOISY_TO_CLEAN_SPANS, (0, _PAUSE_DISTANCE))[:, None]
        pauses = np.abs(self._pauses[near] - self._pauses[centres])
        distances = (np.abs(near - centres) + pause_distance * pauses) / _MEMORY_STEPS
        # Unlike BLAS, einsum starts no threads.
        moments = np.einsum("sn,snmc->smc", _shares(levels, distances, near == wanted), self._moments[near])

        # Less its own mean, hiss would be as loud as speech, and become words.
        rise = (span < STEADY_DECIBELS) * _SPEECH_DECIBELS / self._energy.decibels
        mean, square = moments[:, :, self._energy.column].T
        square += 2 * mean * rise + rise**2 + (rise / _SPEECH_DEVIATIONS) ** 2
        mean += rise
        return np.asarray(moments)
