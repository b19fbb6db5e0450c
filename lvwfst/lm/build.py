"""Makes a model in memory: of n-grams in any order, or of another model's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lvwfst.base.memory import MemoryLimit
from lvwfst.base.problems import Error, log
from lvwfst.formats.ngram.columns import slices
from lvwfst.formats.ngram.table import NgramTable
from lvwfst.formats.ngram.trie_levels import Level
from lvwfst.lm import _trie
from lvwfst.lm.model import ROOT, BackoffModel, NgramModel

MAX_NGRAMS = 2**31 - 2
# The arrays of a model in memory, and the least that work on them adds
BYTES_IN_MEMORY = 64


def warn_of_repeats(name: str, repeats: int) -> None:
    if repeats:
        log.warning(f"{name}: {repeats:,} n-grams are listed more than once. The first of each was kept.")


def _require_indexable(name: str, ngrams: int) -> None:
    if ngrams > MAX_NGRAMS:
        raise Error(f"{name}: more than {MAX_NGRAMS:,} n-grams cannot be indexed. Prune the model first.")


def build_model(vocabulary: Sequence[str], tables: Sequence[NgramTable], name: str = "the LM") -> NgramModel:
    """Builds the trie, an order at a time. A missing prefix is added with the cost that back-off gives it."""
    tables = list(tables)
    while len(tables) > 1 and not len(tables[-1].costs) and not tables[-2].backoffs.any():
        tables.pop()
    listed = [len(table) for table in tables]
    built = _trie_of(vocabulary, tables, listed, name) or _trie_of(vocabulary, _with_prefixes(tables), listed, name)
    assert built
    warn_of_repeats(name, built[1])
    return built[0]


def _with_prefixes(tables: list[NgramTable]) -> list[NgramTable]:
    """Each order gets the prefixes of the next after its own rows. Most repeat one of those."""
    tables = list(tables)
    for lower in range(len(tables) - 2, 0, -1):
        prefixes = tables[lower + 1].words[:, :-1]
        unknown = np.zeros(len(prefixes), np.float32)
        tables[lower] = NgramTable.joined([tables[lower], NgramTable(prefixes, unknown, unknown)])
    return tables


def _unigram_model(vocabulary: Sequence[str], table: NgramTable) -> tuple[NgramModel, np.ndarray]:
    """Also gives the unigrams' back-offs."""
    size, unigrams = len(vocabulary), table.words[::-1, 0] + 1
    costs, backoffs = np.full(size + 1, np.inf, np.float32), np.zeros(size + 1, np.float32)
    costs[ROOT] = 0
    costs[unigrams], backoffs[unigrams] = table.costs[::-1], table.backoffs[::-1]
    model = NgramModel(
        vocabulary,
        starts=np.array([0, 1, size + 1]),
        words=np.arange(-1, size, dtype=np.int32),
        costs=costs,
        backoffs=backoffs[:1],
        children=np.array([1, size + 1], np.int32),
        suffixes=np.zeros(1, np.int32),
    )
    return model, backoffs[1:]


def _trie_of(
    vocabulary: Sequence[str], tables: list[NgramTable], listed: list[int], name: str
) -> tuple[NgramModel, int] | None:
    """Also counts the repeats. None if a prefix is missing. Rows after the `listed` get back-off's costs."""
    model, backoffs = _unigram_model(vocabulary, tables[0])
    repeats = listed[0] - int(np.count_nonzero(np.bincount(tables[0].words[:, 0])))
    for table, own_rows in zip(tables[1:], listed[1:], strict=True):
        _require_indexable(name, model.num_ngrams + len(table))
        ngrams = table.words.astype(np.int32, copy=False)
        parents, words = _trie.nodes_of(model, ngrams[:, :-1]), np.ascontiguousarray(ngrams[:, -1])
        if parents.min(initial=0) < 0:
            return None
        model = _as_histories(model, backoffs)
        rows, sizes = _trie.sorted_level(parents, words, model.num_histories)
        costs, backoffs = (column.astype(np.float32, copy=False).take(rows) for column in (table.costs, table.backoffs))
        words, added = words.take(rows), np.flatnonzero(rows >= own_rows)
        costs[added] = model.extend(parents[rows[added]], words[added])[1]
        repeats += own_rows - (len(rows) - len(added))
        model = _with_level(model, sizes, words, costs)
    return model, repeats


def _as_histories(model: NgramModel, backoffs: np.ndarray) -> NgramModel:
    """Turns the highest order into histories that have no extensions yet."""
    top = model.level(model.order)
    suffixes = model.lower_order(top)[0] if model.order > 1 else np.zeros(len(backoffs), np.int32)
    return replace(
        model,
        starts=np.r_[model.starts, top.stop],
        backoffs=np.concatenate([model.backoffs, backoffs]),
        children=np.concatenate([model.children, np.full(len(backoffs), top.stop, np.int32)]),
        suffixes=np.concatenate([model.suffixes, suffixes]),
    )


def _with_level(model: NgramModel, sizes: np.ndarray, words: np.ndarray, costs: np.ndarray) -> NgramModel:
    """`sizes` tells how many of the new n-grams extend each history."""
    children = model.children.copy()
    children[1:] += np.cumsum(sizes, dtype=np.int32)
    return replace(
        model,
        starts=np.r_[model.starts[:-1], len(model.words) + len(words)],
        words=np.concatenate([model.words, words]),
        costs=np.concatenate([model.costs, costs]),
        children=children,
    )


def model_of_levels(vocabulary: Sequence[str], levels: Sequence[Level]) -> NgramModel:
    """The levels are sorted already."""
    starts = np.cumsum([0, 1, *(len(level.costs) for level in levels)])
    nodes, histories = starts[-1], starts[-2]
    model = NgramModel(
        vocabulary,
        starts,
        words=np.full(nodes, -1, np.int32),
        costs=np.zeros(nodes, np.float32),
        backoffs=np.zeros(histories, np.float32),
        children=np.r_[np.int32(1), np.full(histories, nodes, np.int32)],
        suffixes=np.full(histories, ROOT, np.int32),
    )
    for order, level in enumerate(levels, 1):
        own = model.level(order)
        for rows in slices(len(level.costs)):
            model.words[own][rows], model.costs[own][rows] = level.words[rows], level.costs[rows]
            if order < model.order and level.backoffs is not None and level.children is not None:
                model.backoffs[own][rows] = level.backoffs[rows]
                model.children[own][rows] = own.stop + level.children[rows]
    # Each order's suffixes are found through those of the order below.
    for order in range(2, model.order):
        for rows in slices(starts[order + 1], starts[order]):
            model.suffixes[rows] = model.lower_order(rows)[0]
    return model


def in_memory(model: BackoffModel, purpose: str, limit: MemoryLimit | None = None) -> NgramModel:
    """Unpacks a mapped model. `purpose` is as for `BackoffModel.levels`."""
    if isinstance(model, NgramModel):
        return model
    if model.can_list:
        what = f"{model.name}: {purpose} needs its {model.num_ngrams:,} n-grams in memory, which"
        (limit or MemoryLimit()).require(model.num_ngrams * BYTES_IN_MEMORY, what, "Prune the model first")
        _require_indexable(model.name, model.num_ngrams)
    return model_of_levels(model.vocabulary, model.levels(purpose))
