"""The n-gram store: a prefix trie in flat arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lvwfst.formats.ngram_table import NgramTable
from lvwfst.lm import _trie

SENTENCE_START, SENTENCE_END, UNKNOWN = "<s>", "</s>", "<unk>"
ROOT = 0


@dataclass(frozen=True)
class NgramModel:
    """A back-off model. Costs are negative natural logs.

    Each n-gram is a node. Node 0 is the empty history and node 1 + w is the unigram of word w. Higher orders follow,
    sorted by their prefix and then their last word. Every prefix of an n-gram is a node. The nodes below the highest
    order are the histories, and only they have entries in `backoffs`, `children` and `suffixes`.
    """

    vocabulary: Sequence[str]
    starts: np.ndarray  # The nodes of order k are starts[k] to starts[k + 1].
    words: np.ndarray  # int32: each node's last word
    costs: np.ndarray  # float32
    backoffs: np.ndarray  # float32
    children: np.ndarray  # int32: the extensions of h are the nodes children[h] to children[h + 1].
    suffixes: np.ndarray  # int32: the longest proper suffix that is a node

    @property
    def order(self) -> int:
        return len(self.starts) - 2

    @property
    def num_ngrams(self) -> int:
        return len(self.words) - 1

    @property
    def num_histories(self) -> int:
        return len(self.suffixes)

    @cached_property
    def word_ids(self) -> dict[str, int]:
        return dict(zip(self.vocabulary, range(len(self.vocabulary)), strict=True))

    @cached_property
    def parents(self) -> np.ndarray:
        """Each node's prefix."""
        sizes = np.diff(self.children)
        sizes[ROOT] += 1
        return np.repeat(np.arange(self.num_histories, dtype=np.int32), sizes)

    @property
    def start(self) -> int:
        """The history at the start of a sentence."""
        return self.word_ids.get(SENTENCE_START, -1) + 1 if self.order > 1 else ROOT

    def level(self, order: int) -> slice:
        return slice(int(self.starts[order]), int(self.starts[order + 1]))

    def extend(self, histories: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each history and word: the longest n-gram that the two end in, and the word's cost with back-off."""
        return _trie.extend(self, histories.astype(np.int32, copy=False), words.astype(np.int32, copy=False))

    def lower_order(self, nodes: slice | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What `extend` gives for n-grams of order 2 or more once their oldest word is forgotten."""
        return self.extend(self.suffixes[self.parents[nodes]], self.words[nodes])

    def ids_of(self, words: Sequence[str]) -> np.ndarray:
        """The id of each word, or -1."""
        return np.array([self.word_ids.get(word, -1) for word in words], np.int32)

    def advance(self, histories: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The history after each word, and the word's cost. The word -1 costs infinity and empties the history."""
        nodes, costs = self.extend(histories, np.maximum(words, 0))
        nodes[words < 0], costs[words < 0] = ROOT, np.inf
        full = np.flatnonzero(nodes >= self.num_histories)
        nodes[full] = self.lower_order(nodes[full])[0] if self.order > 1 else ROOT
        return nodes, costs

    def word_costs(self, words: np.ndarray, starts: np.ndarray | None = None) -> np.ndarray:
        """The cost of each word id in a sequence, given those before it. The sequence may hold many sentences.

        `starts` marks the places that open one, which cost nothing. By default they are those of <s>.
        """
        if starts is None:
            starts = words == self.word_ids.get(SENTENCE_START, -2)
        histories = np.full(len(words), ROOT, np.int32)
        # Each round lets every position remember one more word.
        for _ in range(self.order - 1):
            histories[1:] = self.advance(histories[:-1], words[:-1])[0]
            histories[starts] = ROOT
        return np.where(starts, 0, self.advance(histories, words)[1])

    def sentence_cost(self, words: Sequence[str]) -> float:
        """The exact cost of a sentence of known words, with its end."""
        start, end = ([marker] * (marker in self.word_ids) for marker in (SENTENCE_START, SENTENCE_END))
        ids = self.ids_of([*start, *words, *end])
        return float(self.word_costs(ids).sum(dtype=np.float64))

    def tables(self) -> list[NgramTable]:
        tables, words = [], np.empty((1, 0), np.int32)
        for order in range(1, self.order + 1):
            nodes = self.level(order)
            words = np.column_stack([words[self.parents[nodes] - self.starts[order - 1]], self.words[nodes]])
            backoffs = self.backoffs[nodes] if order < self.order else np.zeros(len(words), np.float32)
            tables.append(NgramTable(words, self.costs[nodes], backoffs))
        return tables
