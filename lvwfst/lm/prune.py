"""Relative-entropy pruning. csrc/lm/pruning.h ranks the n-grams, and this module makes a model of the best."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise

import numpy as np

from lvwfst.base.cores import available_cores
from lvwfst.base.memory import MemoryLimit
from lvwfst.base.problems import Error, option
from lvwfst.base.progress import report
from lvwfst.formats.ngram.trie_levels import Level
from lvwfst.lm._scorer import Pruner
from lvwfst.lm.build import model_of_levels
from lvwfst.lm.mapped import PackedModel, as_packed
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START, BackoffModel, NgramModel

# For each n-gram that is kept
BYTES_TO_PRUNE = 100
# Quantized models can spend slightly more than all of a history's mass.
_LEAST_MASS = 1e-7
_STEPS = 1000


def _left_over(model: NgramModel, nodes: slice, costs: np.ndarray) -> np.ndarray:
    """The mass that each history has left if its n-grams have these costs."""
    # A positive back-off weight can lift a probability until it overflows.
    probabilities = np.exp(-np.maximum(costs, 0, dtype=np.float64))
    return np.maximum(1 - np.bincount(model.parents[nodes], probabilities, model.num_histories), _LEAST_MASS)


def renormalized(model: NgramModel) -> NgramModel:
    """Sets each back-off weight so that its history sums to one."""
    model = replace(model, backoffs=model.backoffs.copy())
    for order in range(2, model.order + 1):
        nodes, histories = model.level(order), model.level(order - 1)
        own_left = _left_over(model, nodes, model.costs[nodes])
        lower_left = _left_over(model, nodes, model.lower_order(nodes)[1])
        model.backoffs[histories] = np.log(lower_left / own_left)[histories]
    return model


def _first_word_costs(model: BackoffModel) -> np.ndarray:
    """The cost of each word as the start of a history. A sentence starts as often as one ends."""
    costs, ids = model.unigram_costs.copy(), model.word_ids
    if SENTENCE_START in ids:
        costs[ids[SENTENCE_START]] = costs[ids.get(SENTENCE_END, ids[SENTENCE_START])]
    return costs


def ranked_ngrams(model: PackedModel, wanted: int, threads: int = 1) -> np.ndarray:
    """Those above the unigrams that matter most, as `Pruner.kept` gives them.

    An n-gram's loss is the relative entropy between the model and the model without it, or that of an extension if
    that is more.
    """
    pruner, costs = Pruner(model.scorer, wanted), _first_word_costs(model)
    firsts = model.levels("pruning")[0].children
    if firsts is None:
        return pruner.kept()
    # Steps with equally many bigrams, so that the bar moves evenly and Ctrl-C is noticed
    bounds = np.unique(np.searchsorted(firsts[:-1], np.linspace(0, model.counts[1], _STEPS + 1))).tolist()
    pool = ThreadPoolExecutor(threads)
    try:
        steps = pool.map(lambda first, end: pruner.visit(first, costs[first:end]), bounds, bounds[1:])
        for done, _ in enumerate(steps, 1):
            report("Pruning the LM", done, len(bounds) - 1)
    finally:
        pool.shutdown(cancel_futures=True)
    return pruner.kept()


def _selected(levels: list[Level], kept: np.ndarray) -> list[Level]:
    """The unigrams and the kept n-grams, without back-off weights or empty orders."""
    orders = range(2, kept["order"].max(initial=1) + 1)
    nodes = [np.arange(len(levels[0].costs)), *(np.sort(kept["node"][kept["order"] == n]).astype(int) for n in orders)]
    selected = [Level(level.words[own], level.costs[own]) for level, own in zip(levels, nodes, strict=False)]
    for depth, (own, below) in enumerate(pairwise(nodes)):
        firsts = levels[depth].children
        assert firsts is not None
        children = np.r_[np.searchsorted(below, firsts[own]), len(below)]
        selected[depth] = Level(*selected[depth][:2], np.zeros(len(own), np.float32), children)
    return selected


def pruned(model: BackoffModel, max_ngrams: int, threads: int = 1) -> NgramModel:
    """`max_ngrams` must lie between the number of words and that of n-grams."""
    model = as_packed(model, "pruning")
    kept = ranked_ngrams(model, max_ngrams - len(model.vocabulary), threads)
    return renormalized(model_of_levels(model.vocabulary, _selected(model.levels("pruning"), kept)))


def prune(model: BackoffModel, max_ngrams: int, limit: MemoryLimit | None = None) -> BackoffModel:
    """Keeps the `max_ngrams` n-grams whose loss would change the model most. Unigrams always stay."""
    if model.num_ngrams <= max_ngrams:
        return model
    given = option("max_ngrams", max_ngrams)
    if max_ngrams < len(model.vocabulary):
        raise Error(
            f"{given} is below the LM's {len(model.vocabulary):,} words, "
            f"and pruning keeps every word. Give at least {len(model.vocabulary)}."
        )
    (limit or MemoryLimit()).require(max_ngrams * BYTES_TO_PRUNE, f"Pruning to {given}", "Keep fewer n-grams")
    return pruned(model, max_ngrams, available_cores())
