"""The short-time Fourier transform that the front ends share."""

import numpy as np


def spectra_of(frames: np.ndarray, window: np.ndarray, fft_size: int) -> np.ndarray:
    """From float32 [frames, samples] to complex64 [frames, bins]."""
    padded = np.zeros((len(frames), fft_size), np.float32)
    # Without a norm numpy works in doubles, and takes several times as long. So the window undoes one.
    np.multiply(frames, window * np.float32(fft_size), out=padded[:, : len(window)])
    return np.fft.rfft(padded, norm="forward")
