"""Relative-entropy pruning (Stolcke, "Entropy-based pruning of backoff language models", 1998)."""

from dataclasses import replace

import numpy as np

from lvwfst.lm.build import select_ngrams
from lvwfst.lm.model import ROOT, SENTENCE_END, SENTENCE_START, NgramModel
from lvwfst.problems import Error, option

# Quantized models can spend slightly more than all of a history's mass.
_LEAST_MASS = 1e-7


def _probabilities(costs: np.ndarray) -> np.ndarray:
    """Capped at one, since a positive back-off weight can lift them until they overflow."""
    return np.exp(-np.maximum(costs, 0, dtype=np.float64))


def _level_masses(model: NgramModel, order: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each n-gram's probability at this order and the next lower, and what each history leaves over at both."""
    nodes = model.level(order)
    own, lower = _probabilities(model.costs[nodes]), _probabilities(model.lower_order(nodes)[1])
    own_left, lower_left = (
        np.maximum(1 - np.bincount(model.parents[nodes], mass, model.num_histories), _LEAST_MASS)
        for mass in (own, lower)
    )
    return own, lower, own_left, lower_left


def renormalized(model: NgramModel) -> NgramModel:
    """Sets each back-off weight so that its history sums to one."""
    model = replace(model, backoffs=model.backoffs.copy())
    for order in range(2, model.order + 1):
        *_, own_left, lower_left = _level_masses(model, order)
        histories = model.level(order - 1)
        model.backoffs[histories] = np.log(lower_left / own_left)[histories]
    return model


def history_probabilities(model: NgramModel) -> np.ndarray:
    """How likely each history is, by the chain rule. A sentence starts as often as one ends."""
    costs = model.costs[: model.num_histories].astype(np.float64)
    if model.start != ROOT:
        costs[model.start] = model.costs[1 + model.word_ids.get(SENTENCE_END, model.word_ids[SENTENCE_START])]
    for order in range(2, model.order):
        costs[model.level(order)] += costs[model.parents[model.level(order)]]
    return _probabilities(costs)


def removal_losses(model: NgramModel) -> np.ndarray:
    """For each node, the relative entropy between the model and the model without that n-gram alone."""
    losses = np.full(len(model.words), np.inf)
    weights = history_probabilities(model)
    for order in range(2, model.order + 1):
        own, lower, own_left, lower_left = _level_masses(model, order)
        parents = model.parents[model.level(order)]
        own_left, lower_left = own_left[parents], lower_left[parents]
        new_backoff = np.log((own_left + own) / (lower_left + lower))
        own_change = np.log(np.maximum(lower, 1e-300) / np.maximum(own, 1e-300)) + new_backoff
        others_change = new_backoff - np.log(own_left / lower_left)
        losses[model.level(order)] = -weights[parents] * (own * own_change + own_left * others_change)
    return losses


def prune(model: NgramModel, max_ngrams: int) -> NgramModel:
    """Keeps the `max_ngrams` n-grams whose loss would change the model most. Unigrams always stay."""
    if model.num_ngrams <= max_ngrams:
        return model
    if max_ngrams < len(model.vocabulary):
        raise Error(
            f"{option('max_ngrams', max_ngrams)} is below the LM's {len(model.vocabulary):,} words, "
            f"and pruning keeps every word. Give at least {len(model.vocabulary)}."
        )
    losses = removal_losses(model)
    # A prefix must outlive its extensions. It also comes first among equals, as its node number is lower.
    for order in range(model.order, 2, -1):
        np.maximum.at(losses, model.parents[model.level(order)], losses[model.level(order)])
    threshold = np.partition(losses, -max_ngrams - 1)[-max_ngrams - 1]
    keep = losses > threshold
    keep[np.flatnonzero(losses == threshold)[: max_ngrams + 1 - np.count_nonzero(keep)]] = True
    # The old back-off weights would keep an emptied order alive.
    return renormalized(select_ngrams(replace(model, backoffs=np.zeros_like(model.backoffs)), keep))
