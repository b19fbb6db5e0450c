"""From a recording's channels to one: their average, less those that would cancel the speech or bury it in noise."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from lvwfst.formats.audio.activity import ANY_NOISE, ANY_SPEECH, STEADY_NOISE, LevelMeter, noise_limits
from lvwfst.problems import Error, log, option, require_count

MAX_CHANNELS = 1024
# This much is heard before any is mixed, so that noise is left out from the start. Live audio waits only in doubt.
_AHEAD_SECONDS, _MOST_AHEAD_NUMBERS = 10, 1 << 23
_BLOCK_SECONDS = 2  # One mix serves for this long at most.
_LEAST_SECONDS = 0.1  # Less shows neither a level nor a correlation.

# A channel starts to oppose another below the first correlation, and stops above the second.
_OPPOSED, _NO_LONGER_OPPOSED = -0.5, -0.2
_STEP_SECONDS, _CORRELATION_SECONDS = 0.5, 1.0
_LONGEST_DELAY_SECONDS = 0.01  # Between two microphones

# Noise does harm if it is this far above that of the speech's own channel, and no further than this below the speech.
_NOISIER_DB, _HARMLESS_DB = 3, 35
# After the first speech, and after it opens, a live channel gets this long to show that it has speech too.
_TRIAL_SECONDS = 0.5
# Speech shows only after a syllable. So while a channel is shut, this much is held back for when it opens.
_ONSET_SECONDS = 0.3


class Channel(NamedTuple):
    number: int  # From 0, as in Kaldi
    may_be_mono: bool = False  # For the side of a call, which a command in wav.scp may have picked already

    @classmethod
    def of(cls, number: int | None) -> "Channel | None":
        """From the keyword `channel`."""
        if number is None:
            return None
        require_count("channel", number, least=0, most=MAX_CHANNELS - 1)
        return cls(int(number))


def _is_inverted(pair: np.ndarray, rate: int) -> bool:
    """Whether one of [2, samples] is like the other's negative. A delay too can make them correlate negatively."""
    first, second = np.fft.rfft(pair * np.hanning(pair.shape[1]))
    cross = first * second.conj()
    # Partly whitened, so that the peak at the delay stands out from those of the pitch
    by_delay = np.fft.irfft(cross / np.sqrt(np.abs(cross) + 1e-30), pair.shape[1])
    most = round(_LONGEST_DELAY_SECONDS * rate)
    near = np.roll(by_delay, most)[: 2 * most + 1]
    return bool(-near.min() > near.max())


class _Polarity:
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
        self._is_opposed &= correlations < _NO_LONGER_OPPOSED
        for other in np.flatnonzero((correlations < _OPPOSED) & ~self._is_opposed):
            self._is_opposed[other] = _is_inverted((self._latest - mean)[[leader, other]], self._rate)


class _NoiseGate:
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


class _Downmix:
    """Mixes a stretch of a recording that has one rate and one number of channels."""

    def __init__(self, rate: int, count: int) -> None:
        self.rate = rate
        self.count = count
        self.gate = _NoiseGate(rate, count)
        self._polarity = _Polarity(rate, count)
        self._held = np.empty((count, 0), np.float32)

    def accept(self, samples: np.ndarray, live: bool) -> list[np.ndarray]:
        """Takes [samples, channels], and gives the blocks that are ready."""
        channels = np.ascontiguousarray(samples.T)
        self._held = np.concatenate([self._held, channels], axis=1)
        self.gate.hear(channels)
        is_full = self._held.shape[1] >= _AHEAD_SECONDS * self.rate or self._held.size >= _MOST_AHEAD_NUMBERS
        if not (live or is_full) or not self.gate.judge(may_wait=not is_full):
            return []
        kept = round(_ONSET_SECONDS * self.rate) if self.gate.limits.any() else 0
        return self._mixed(max(self._held.shape[1] - kept, 0))

    def flush(self) -> list[np.ndarray]:
        self.gate.judge(may_wait=False)
        return self._mixed(self._held.shape[1])

    def _mixed(self, size: int) -> list[np.ndarray]:
        """Takes this many of the held samples."""
        ready, self._held = np.split(self._held, [size], axis=1)
        is_kept = self.gate.limits == 0
        blocks = []
        for first in range(0, size, _BLOCK_SECONDS * self.rate):
            channels = ready[:, first : first + _BLOCK_SECONDS * self.rate]
            is_opposed = self._polarity.opposed(channels, is_kept)
            # A channel that is shut out counts as silent, so the speech is as loud before it opens as after.
            blocks.append(channels[is_kept & ~is_opposed].sum(axis=0) / np.float32((~is_opposed).sum()))
        return blocks


class Mixer:
    """Picks a channel of one recording, or else mixes them.

    For a `stream`, each call of `mono` takes the next chunk, and `flush` follows the last.
    """

    def __init__(
        self, name: str, channel: Channel | None = None, warn: Callable[[str], None] = log.warning, stream: bool = False
    ) -> None:
        self._name, self._channel, self._warn = name, channel, warn
        self._is_stream = stream
        self._may_be_mono = bool(channel and channel.may_be_mono)
        self._has_warned = False
        self._downmix: _Downmix | None = None

    def mono(self, blocks: Iterable[np.ndarray], rate: int, live: bool = False) -> Iterator[np.ndarray]:
        """From blocks of float32 [samples, channels] to blocks of [samples]. `live` ones are seldom held back."""
        for samples in blocks:
            kind = rate, samples.shape[1]
            if self._downmix and (self._downmix.rate, self._downmix.count) != kind:
                yield from self.flush()
            if self._channel or samples.shape[1] == 1:
                yield self._picked(samples)
            else:
                self._downmix = self._downmix or _Downmix(*kind)
                yield from self._downmix.accept(samples, live or self._is_stream)
                self._warn_of_noise(self._downmix.gate)
        if not self._is_stream:
            yield from self.flush()

    def flush(self) -> Iterator[np.ndarray]:
        """The blocks that were held back."""
        if downmix := self._downmix:
            self._downmix = None
            yield from downmix.flush()
            self._warn_of_noise(downmix.gate)

    def _picked(self, samples: np.ndarray) -> np.ndarray:
        count = samples.shape[1]
        if not self._channel or (count == 1 and self._may_be_mono):
            return samples[:, 0]
        if self._channel.number >= count:
            raise Error(
                f"{self._name}: it has no channel {self._channel.number}. "
                f"Channels count from 0, and its last is {count - 1}."
            )
        self._may_be_mono = True  # A broadcast may go on in mono.
        return np.ascontiguousarray(samples[:, self._channel.number])

    def _warn_of_noise(self, gate: _NoiseGate) -> None:
        """Only noise that is not steady may hide speech."""
        if gate.limits.max() > STEADY_NOISE and not self._has_warned:
            self._has_warned = True
            noisy = int(gate.limits.argmax())
            self._warn(
                f"{self._name}: channel {noisy} is left out where it seems to have only noise. "
                f"If it has speech too, decode that with {option('channel', noisy)}."
            )
