"""Makes a model in memory: of n-grams in any order, or of another model's."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from lvwfst.base.memory import MemoryLimit
from lvwfst.base.problems import Error
from lvwfst.formats.ngram.columns import slices
from lvwfst.formats.ngram.table import NgramTable
from lvwfst.formats.ngram.trie_levels import Level
from lvwfst.lm.model import ROOT, BackoffModel, NgramModel
from lvwfst.lm.sorting import merge, rows_of, sorted_run, without_idle_orders

MAX_NGRAMS = 2**31 - 2
# The arrays of a model in memory, and the least that work on them adds
BYTES_IN_MEMORY = 64


def build_model(vocabulary: Sequence[str], tables: Iterable[NgramTable], name: str = "the LM") -> NgramModel:
    """Sorts n-grams into a trie. The tables come by order, and each order has at least one."""
    runs = [sorted_run(rows_of(*parts), len(vocabulary)) for _, parts in groupby(tables, lambda table: table.order)]
    columns = [[list[np.ndarray]() for _ in Level._fields] for _ in runs]
    del columns[-1][2:]
    lacks_prefixes = merge(name, len(vocabulary), runs, columns)
    # Popping frees each level's blocks once they are joined.
    levels = [Level(*map(np.concatenate, columns.pop(0))) for _ in runs]
    model = model_of_levels(vocabulary, without_idle_orders(levels), name)
    if lacks_prefixes:
        _complete_costs(model)
    model.forget_parents()
    return model


def _complete_costs(model: NgramModel) -> None:
    """A missing prefix gets the cost that back-off gives it."""
    for order in range(2, model.order):
        level = model.level(order)
        nodes = level.start + np.flatnonzero(np.isnan(model.costs[level]))
        without_level = replace(model, children=np.minimum(model.children, level.start))
        model.costs[nodes] = without_level.extend(model.parents[nodes], model.words[nodes])[1]


def model_of_levels(vocabulary: Sequence[str], levels: Sequence[Level], name: str = "the LM") -> NgramModel:
    """The levels are sorted already."""
    starts = np.cumsum([0, 1, *(len(level.costs) for level in levels)])
    nodes, histories = starts[-1], starts[-2]
    if nodes > MAX_NGRAMS:
        raise Error(f"{name}: more than {MAX_NGRAMS:,} n-grams cannot be indexed. Prune the model first.")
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
    return model_of_levels(model.vocabulary, model.levels(purpose), model.name)
