import numpy as np

from lvwfst.formats.ngram.g2p_model import G2pData

def align(
    letters: np.ndarray, letter_offsets: np.ndarray, phones: np.ndarray, phone_offsets: np.ndarray, rounds: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each letter: a number for its graphone, and how many phones that has."""

def pronounce(
    data: G2pData, letters: np.ndarray, offsets: np.ndarray, nbest: int, beam: float, max_histories: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """How many pronunciations each word has; each one's cost, and its end among the phones; and the phones."""
