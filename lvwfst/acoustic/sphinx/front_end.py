"""Sphinx features: mel cepstra with their differences over time."""

from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lvwfst.acoustic.features.context import ContextReader
from lvwfst.acoustic.features.spectra import spectra_of
from lvwfst.acoustic.sphinx._kernels import CepstrumStream
from lvwfst.acoustic.sphinx.feature_settings import FeatureSettings, load_feature_settings
from lvwfst.base.problems import Error
from lvwfst.formats.sphinx.parameters import read_array

# The furthest that a difference looks, in frames.
REACH = 4
# Bounds the memory of one batch of transforms, whatever the frame rate and the FFT size.
_BATCH_SAMPLES = 1 << 21
_LARGEST_PROJECTION = 1e6


def mel_filters(settings: FeatureSettings, fft_size: int) -> np.ndarray:
    """Triangles, evenly spaced in mel: [bands, bins]."""
    low, high = np.log1p(np.array([settings.lowerf, settings.upperf]) / 700)
    step, spread = (high - low) / (settings.nfilt + 1), 2 if settings.doublebw else 1
    edges = 700 * np.expm1(low + step * (np.arange(settings.nfilt)[:, None] + spread * np.arange(3) + 1 - spread))
    bin_width = settings.samprate / fft_size
    if settings.round_filters:
        edges = np.floor(edges / bin_width + 0.5) * bin_width
    left, peak, right = edges.T[:, :, None]
    hertz = np.arange(fft_size // 2 + 1) * bin_width
    rising, falling = (hertz - left) / np.maximum(peak - left, 1e-9), (right - hertz) / np.maximum(right - peak, 1e-9)
    filters = np.maximum(np.minimum(rising, falling), 0)
    filters[:, -1] = 0
    return (filters * 2 / np.maximum(right - left, 1e-9) if settings.unit_area else filters).astype(np.float32)


def cosine_transform(settings: FeatureSettings) -> np.ndarray:
    """From log energies to liftered cepstra: [coefficients, bands]."""
    bands, index = settings.nfilt, np.arange(settings.ncep)[:, None]
    transform = np.cos(np.pi / bands * index * (np.arange(bands) + 0.5))
    if settings.transform == "legacy":
        transform[:, 0] /= 2
        transform /= bands
    else:
        transform *= np.sqrt(2 / bands)
        transform[0] /= np.sqrt(2) if settings.transform == "dct" else 1
    if settings.lifter:
        transform *= 1 + settings.lifter // 2 * np.sin(np.pi * index / settings.lifter)
    return transform.astype(np.float32)


def dynamic_features(kind: str, cepstra: np.ndarray) -> list[np.ndarray]:
    """The feature streams of all but the first and last REACH frames."""

    def at(offset: int) -> np.ndarray:
        return cepstra[REACH + offset : len(cepstra) - REACH + offset]

    plain, delta, long_delta = at(0), at(2) - at(-2), at(4) - at(-4)
    second = (at(3) - at(-1)) - (at(1) - at(-3))
    if kind.startswith("1s_c"):
        parts = {"c": plain, "d": delta, "ld": long_delta, "dd": second}
        return [np.hstack([parts[name] for name in kind.split("_")[1:]])]
    energy = np.column_stack([plain[:, 0], delta[:, 0], second[:, 0]])
    if kind == "s2_4x":
        return [plain[:, 1:], np.hstack([delta[:, 1:], long_delta[:, 1:]]), energy, second[:, 1:]]
    return [np.hstack([plain[:, 1:], delta[:, 1:], energy, second[:, 1:]])]


class FrontEnd:
    """Turns samples into the features that a model folder describes. Threads may share one."""

    def __init__(self, folder: Path) -> None:
        self.settings = settings = load_feature_settings(folder / "feat.params")
        self.step = int(settings.samprate / settings.frate + 0.5)
        self.window = np.hamming(settings.window_samples).astype(np.float32)
        self.fft_size = settings.nfft or 1 << (len(self.window) - 1).bit_length()
        self.filters, self.transform = mel_filters(settings, self.fft_size), cosine_transform(settings)
        self.projection = None
        if (folder / "feature_transform").exists():
            self.projection = read_array(folder / "feature_transform")[0, : settings.ldadim or None]
            if np.abs(self.projection).max() > _LARGEST_PROJECTION:
                raise Error(f"{folder / 'feature_transform'}: its values are too large. Copy the model again.")
        try:
            self.widths = [stream.shape[1] for stream in self.streams(np.zeros((2 * REACH + 1, settings.ncep)))]
        except (IndexError, ValueError):
            raise Error(f"{folder}: -svspec or feature_transform does not fit -feat. Mend feat.params.") from None

    def streams(self, cepstra: np.ndarray) -> list[np.ndarray]:
        streams = dynamic_features(self.settings.feat, cepstra)
        if self.projection is not None:
            # Unlike BLAS, einsum starts no threads.
            streams = [np.einsum("fi,oi->fo", np.hstack(streams), self.projection)]
        return [streams[0][:, list(chosen)] for chosen in self.settings.svspec] or streams

    def feature_reader(self) -> ContextReader:
        return ContextReader(lambda cepstra: np.hstack(self.streams(cepstra)), REACH, REACH)


class CepstrumReader:
    """Yields the raw cepstra of samples as they come."""

    def __init__(self, front_end: FrontEnd) -> None:
        self._front_end = front_end
        self._stream = CepstrumStream(front_end.filters, front_end.transform, front_end.settings.remove_noise)
        self._start()

    def _start(self) -> None:
        self._previous, self._pending, self._started = np.zeros(1, np.float32), np.zeros(0, np.float32), False

    def _of_frames(self, frames: np.ndarray) -> np.ndarray:
        if self._front_end.settings.remove_dc:
            frames = frames - frames.mean(axis=1, keepdims=True)
        return self._stream.compute(spectra_of(frames, self._front_end.window, self._front_end.fft_size))

    def read(self, block: np.ndarray, last: bool) -> list[np.ndarray]:
        return self._whole_frames(block) + (self._finish() if last else [])

    def _whole_frames(self, block: np.ndarray) -> list[np.ndarray]:
        own = self._front_end
        samples = np.concatenate([self._previous, block * np.float32(1 << 15)])
        emphasized = samples[1:] - np.float32(own.settings.alpha) * samples[:-1]
        self._previous, self._pending = samples[-1:], np.concatenate([self._pending, emphasized])
        if len(self._pending) < len(own.window):
            return []
        frames = sliding_window_view(self._pending, len(own.window))[:: own.step]
        self._pending, self._started = self._pending[len(frames) * own.step :], True
        return list(map(self._of_frames, np.array_split(frames, -(-len(frames) * own.fft_size // _BATCH_SAMPLES))))

    def _finish(self) -> list[np.ndarray]:
        """A last frame, filled with zeros, covers the remainder. It may then read on, with the noise that it knows."""
        last = np.pad(self._pending, (0, len(self._front_end.window) - len(self._pending)))
        cepstra = [self._of_frames(last[None])] if self._started and len(self._pending) else []
        self._start()
        return cepstra
