"""What every n-gram model can do, and the one that lies in memory: a prefix trie in flat arrays."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lvwfst.formats.ngram.columns import Converted
from lvwfst.formats.ngram.table import NgramTable
from lvwfst.formats.ngram.trie_levels import Level, tables_of_order
from lvwfst.lm import _trie

SENTENCE_START, SENTENCE_END, UNKNOWN = "<s>", "</s>", "<unk>"
ROOT = 0
# HTK's, and those of a model whose text was put in capitals
_OTHER_MARKS = {
    SENTENCE_START: ("!ENTER", "!SENT_START", "SENT-START", "<S>"),
    SENTENCE_END: ("!EXIT", "!SENT_END", "SENT-END", "</S>"),
    UNKNOWN: ("!!UNK",),
}


def with_usual_marks(vocabulary: Sequence[str]) -> list[str]:
    """Renames other tools' marks, unless the usual ones are there too."""
    names = {}
    for usual, others in _OTHER_MARKS.items():
        if usual not in vocabulary and (mark := next((one for one in others if one in vocabulary), None)):
            names[mark] = usual
    return list(map(names.get, vocabulary, vocabulary))


class BackoffModel(ABC):
    """A back-off n-gram model. Costs are negative natural logs."""

    vocabulary: Sequence[str]
    counts: list[int]  # How many n-grams each order has
    name = "the LM"  # For messages
    can_list = True  # Whether it has `levels`

    @property
    @abstractmethod
    def unigram_costs(self) -> np.ndarray:
        """float32, by word"""

    @abstractmethod
    def levels(self, purpose: str) -> list[Level]:
        """All n-grams, oldest word first. `purpose`, such as "mixing", is for the error if they cannot be listed."""

    @abstractmethod
    def _word_costs(self, words: np.ndarray, starts: np.ndarray) -> np.ndarray: ...

    @property
    def order(self) -> int:
        return len(self.counts)

    @property
    def num_ngrams(self) -> int:
        return sum(self.counts)

    @cached_property
    def word_ids(self) -> dict[str, int]:
        return dict(zip(self.vocabulary, range(len(self.vocabulary)), strict=True))

    def ids_of(self, words: Sequence[str]) -> np.ndarray:
        """The id of each word, or -1."""
        return np.array([self.word_ids.get(word, -1) for word in words], np.int32)

    def word_costs(self, words: np.ndarray, starts: np.ndarray | None = None) -> np.ndarray:
        """The cost of each word id in a sequence, given those before it. The sequence may hold many sentences.

        `starts` marks the places that open one, which cost nothing. By default they are those of <s>. The word -1
        costs infinity and empties the history.
        """
        return self._word_costs(words, words == self.word_ids.get(SENTENCE_START, -2) if starts is None else starts)

    def sentence_cost(self, words: Sequence[str]) -> float:
        """The exact cost of a sentence of known words, with its end."""
        start, end = ([marker] if marker in self.word_ids else [] for marker in (SENTENCE_START, SENTENCE_END))
        ids = self.ids_of([*start, *words, *end])
        return float(self.word_costs(ids).sum(dtype=np.float64))

    def tables(self) -> list[NgramTable]:
        """One for each order."""
        levels = self.levels("listing")
        return [NgramTable.joined(list(tables_of_order(levels, order))) for order in range(1, self.order + 1)]


@dataclass(frozen=True)
class NgramModel(BackoffModel):
    """A model in memory, which can be changed, and expanded into G or a search space.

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

    @cached_property
    def counts(self) -> list[int]:  # type: ignore[override]
        return np.diff(self.starts[1:]).tolist()

    @property
    def unigram_costs(self) -> np.ndarray:
        return self.costs[self.level(1)]

    @property
    def num_histories(self) -> int:
        return len(self.suffixes)

    @cached_property
    def parents(self) -> np.ndarray:
        """Each node's prefix."""
        sizes = np.diff(self.children)
        sizes[ROOT] += 1
        return np.repeat(np.arange(self.num_histories, dtype=np.int32), sizes)

    def forget_parents(self) -> None:
        """Frees them until their next use."""
        self.__dict__.pop("parents", None)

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

    def advance(self, histories: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The history after each word, and the word's cost. The word -1 costs infinity and empties the history."""
        nodes, costs = self.extend(histories, np.maximum(words, 0))
        nodes[words < 0], costs[words < 0] = ROOT, np.inf
        full = np.flatnonzero(nodes >= self.num_histories)
        nodes[full] = self.lower_order(nodes[full])[0] if self.order > 1 else ROOT
        return nodes, costs

    def _word_costs(self, words: np.ndarray, starts: np.ndarray) -> np.ndarray:
        histories = np.full(len(words), ROOT, np.int32)
        # Each round lets every position remember one more word.
        for _ in range(self.order - 1):
            histories[1:] = self.advance(histories[:-1], words[:-1])[0]
            histories[starts] = ROOT
        return np.where(starts, 0, self.advance(histories, words)[1])

    def levels(self, purpose: str) -> list[Level]:
        return [self._as_level(self.level(order), order == self.order) for order in range(1, self.order + 1)]

    def _as_level(self, nodes: slice, is_highest: bool) -> Level:
        if is_highest:
            return Level(self.words[nodes], self.costs[nodes])
        children = Converted(self.children[nodes.start : nodes.stop + 1], lambda firsts: firsts - nodes.stop)
        return Level(self.words[nodes], self.costs[nodes], self.backoffs[nodes], children)
