"""From a recording's channels to one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lvwfst.problems import Error, log, option, require_count

MAX_CHANNELS = 1024
# The sum of unrelated channels has the sum of their powers. Far less than that means opposite polarity.
_CANCELLED_POWER, _CANCELLED_SECONDS = 0.2, 0.5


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


class Mixer:
    """Picks a channel of one recording, or else averages them."""

    def __init__(self, name: str, channel: Channel | None = None, warn: Callable[[str], None] = log.warning) -> None:
        self._name, self._channel, self._warn = name, channel, warn
        self._may_be_mono = bool(channel and channel.may_be_mono)
        self._cancelled_seconds = 0.0

    def mono(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """`samples` is float32 [samples, channels]."""
        count = samples.shape[1]
        if count == 1 and (self._may_be_mono or not self._channel):
            return samples[:, 0]
        if not self._channel:
            return self._average(np.ascontiguousarray(samples.T), rate)
        if self._channel.number >= count:
            raise Error(
                f"{self._name}: it has no channel {self._channel.number}. "
                f"Channels count from 0, and its last is {count - 1}."
            )
        self._may_be_mono = True  # A broadcast may go on in mono.
        return np.ascontiguousarray(samples[:, self._channel.number])

    def _average(self, channels: np.ndarray, rate: int) -> np.ndarray:
        """`channels` is [channels, samples]."""
        average = channels.mean(axis=0, dtype=np.float32)
        if self._cancelled_seconds < _CANCELLED_SECONDS and len(average):
            if average.var() * len(channels) ** 2 < _CANCELLED_POWER * channels.var(axis=1).sum():
                self._cancelled_seconds += len(average) / rate
            if self._cancelled_seconds >= _CANCELLED_SECONDS:
                self._warn(
                    f"{self._name}: its channels cancel each other when they are averaged, so speech is lost. "
                    f"Pick one with {option('channel', 0)}."
                )
        return average
