"""What an encoder reads of a recording."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lvwfst.base.problems import Error

_NEMO_LOG_GUARD = 2**-24  # Is added to each energy


def checked_bins(name: str, bins: object) -> int:
    if not (isinstance(bins, int) and 3 <= bins <= 512):
        raise Error(f"{name}: it reads {repr(bins)[:30]} mel bins, outside 3 to 512. Give a speech model.")
    return bins


class Features(ABC):
    sample_rate = 16000
    hop = 160  # The samples from one frame to the next

    @abstractmethod
    def __call__(self, samples: np.ndarray) -> Any:
        """Those of one utterance, in the form that its encoder takes."""


@dataclass
class Waveform(Features):
    """The samples themselves, float32 [samples]."""

    normalizes: bool
    sample_rate: int
    hop = 1

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        return (samples - samples.mean()) / np.sqrt(samples.var() + 1e-7) if self.normalizes else samples


@dataclass
class Filterbank(Features):
    """Kaldi's log mel features, float32 [frames, bins], of 25 ms every 10 ms. The defaults are sherpa-onnx's."""

    bins: int
    sample_scale: float = 1  # Some models were trained on 16-bit integers.
    window: str = "povey"
    low_frequency: float = 20
    high_frequency: float = -400  # At or below 0, it counts from half the sample rate.
    snips_edges: bool = False
    removes_offset: bool = True
    is_librosa: bool = False  # As in NeMo: Slaney's mel scale, filters of equal area, and its guard of the log
    normalizes: bool = False  # Whether each bin gets a mean of 0 and a variance of 1

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        frames = self.stream().read(samples, last=True)
        return (frames - frames.mean(axis=0)) / (frames.std(axis=0) + 1e-5) if self.normalizes else frames

    def stream(self) -> "FilterbankStream":
        import kaldi_native_fbank as knf

        options = knf.FbankOptions()
        options.frame_opts.samp_freq = self.sample_rate
        options.frame_opts.dither = 0
        options.frame_opts.window_type = self.window
        options.frame_opts.snip_edges = self.snips_edges
        options.frame_opts.remove_dc_offset = self.removes_offset
        options.use_log_fbank = not self.is_librosa
        options.mel_opts.num_bins = self.bins
        options.mel_opts.is_librosa = self.is_librosa
        options.mel_opts.low_freq = self.low_frequency
        options.mel_opts.high_freq = self.high_frequency
        return FilterbankStream(self, knf.OnlineFbank(options))


class FilterbankStream:
    """Computes one recording's frames as its samples come. They are not normalized."""

    def __init__(self, settings: Filterbank, bank: Any) -> None:
        self._settings = settings
        self._bank = bank  # kaldi-native-fbank's
        self._given = 0

    def read(self, samples: np.ndarray, last: bool) -> np.ndarray:
        """The new ones, float32 [frames, bins]."""
        self._bank.accept_waveform(self._settings.sample_rate, (samples * self._settings.sample_scale).tolist())
        if last:
            self._bank.input_finished()
        ready = self._bank.num_frames_ready
        frames = np.array(list(map(self._bank.get_frame, range(self._given, ready))), np.float32)
        self._bank.pop(len(frames))
        self._given = ready
        frames = frames.reshape(-1, self._settings.bins)
        return np.log(frames + _NEMO_LOG_GUARD) if self._settings.is_librosa else frames


def _slaney_corners(count: int, highest: float) -> np.ndarray:
    """Frequencies from 0 on, evenly spaced on Slaney's mel scale, which is linear up to 1 kHz, or 15 mel."""
    step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(highest / 1000) / step, count)
    return np.where(mels < 15, mels * 1000 / 15, 1000 * np.exp((mels - 15) * step))


class MelFilters:
    """Triangles, each over three neighbouring `corners`. They are narrow, so only their weights above 0 are kept."""

    def __init__(self, corners: np.ndarray, frequencies: np.ndarray, heights: np.ndarray) -> None:
        triangles = np.array([np.interp(frequencies, corners[at : at + 3], (0, 1, 0)) for at in range(len(heights))])
        is_kept = triangles > 0
        is_kept[:, 0] |= ~is_kept.any(axis=1)  # `reduceat` has no empty sums.
        filters, self._columns = np.nonzero(is_kept)
        self.weights = (triangles * heights[:, None])[is_kept].astype(np.float32)
        self._starts = np.searchsorted(filters, range(len(heights)))

    def energies(self, frames: np.ndarray) -> np.ndarray:
        """From windowed samples, float32 [frames, FFT size], to [frames, bins]."""
        spectrum = np.fft.rfft(frames)
        power = np.square(spectrum.real) + np.square(spectrum.imag)
        return np.add.reduceat(power[:, self._columns] * self.weights, self._starts, axis=1)


class NemoSpectrogram(Features):
    """The log mel features that NeMo trains on, float32 [frames, bins]. transformers and onnx-asr compute the same."""

    _FFT_SIZE = 512
    _WINDOW_SIZE = 400

    def __init__(self, bins: int, normalizes: bool = True) -> None:
        self.normalizes = normalizes
        corners = _slaney_corners(bins + 2, self.sample_rate / 2)
        frequencies = np.fft.rfftfreq(self._FFT_SIZE, 1 / self.sample_rate)
        self._filters = MelFilters(corners, frequencies, heights=2 / (corners[2:] - corners[:-2]))
        self._window = np.pad(np.hanning(self._WINDOW_SIZE), (self._FFT_SIZE - self._WINDOW_SIZE) // 2).astype("f4")

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        emphasized = np.append(samples[:1], samples[1:] - 0.97 * samples[:-1]).astype(np.float32)
        frames = sliding_window_view(np.pad(emphasized, self._FFT_SIZE // 2), self._FFT_SIZE)[:: self.hop]
        logs = np.log(self._filters.energies(frames[: len(samples) // self.hop] * self._window) + _NEMO_LOG_GUARD)
        if not self.normalizes:
            return logs
        # In float32, a bin that never changes would be left with its mean's rounding error, much enlarged.
        centred = logs - logs.mean(axis=0, dtype=np.float64).astype(np.float32)
        return centred / (centred.std(axis=0, ddof=1) + 1e-5)
