import numpy as np

from lvwfst.lm.model import NgramModel

def extend(model: NgramModel, histories: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each history and word: the longest n-gram that the two end in, and the word's cost with back-off."""

def nodes_of(model: NgramModel, ngrams: np.ndarray) -> np.ndarray:
    """The node of each row of int32 [n-grams, words], or −1."""

def sorted_level(parents: np.ndarray, words: np.ndarray, histories: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows in a trie's order, less any that repeat an earlier one, and how many of them each history has."""
