"""Tells the channels or tracks that have speech from those that have only noise, by how far their level rises.

Between 100 and 1,000 Hz, clean speech rises 30 dB or more above its pauses, and speech at an SNR of 0 dB about 14.
Steady noise rises less than 7 dB, and the clatter of a kitchen less than 18.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# Rises, in dB
STEADY_NOISE, ANY_NOISE = 7, 18
ANY_SPEECH, _CLEAN_SPEECH = 10, 30
# A sound that is this much fainter than another may be only its crosstalk.
_FAINTER_DB = 10
SILENCE_DB = -90  # Of full scale
_BAND_HZ = (100, 1000)
_FRAME_SECONDS, _MEMORY_SECONDS = 0.032, 20
_SYLLABLE_FRAMES = 3  # A click is shorter.
_PAUSE_PERCENTILE = 10


class Activity(NamedTuple):
    """Of a recording's channels. Each field is in dB, shaped [channels]."""

    rise: np.ndarray  # In the band of speech
    floor: np.ndarray  # Of the whole band, as is the peak
    peak: np.ndarray


def noise_limits(rises: np.ndarray, peaks: np.ndarray, speech: int) -> np.ndarray:
    """Beside the sound of the number `speech`, another is only noise if it rises less. All are [sounds], in dB."""
    if rises[speech] < ANY_SPEECH:
        return np.zeros_like(rises)
    is_clear = (rises[speech] >= _CLEAN_SPEECH) & (peaks[speech] > peaks - _FAINTER_DB)
    return np.where(is_clear, ANY_NOISE, STEADY_NOISE)


class LevelMeter:
    """Follows the levels of a recording's channels over its last seconds."""

    def __init__(self, rate: int, channels: int) -> None:
        size = round(_FRAME_SECONDS * rate)
        window = np.hanning(size)
        # Scaled so that a spectrum's powers add up to that of its frame
        self._window = (window * np.sqrt(2 / size) / np.linalg.norm(window)).astype(np.float32)
        self._band = slice(*(round(hertz * _FRAME_SECONDS) for hertz in _BAND_HZ))
        self._pending = np.empty((channels, 0), np.float32)  # Less than a frame
        # [2, channels, frames], in dB: of the band of speech, and of the whole
        self._levels = np.empty((2, channels, 0))

    def hear(self, channels: np.ndarray) -> None:
        """`channels` is [channels, samples]."""
        samples = np.concatenate([self._pending, channels], axis=1)
        size = len(self._window)
        count = samples.shape[1] // size
        self._pending = samples[:, count * size :]
        frames = samples[:, : count * size].reshape(len(samples), count, size)
        spectra = np.fft.rfft(frames * self._window)
        powers = spectra.real**2 + spectra.imag**2
        # The first two bins hold any offset of the samples.
        sums = np.array([powers[..., self._band].sum(axis=-1), powers[..., 2:].sum(axis=-1)])
        levels = 10 * np.log10(sums + 10 ** (SILENCE_DB / 10))
        self._levels = np.concatenate([self._levels, levels], axis=-1)[..., -round(_MEMORY_SECONDS / _FRAME_SECONDS) :]

    def activity(self) -> Activity:
        if self._levels.shape[-1] < _SYLLABLE_FRAMES:
            silence = np.full(len(self._pending), float(SILENCE_DB))
            return Activity(np.zeros_like(silence), silence, silence)
        floors = np.percentile(self._levels, _PAUSE_PERCENTILE, axis=-1)
        peaks = sliding_window_view(self._levels, _SYLLABLE_FRAMES, axis=-1).min(axis=-1).max(axis=-1)
        return Activity(np.maximum(peaks[0] - floors[0], 0), floors[1], peaks[1])
