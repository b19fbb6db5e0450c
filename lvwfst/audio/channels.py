"""From a recording's channels to one: their average, less those that would cancel the speech or bury it in noise."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from lvwfst.audio.activity import STEADY_NOISE
from lvwfst.audio.noise_gate import NoiseGate
from lvwfst.audio.polarity import Polarity
from lvwfst.base.problems import Error, log, option, require_count

MAX_CHANNELS = 1024
# This much is heard before any is mixed, so that noise is left out from the start. Live audio waits only in doubt.
_AHEAD_SECONDS, _MOST_AHEAD_NUMBERS = 10, 1 << 23
_BLOCK_SECONDS = 2  # One mix serves for this long at most.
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


class _Downmix:
    """Mixes a stretch of a recording that has one rate and one number of channels."""

    def __init__(self, rate: int, count: int) -> None:
        self.rate = rate
        self.count = count
        self.gate = NoiseGate(rate, count)
        self._polarity = Polarity(rate, count)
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
        self._name = name
        self._channel = channel
        self._warn = warn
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

    def _warn_of_noise(self, gate: NoiseGate) -> None:
        """Only noise that is not steady may hide speech."""
        if gate.limits.max() > STEADY_NOISE and not self._has_warned:
            self._has_warned = True
            noisy = int(gate.limits.argmax())
            self._warn(
                f"{self._name}: channel {noisy} is left out where it seems to have only noise. "
                f"If it has speech too, decode that with {option('channel', noisy)}."
            )
