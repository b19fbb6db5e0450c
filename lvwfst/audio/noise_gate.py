"""Finds the channels that have only noise, which would bury the speech of another in an average."""

import numpy as np

from lvwfst.audio.activity import ANY_NOISE, ANY_SPEECH, STEADY_NOISE, LevelMeter, noise_limits

# Noise does harm if it is this far above that of the speech's own channel, and no further than this below the speech.
_NOISIER_DB, _HARMLESS_DB = 3, 35
# After the first speech, and after it opens, a live channel gets this long to show that it has speech too.
_TRIAL_SECONDS = 0.5
_LEAST_SECONDS = 0.1  # Less shows no level.


class NoiseGate:
    """Shuts out the channels that have only noise while another has speech, each until it has speech itself."""

    def __init__(self, rate: int, count: int) -> None:
        self._rate = rate
        self._meter = LevelMeter(rate, count)
        self._seconds = 0.0
        self._first_speech = np.inf  # When it came
        self._opened = np.full(count, -np.inf)  # When each last opened
        self.limits = np.zeros(count)  # The rise at which each opens, in dB. It is 0 for those that are open.

    def hear(self, channels: np.ndarray) -> None:
        """`channels` is [channels, samples]."""
        self._meter.hear(channels)
        self._seconds += channels.shape[1] / self._rate

    def judge(self, may_wait: bool) -> bool:
        """Opens and shuts channels by what has been heard. False if it would rather hear more first."""
        rises, floors, peaks = self._meter.activity()
        opens = (self.limits > 0) & (rises >= self.limits)
        self.limits[opens] = 0
        self._opened[opens] = self._seconds
        is_open = self.limits == 0
        speech = int(np.where(is_open, rises, -np.inf).argmax())
        if rises[speech] >= ANY_SPEECH:
            self._first_speech = min(self._first_speech, self._seconds)

        may_be_noise = is_open & (rises < ANY_NOISE) & (floors > floors.min() + _NOISIER_DB)
        is_on_trial = self._seconds < np.maximum(self._opened, self._first_speech) + _TRIAL_SECONDS
        if may_wait and (self._seconds < _LEAST_SECONDS or (may_be_noise & is_on_trial).any()):
            return False

        limits = noise_limits(rises, peaks, speech)
        does_harm = (floors > floors[speech] + _NOISIER_DB) & (floors > peaks[speech] - _HARMLESS_DB)
        shuts = is_open & (rises < limits) & does_harm
        self.limits[shuts] = np.where(rises < STEADY_NOISE, STEADY_NOISE, limits)[shuts]
        return True
