import numpy as np

from lvwfst.acoustic.model import Scoring
from lvwfst.acoustic.sphinx.mixtures import Mixtures

FULL_FRAME_STEP: int
WEIGHT_SHIFT: int

class CepstrumStream:
    def __init__(self, filters: np.ndarray, transform: np.ndarray, remove_noise: bool) -> None: ...
    def compute(self, spectra: np.ndarray) -> np.ndarray:
        """Takes the next complex64 spectra of a recording."""

def score_senones(mixtures: Mixtures, features: np.ndarray, scoring: Scoring) -> tuple[np.ndarray, int]:
    """The first and last frames are full ones. Also gives how many scores were computed from the Gaussians."""
