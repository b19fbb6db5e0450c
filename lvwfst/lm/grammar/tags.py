"""Finds the JSGF tags that a sentence passes, by parsing it. So tags change no graph, and every search has them."""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from lvwfst.formats.fst.arrays import EPSILON, Fst

# A parse looks at this many items, and as many more for each word. Only a very ambiguous recursion needs more.
ITEMS_PER_WORD = 50_000

# How many words are read, the state, and the number of the stack of open calls
_Item = tuple[int, int, int]
# The last tag and the trail before it
_Trail = tuple[int, "_Trail"] | None


class _Stacks:
    """Numbers the stacks of open calls. A recursion that passes only tags can deepen them without reading a word."""

    def __init__(self) -> None:
        # By stack: the state that its last call returns to, and the stack below. Stack 0 is empty.
        self.tops = [(-1, -1)]
        self._numbers: dict[tuple[int, int], int] = {}

    def pushed(self, stack: int, state: int) -> int:
        number = self._numbers.setdefault((state, stack), len(self.tops))
        if number == len(self.tops):
            self.tops.append((state, stack))
        return number


@dataclass(frozen=True)
class TaggedGrammar:
    """As `Grammar`, but the labels of the tags stand between those of the words and those of the calls."""

    num_words: int
    names: Sequence[str]
    fst: Fst
    rule_starts: np.ndarray  # int32

    def _moves(self, item: _Item, word: int, stacks: _Stacks) -> Iterator[tuple[float, _Item, int]]:
        """The cost, the next item, and the tag passed or −1."""
        (read, state, returns), fst, first_tag = item, self.fst, 1 + self.num_words
        arcs = fst.arcs[fst.offsets[state] : fst.offsets[state + 1]]
        labels = arcs["ilabel"]
        for label, _, cost, target in arcs[(labels == word) | (labels == EPSILON) | (labels >= first_tag)].tolist():
            if (rule := label - first_tag - len(self.names)) >= 0:
                yield cost, (read, int(self.rule_starts[rule]), stacks.pushed(returns, target)), -1
            else:
                yield cost, (read + (0 < label < first_tag), target, returns), max(label - first_tag, -1)
        if returns and fst.finals[state] < math.inf:
            yield float(fst.finals[state]), (read, *stacks.tops[returns]), -1

    def tags_of(self, words: Sequence[int], is_whole: bool = True) -> list[str] | None:
        """Those of the best derivation of these labels, in order, or None if none is found.

        A sentence that is cut off has the tags that it passes before its last word.
        """
        order, done, stacks, end = count(), set[_Item](), _Stacks(), (len(words), -1, 0)
        queue: list[tuple[float, int, _Item, _Trail]] = [(0, next(order), (0, self.fst.start, 0), None)]
        while queue and len(done) < ITEMS_PER_WORD * (1 + len(words)):
            cost, _, item, trail = heapq.heappop(queue)
            read, state, returns = item
            if item == end or (read == len(words) and not is_whole):
                return self._named(trail)
            if item in done:
                continue
            done.add(item)
            if read == len(words) and not returns and self.fst.finals[state] < math.inf:
                heapq.heappush(queue, (cost + float(self.fst.finals[state]), next(order), end, trail))
            for step, following, tag in self._moves(item, words[read] if read < len(words) else EPSILON, stacks):
                heapq.heappush(queue, (cost + step, next(order), following, trail if tag < 0 else (tag, trail)))
        return None

    def _named(self, trail: _Trail) -> list[str]:
        names = []
        while trail:
            names.append(self.names[trail[0]])
            trail = trail[1]
        return names[::-1]
