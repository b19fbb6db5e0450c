"""Changes to one model: exact normalization, new words and a lower order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lvwfst.formats.ngram.trie_levels import Level
from lvwfst.lm.build import model_of_levels
from lvwfst.lm.disk_sort import packed_on_disk
from lvwfst.lm.model import ROOT, SENTENCE_END, SENTENCE_START, BackoffModel, NgramModel
from lvwfst.lm.train import START_COST, check_order

# A new word is as likely as the word at which the unigrams, likeliest first, reach this share of their mass.
COMMON_MASS = 0.95
# A long list of new words must not crowd out the old ones.
MAX_NEW_MASS = 0.1
_LEAST_MASS = 1e-300


def normalized(model: NgramModel) -> NgramModel:
    """Scales each history to sum to one, keeping the ratios between its words. <s> gets no share."""
    costs, backoffs = model.costs.copy(), model.backoffs.copy()
    if SENTENCE_START in model.word_ids:
        costs[1 + model.word_ids[SENTENCE_START]] = START_COST
    model = replace(model, costs=costs, backoffs=backoffs)
    log_totals = np.zeros(model.num_histories)
    for order in range(1, model.order + 1):
        nodes, histories = model.level(order), model.level(order - 1)
        parents, count = model.parents[nodes] - histories.start, histories.stop - histories.start
        totals = np.bincount(parents, np.exp(-costs[nodes].astype(np.float64)), count)
        if order > 1:
            # The lower orders are already scaled, so their scale moves into the back-off weight.
            backoffs[histories] -= log_totals[model.suffixes[histories]]
            lower = model.lower_order(nodes)[1].astype(np.float64)
            unlisted = np.maximum(1 - np.bincount(parents, np.exp(-lower), count), 0)
            totals = totals + unlisted * np.exp(np.minimum(-backoffs[histories].astype(np.float64), START_COST))
        log_totals[histories] = np.log(np.maximum(totals, _LEAST_MASS))
        costs[nodes] = np.maximum(costs[nodes] + log_totals[histories][parents], 0)
        backoffs[histories] += log_totals[histories]
    backoffs[ROOT] = 0
    model.forget_parents()
    return model


def with_words(model: NgramModel, words: Sequence[str]) -> NgramModel:
    """Adds the words that the model lacks, as moderately rare unigrams. The old words keep their ids."""
    markers = (SENTENCE_START, SENTENCE_END)
    new = [word for word in dict.fromkeys(words) if word not in model.word_ids and word not in markers]
    if not new:
        return model
    old = np.delete(model.costs[model.level(1)], [model.word_ids[word] for word in markers if word in model.word_ids])
    masses = np.exp(-np.sort(old[old < START_COST - 1]).astype(np.float64))
    rare = masses[np.searchsorted(np.cumsum(masses), COMMON_MASS * masses.sum())] if len(masses) else 1
    cost = -np.log(min(rare, MAX_NEW_MASS / len(new)))

    first, *higher = model.levels("adding words")
    costs = np.r_[first.costs, np.full(len(new), cost)]
    unigrams = Level(np.arange(len(costs)), costs)
    if first.backoffs is not None and first.children is not None:
        backoffs = np.pad(first.backoffs[:], (0, len(new)))
        unigrams = unigrams._replace(backoffs=backoffs, children=np.pad(first.children[:], (0, len(new)), "edge"))
    return normalized(model_of_levels([*model.vocabulary, *new], [unigrams, *higher]))


def with_order(model: BackoffModel, order: int) -> BackoffModel:
    """Drops the n-grams above `order`. The shorter histories keep their probabilities."""
    check_order(order)
    if order >= model.order:
        return model
    *lower, highest = model.levels("lowering its order")[:order]
    levels = [*lower, Level(highest.words, highest.costs)]
    if isinstance(model, NgramModel):
        return model_of_levels(model.vocabulary, levels)
    return packed_on_disk(model.name, model.vocabulary, levels)
