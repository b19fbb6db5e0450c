"""A trie of n-grams as one table for each order. Our store, KenLM's trie and both Sphinx formats have this shape.

unigrams  words     a  b  c        With the oldest word first, these are a, b, c, then ab, ac and cb.
          children  0  2  2  3     KenLM and the Sphinx trie put the newest word first: ba, ca and bc.
bigrams   words     b  c  b
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lvwfst.base.progress import report
from lvwfst.formats.ngram.columns import BLOCK_ROWS, Column, Converted, blocks_of, slices
from lvwfst.formats.ngram.table import NgramTable


class Level(NamedTuple):
    """The highest order has neither back-offs nor children."""

    words: Column  # The word that each node adds to its parent. Unigram w is node w.
    costs: Column  # float32
    backoffs: Column | None = None  # float32
    children: Column | None = None  # Node n has the nodes children[n] to children[n + 1] of the next level.


def as_costs(logs: Column, cost_per_unit: np.float32, most: float = np.inf) -> Column:
    """Logs above `most` count as that. What is no number, or too large for one, becomes NaN."""

    def convert(values: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.where(values < 1e29, np.minimum(values, most) * cost_per_unit, np.nan).astype(np.float32)

    return Converted(logs, convert)


def unigram_level(records: np.ndarray, cost_per_unit: np.float32, most: float = np.inf) -> Level:
    """Of records with a probability, a back-off and the next level's first node. The last only closes a range."""
    costs = as_costs(records["probability"][:-1], cost_per_unit, most)
    return Level(np.arange(len(costs)), costs, as_costs(records["backoff"][:-1], cost_per_unit), records["next"])


def _paths(levels: Sequence[Level], order: int) -> Iterator[tuple[slice, np.ndarray]]:
    """Blocks of one order's nodes, with int32 [nodes, order]: the words on the way to each."""
    if order == 1:
        for nodes in slices(len(levels[0].costs)):
            yield nodes, np.arange(nodes.start, nodes.stop, dtype=np.int32)[:, None]
        return
    children = levels[order - 2].children
    assert children is not None
    for parents, above in _paths(levels, order - 1):
        firsts = children[parents.start : parents.stop + 1].astype(np.int64)
        for nodes in slices(int(firsts[-1]), int(firsts[0])):
            paths = np.empty((nodes.stop - nodes.start, order), np.int32)
            paths[:, :-1] = np.repeat(above, np.diff(np.clip(firsts, nodes.start, nodes.stop)), axis=0)
            paths[:, -1] = levels[order - 1].words[nodes]
            yield nodes, paths


def tables_of_order(levels: Sequence[Level], order: int, newest_first: bool = False) -> Iterator[NgramTable]:
    level = levels[order - 1]
    if not len(level.costs):
        yield NgramTable(np.zeros((0, order), np.int32), *np.zeros((2, 0), np.float32))
    for nodes, paths in _paths(levels, order):
        backoffs = np.zeros(len(paths), np.float32) if level.backoffs is None else level.backoffs[nodes]
        yield NgramTable(paths[:, ::-1] if newest_first else paths, level.costs[nodes], backoffs)


def tables_of(levels: Sequence[Level], newest_first: bool = False, doing: str | None = None) -> Iterator[NgramTable]:
    """All n-grams, as `NgramSource.blocks`. With `doing`, progress is reported under that name."""
    done, total = 0, sum(len(level.costs) for level in levels)
    for order in range(1, len(levels) + 1):
        for table in tables_of_order(levels, order, newest_first):
            yield table
            if doing:
                report(doing, done := done + len(table), total)


def _pointers_fit(children: Column, count: int) -> bool:
    last = 0
    for block in blocks_of(children):
        # Differences of 64-bit pointers could wrap.
        if block[0] < last or (block[1:] < block[:-1]).any():
            return False
        last = int(block[-1])
    return bool(children[:1][0] == 0 and last == count)


def _siblings_ascend(children: Column, words: Column) -> bool:
    for parents in slices(len(children) - 1):
        firsts = children[parents.start : parents.stop + 1].astype(np.int64)
        for start in range(int(firsts[0]), int(firsts[-1]), BLOCK_ROWS):
            block = words[start : min(start + BLOCK_ROWS + 1, int(firsts[-1]))]
            descends = block[1:] <= block[:-1]
            descends[firsts[(start < firsts) & (firsts < start + len(block))] - start - 1] = False
            if descends.any():
                return False
    return True


def flaw_of(levels: Sequence[Level], is_sorted: bool = True) -> str | None:
    """What would make the n-grams come out wrong, if anything."""
    for order, level in enumerate(levels, 1):
        values = [level.costs] if level.backoffs is None else [level.costs, level.backoffs]
        if not all((block > -1e30).all() for column in values for block in blocks_of(column)):
            return f"a {order}-gram has a probability that is not a number"
        if order > 1:
            children = levels[order - 2].children
            assert children is not None
            if not _pointers_fit(children, len(level.words)):
                return f"the pointers to its {order}-grams are out of order"
            if any(block.max() >= len(levels[0].costs) for block in blocks_of(level.words)):
                return f"a {order}-gram has a word outside the vocabulary"
            if is_sorted and not _siblings_ascend(children, level.words):
                return f"its {order}-grams are out of order"
    return None
