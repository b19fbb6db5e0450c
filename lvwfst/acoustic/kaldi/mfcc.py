"""Mel cepstra as Kaldi's compute-mfcc-feats makes them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lvwfst.acoustic.features.local_mean import DECIBELS_PER_LOG, Energy
from lvwfst.acoustic.features.spectra import spectra_of
from lvwfst.audio import SAMPLE_RATES
from lvwfst.base.problems import Error
from lvwfst.formats.kaldi.options import OptionFile

MAX_FRAME_SAMPLES, MAX_MEL_BINS = 1 << 15, 512
# Few enough frames at a time for their samples to stay in cache
_BATCH_SAMPLES = 1 << 16
_LEAST_ENERGY = np.finfo(np.float32).eps
# These change nothing in one recording's features, short of vocal tract warping, which is refused.
_IGNORED = (
    *("allow_downsample", "allow_upsample", "max_feature_vectors", "vtln_low", "vtln_high", "debug_mel"),
    *("min_duration", "verbose", "print_args"),
)
# From the angle of each sample, 0 to 2π, and the Blackman coefficient
_WINDOWS: dict[str, Callable[[np.ndarray, float], np.ndarray]] = {
    "povey": lambda angle, _: (0.5 - 0.5 * np.cos(angle)) ** 0.85,
    "hanning": lambda angle, _: 0.5 - 0.5 * np.cos(angle),
    "hamming": lambda angle, _: 0.54 - 0.46 * np.cos(angle),
    "sine": lambda angle, _: np.sin(angle / 2),
    "rectangular": lambda angle, _: np.ones_like(angle),
    "blackman": lambda angle, share: share - 0.5 * np.cos(angle) + (0.5 - share) * np.cos(2 * angle),
}


@dataclass(frozen=True)
class MfccOptions:
    """The flags of an mfcc.conf, with Kaldi's defaults."""

    sample_frequency: float = 16000.0
    frame_length: float = 25.0  # Milliseconds
    frame_shift: float = 10.0
    snip_edges: bool = True
    dither: float = 1.0
    remove_dc_offset: bool = True
    preemphasis_coefficient: float = 0.97
    window_type: str = "povey"
    blackman_coeff: float = 0.42
    round_to_power_of_two: bool = True
    num_mel_bins: int = 23
    low_freq: float = 20.0
    high_freq: float = 0.0  # Up to 0, it counts down from half the sample rate.
    num_ceps: int = 13
    cepstral_lifter: float = 22.0
    use_energy: bool = True
    raw_energy: bool = True
    energy_floor: float = 0.0
    htk_compat: bool = False

    def samples_in(self, milliseconds: float) -> int:
        return int(min(self.sample_frequency * 0.001 * milliseconds, 1e9))

    def frame_seconds(self, subsampling: int) -> float:
        return self.samples_in(self.frame_shift) * subsampling / self.sample_frequency

    @property
    def energy(self) -> Energy:
        # Without the log energy in its place, the first cepstrum is this many times the mean of the bands' own.
        gain = 1 if self.use_energy else np.sqrt(self.num_mel_bins * (2 if self.htk_compat else 1))
        return Energy(-1 if self.htk_compat else 0, DECIBELS_PER_LOG / gain)

    @property
    def top_frequency(self) -> float:
        return self.high_freq if self.high_freq > 0 else self.sample_frequency / 2 + self.high_freq


def _checked_options(config: OptionFile) -> MfccOptions:
    own = config.settings(MfccOptions, _IGNORED)
    is_rate = SAMPLE_RATES[0] <= own.sample_frequency <= SAMPLE_RATES[-1] and own.sample_frequency.is_integer()
    is_sound = {
        "sample-frequency": is_rate,
        "frame-shift or frame-length": is_rate
        and min(own.frame_shift, own.frame_length) > 0
        and 1 < own.samples_in(own.frame_shift) <= own.samples_in(own.frame_length) <= MAX_FRAME_SAMPLES,
        "window-type": own.window_type in _WINDOWS and abs(own.blackman_coeff) <= 1,
        "low-freq or high-freq": 0 <= own.low_freq < own.top_frequency <= own.sample_frequency / 2,
        "num-ceps or num-mel-bins": 0 < own.num_ceps <= own.num_mel_bins <= MAX_MEL_BINS,
        "preemphasis-coefficient": 0 <= own.preemphasis_coefficient <= 1,
        "dither, energy-floor or cepstral-lifter": all(
            value == 0 or 1e-20 < abs(value) < 1e9 for value in (own.dither, own.energy_floor, own.cepstral_lifter)
        ),
    }
    if flags := next((flags for flags, holds in is_sound.items() if not holds), None):
        raise Error(f"{config.name}:1: its {flags} is out of range. Give the file that the model was trained with.")
    return own


def _mel(hertz: np.ndarray | float) -> np.ndarray:
    return 1127 * np.log1p(np.divide(hertz, 700))


class MfccComputer:
    """The tables of one mfcc.conf. Threads may share them."""

    def __init__(self, config: OptionFile) -> None:
        self.name, self.options = config.name, _checked_options(config)
        own = self.options
        self.sample_rate = int(own.sample_frequency)
        self.length, self.step = own.samples_in(own.frame_length), own.samples_in(own.frame_shift)
        self.fft_size = 1 << (self.length - 1).bit_length() if own.round_to_power_of_two else self.length
        angles = np.linspace(0, 2 * np.pi, self.length)
        self._window = _WINDOWS[own.window_type](angles, own.blackman_coeff).astype(np.float32)
        self._lay_out_filters()
        self._transform = self._cosine_transform()

    def _lay_out_filters(self) -> None:
        """A triangle is a run of the FFT's bins with their weights. The runs of all are laid end to end."""
        own = self.options
        edges = np.linspace(_mel(own.low_freq), _mel(own.top_frequency), own.num_mel_bins + 2)
        bins = _mel(np.arange(self.fft_size // 2) * own.sample_frequency / self.fft_size)
        weights = 1 - np.abs(bins - edges[1:-1, None]) / (edges[1] - edges[0])
        filters, self._bins = np.nonzero(weights > 0)
        if len(np.unique(filters)) < own.num_mel_bins:
            raise Error(f"{self.name}:1: its num-mel-bins is so high that a bin is empty. Lower it.")
        self._weights = weights[filters, self._bins].astype(np.float32)
        self._first_bins = np.searchsorted(filters, np.arange(own.num_mel_bins))

    def _cosine_transform(self) -> np.ndarray:
        """From log energies to liftered cepstra: [coefficients, bands]."""
        own = self.options
        bands, index = own.num_mel_bins, np.arange(own.num_ceps)[:, None]
        transform = np.sqrt(2 / bands) * np.cos(np.pi / bands * index * (np.arange(bands) + 0.5))
        transform[0] /= 1 if own.htk_compat else np.sqrt(2)
        if own.cepstral_lifter:
            transform *= 1 + own.cepstral_lifter / 2 * np.sin(np.pi * index / own.cepstral_lifter)
        return transform.astype(np.float32)

    def of_frames(self, frames: np.ndarray) -> np.ndarray:
        """From [frames, samples] to [frames, coefficients]."""
        own = self.options
        if own.remove_dc_offset:
            frames = frames - frames.mean(axis=1, keepdims=True)
        emphasized, emphasis = np.empty(frames.shape, np.float32), np.float32(own.preemphasis_coefficient)
        np.multiply(frames[:, :-1], -emphasis, out=emphasized[:, 1:])
        emphasized[:, 0] = -emphasis * frames[:, 0]
        emphasized += frames
        spectra = spectra_of(emphasized, self._window, self.fft_size)
        powers = np.square(spectra.real) + np.square(spectra.imag)
        bands = np.add.reduceat(powers.take(self._bins, axis=1) * self._weights, self._first_bins, axis=1)
        # Unlike BLAS, einsum starts no threads.
        cepstra = np.einsum("fb,cb->fc", np.log(np.maximum(bands, _LEAST_ENERGY)), self._transform)
        if own.use_energy:
            measured = frames if own.raw_energy else emphasized * self._window
            energies = np.einsum("fs,fs->f", measured, measured)
            cepstra[:, 0] = np.log(np.maximum(energies, max(np.float32(own.energy_floor), _LEAST_ENERGY)))
        return np.roll(cepstra, -1, axis=1) if own.htk_compat else cepstra


class MfccReader:
    """Gives the raw cepstra of one recording's samples as they come."""

    def __init__(self, computer: MfccComputer) -> None:
        self._computer = computer
        self._start()

    def _start(self) -> None:
        computer = self._computer
        self._pending = np.zeros(0, np.float32)
        self._samples = self._frames = 0
        # Without snipped edges, frame t is centred on the middle of step t, and the recording is mirrored at its ends.
        self._lead = 0 if computer.options.snip_edges else computer.length // 2 - computer.step // 2
        # Kaldi's dither differs from run to run. Ours is seeded, and added once to each sample.
        self._noise = np.random.default_rng(0)

    def read(self, block: np.ndarray, last: bool) -> list[np.ndarray]:
        """After the last samples it starts anew."""
        own, samples = self._computer, block * np.float32(1 << 15)
        if own.options.dither:
            samples += self._noise.standard_normal(len(samples), np.float32) * np.float32(own.options.dither)
        self._pending, self._samples = np.concatenate([self._pending, samples]), self._samples + len(samples)
        if not own.options.snip_edges:
            self._mirror(last)
        batches = []
        if len(self._pending) >= own.length:
            frames = sliding_window_view(self._pending, own.length)[:: own.step]
            self._pending, self._frames = self._pending[len(frames) * own.step :], self._frames + len(frames)
            size = max(1, _BATCH_SAMPLES // own.fft_size)
            batches = [own.of_frames(frames[at : at + size]) for at in range(0, len(frames), size)]
        if last:
            self._start()
        return [np.concatenate(batches)] if batches else []

    def _mirror(self, last: bool) -> None:
        own, before, after = self._computer, 0, 0
        if last or len(self._pending) >= own.length:
            before, self._lead = self._lead, 0
        if last:
            due = (self._samples + own.step // 2) // own.step - self._frames
            after = max((due - 1) * own.step + own.length - before - len(self._pending), 0) if due > 0 else 0
        if len(self._pending):
            self._pending = np.pad(self._pending, (before, after), "symmetric")
