"""Finds the pauses between phrases, from how loud each tenth of a second is against those before it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

STEP_FRAMES = 10
# Sound that stays within so many dB of the noise floor is noise.
STEADY_DECIBELS = 6.0
# Above that, a step is quiet in this lowest share of the way from the floor to the recent peak.
_QUIET_SHARE = 0.3
_FLOOR_STEPS = 80
_PEAK_STEPS = 30
# Noise that has just risen is above the floor, but unlike speech it stays this flat for so long.
_FLAT_DECIBELS = 4.0
_FLAT_STEPS = 6
# Audio may start in mid-word, and then its first steps do not show the floor.
_FIRST_STEPS = 5


class PauseFinder:
    """Reads one recording's levels in order. It never looks ahead, so it serves a stream too.

    Args:
        pause_steps: So many quiet steps are a pause.
    """

    def __init__(self, pause_steps: int) -> None:
        self._pause_steps = pause_steps
        self._recent = np.zeros(0)
        self._quiet_run = pause_steps

    def note_pause(self) -> None:
        """One was cut out after the steps so far."""
        self._quiet_run = max(self._quiet_run, self._pause_steps)

    def read(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Takes the dB of one or more steps.

        Returns:
            For each, how many steps it has been quiet, and whether it is an onset: the first sound after a pause.
        """
        known = np.concatenate([self._recent, levels])
        padded = np.concatenate([np.full(_FLOOR_STEPS - 1 - len(self._recent), known[0]), known])
        windows = sliding_window_view(padded, _FLOOR_STEPS)
        floor = windows.min(axis=1)
        peak = windows[:, -_PEAK_STEPS:].max(axis=1)
        is_loud = levels > floor + np.maximum(STEADY_DECIBELS, _QUIET_SHARE * (peak - floor))
        is_loud &= np.ptp(windows[:, -_FLAT_STEPS:], axis=1) > _FLAT_DECIBELS
        is_loud[: max(_FIRST_STEPS - len(self._recent), 0)] = True
        steps = np.arange(len(levels))
        quiet_runs = steps - np.maximum.accumulate(np.where(is_loud, steps, -1 - self._quiet_run))
        is_onset = is_loud & (np.append(self._quiet_run, quiet_runs[:-1]) >= self._pause_steps)
        self._recent = known[1 - _FLOOR_STEPS :]
        self._quiet_run = int(quiet_runs[-1])
        return quiet_runs, is_onset
