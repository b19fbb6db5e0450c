import numpy as np

from lvwfst.lm.model import NgramModel

def extend(model: NgramModel, histories: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each history and word: the longest n-gram that the two end in, and the word's cost with back-off."""
