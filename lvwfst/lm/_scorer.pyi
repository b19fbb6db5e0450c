from collections.abc import Sequence

import numpy as np

from lvwfst.formats.ngram.trie_levels import Level

class Scorer:
    def word_costs(self, words: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """As `BackoffModel.word_costs`, for int32 words and uint8 marks."""

class PackedScorer(Scorer):
    def __init__(self, levels: Sequence[Level]) -> None:
        """The levels must be those of a `Store`."""
    def last_costs(self, ngrams: np.ndarray) -> np.ndarray:
        """For int32 [n-grams, order]: the cost of each one's last word. It backs off from a cost that is NaN."""

class ProbingScorer(Scorer):
    def __init__(self, tables: Sequence[np.ndarray]) -> None:
        """The unigrams of `ProbingTables`, then its buckets of each higher order."""

class Pruner:
    def __init__(self, scorer: PackedScorer, wanted: int) -> None: ...
    def visit(self, first: int, costs: np.ndarray) -> None:
        """Ranks the n-grams that start with the words from `first` on, which have these costs as histories.

        Threads may call it at once.
        """
    def kept(self) -> np.ndarray:
        """The `loss`, `order` and `node` of the wanted number of n-grams above the unigrams, unsorted."""
