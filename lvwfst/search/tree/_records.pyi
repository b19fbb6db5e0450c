import numpy as np

from lvwfst.lm.model import NgramModel

def encode_successors(
    lm: NgramModel, firsts: np.ndarray, offsets: np.ndarray, symbols: np.ndarray, ranks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Takes an n-gram trie and a lexicon. Returns (spelling, depth, factor) records and their offsets."""
