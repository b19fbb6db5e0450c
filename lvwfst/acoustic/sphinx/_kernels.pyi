import numpy as np

from lvwfst.acoustic.sphinx.mixtures import Mixtures

class CepstrumStream:
    def __init__(self, filters: np.ndarray, transform: np.ndarray, remove_noise: bool) -> None: ...
    def compute(self, spectra: np.ndarray) -> np.ndarray:
        """Takes the next complex64 spectra of a recording."""

class Scorer:
    def __init__(self, mixtures: Mixtures, simd: str, gaussian_beam: float, senone_beam: float) -> None: ...
    @property
    def senones_computed(self) -> int: ...
    def score(self, features: np.ndarray) -> np.ndarray: ...
