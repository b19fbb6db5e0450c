"""Finds the channels that are wired the other way round, and would cancel another in an average."""

import numpy as np

# A channel starts to oppose another below the first correlation, and stops above the second.
_OPPOSED, _NO_LONGER_OPPOSED = -0.5, -0.2
# A fainter copy cancels little, and may be an echo on the other side of a call.
_ECHO_GAIN = -0.4
_STEP_SECONDS, _CORRELATION_SECONDS = 0.5, 1.0
_LONGEST_DELAY_SECONDS = 0.01  # Between two microphones
_LEAST_SECONDS = 0.1  # Fewer samples correlate by chance.


def _is_inverted(pair: np.ndarray, rate: int) -> bool:
    """Whether one of [2, samples] is like the other's negative. A delay too can make them correlate negatively."""
    first, second = np.fft.rfft(pair * np.hanning(pair.shape[1]))
    cross = first * second.conj()
    # Partly whitened, so that the peak at the delay stands out from those of the pitch
    by_delay = np.fft.irfft(cross / np.sqrt(np.abs(cross) + 1e-30), pair.shape[1])
    most = round(_LONGEST_DELAY_SECONDS * rate)
    near = np.roll(by_delay, most)[: 2 * most + 1]
    return bool(-near.min() > near.max())


class Polarity:
    """Finds the channels that would cancel the leading one, which is the first of the loudest."""

    def __init__(self, rate: int, count: int) -> None:
        self._rate = rate
        self._step = round(_STEP_SECONDS * rate)
        self._latest = np.empty((count, 0), np.float32)  # A step's samples, though a stream's chunks be shorter
        self._products = np.zeros((count, count))  # The channels' covariance, in which the past fades
        self._is_opposed = np.zeros(count, bool)
        self._leader = 0

    def opposed(self, channels: np.ndarray, is_kept: np.ndarray) -> np.ndarray:
        """bool [channels]: those that are opposed anywhere in the next [channels, samples]."""
        found = np.zeros_like(is_kept)
        for first in range(0, channels.shape[1], self._step):
            self._hear(channels[:, first : first + self._step], is_kept)
            found |= self._is_opposed
        found[self._leader] = False
        return found

    def _hear(self, channels: np.ndarray, is_kept: np.ndarray) -> None:
        self._latest = np.concatenate([self._latest, channels], axis=1)[:, -self._step :]
        mean = self._latest.mean(axis=1, keepdims=True)
        centred = channels - mean
        self._products *= np.exp(-channels.shape[1] / self._rate / _CORRELATION_SECONDS)
        self._products += centred @ centred.T
        if self._latest.shape[1] < _LEAST_SECONDS * self._rate:
            return
        powers = self._products.diagonal() * is_kept
        leader = self._leader = int(np.argmax(is_kept & (powers >= powers.max() / 2)))
        correlations = self._products[leader] / np.sqrt(powers[leader] * powers + 1e-60) * is_kept
        gains = self._products[leader] / (powers[leader] + 1e-30)
        self._is_opposed &= (correlations < _NO_LONGER_OPPOSED) & (gains < _ECHO_GAIN / 2)
        for other in np.flatnonzero((correlations < _OPPOSED) & (gains < _ECHO_GAIN) & ~self._is_opposed):
            self._is_opposed[other] = _is_inverted((self._latest - mean)[[leader, other]], self._rate)
