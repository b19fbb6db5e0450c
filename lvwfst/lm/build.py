"""Makes a model in memory: of n-grams in any order, or of another model's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lvwfst.formats.columns import slices
from lvwfst.formats.ngram_table import NgramTable
from lvwfst.formats.trie_levels import Level
from lvwfst.lm.model import ROOT, BackoffModel, NgramModel
from lvwfst.lm.sorting import sorted_runs
from lvwfst.memory import MemoryLimit
from lvwfst.problems import Error, log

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
    size = len(vocabulary)
    costs, backoffs = np.full(size + 1, np.inf, np.float32), np.zeros(size + 1, np.float32)
    costs[ROOT] = 0
    unigrams = tables[0].words[:, 0] + 1
    costs[unigrams[::-1]], backoffs[unigrams[::-1]] = tables[0].costs[::-1], tables[0].backoffs[::-1]
    repeats = len(unigrams) - int(np.count_nonzero(np.bincount(unigrams)))
    model = NgramModel(
        vocabulary,
        starts=np.array([0, 1, size + 1]),
        words=np.arange(-1, size, dtype=np.int32),
        costs=costs,
        backoffs=backoffs[:1],
        children=np.array([1, size + 1], np.int32),
        suffixes=np.zeros(1, np.int32),
    )
    backoffs = backoffs[1:]
    # For each table still to be added: the node of each row's first few words.
    prefixes = [table.words[:, 0] + 1 for table in tables[1:]]
    for order in range(2, len(tables) + 1):
        pending = tables[order - 1 :]
        keys = [
            nodes.astype(np.int64) * size + t.words[:, order - 1] for nodes, t in zip(prefixes, pending, strict=True)
        ]
        _require_indexable(name, model.num_ngrams + sum(map(len, keys)))
        ends = np.cumsum([len(part) for part in keys])
        distinct, first, ranks = _rank(np.concatenate(keys))
        del keys
        listed = first < ends[0]
        repeats += int(ends[0]) - int(np.count_nonzero(listed))
        prefixes = np.split(ranks + np.int32(len(model.words)), ends)[1:-1]
        parents, words = (part.astype(np.int32) for part in np.divmod(distinct, size))

        model = _as_histories(model, backoffs)
        costs, backoffs = np.zeros((2, len(words)), np.float32)
        costs[listed], backoffs[listed] = pending[0].costs[first[listed]], pending[0].backoffs[first[listed]]
        costs[~listed] = model.extend(parents[~listed], words[~listed])[1]
        model = _with_level(model, parents, words, costs)
    warn_of_repeats(name, repeats)
    return model


def _rank(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What np.unique gives with first indices and inverse, but faster."""
    distinct, sorting, firsts = sorted_runs(keys)
    ranks = np.empty(len(keys), np.int32)
    ranks[sorting] = np.repeat(np.arange(len(firsts), dtype=np.int32), np.diff(firsts, append=len(keys)))
    return distinct, sorting[firsts], ranks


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


def _with_level(model: NgramModel, parents: np.ndarray, words: np.ndarray, costs: np.ndarray) -> NgramModel:
    children = model.children.copy()
    children[1:] += np.cumsum(np.bincount(parents, minlength=model.num_histories), dtype=np.int32)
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
