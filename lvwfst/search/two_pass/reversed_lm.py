"""The model that reads a sentence from its end, and gives it the same probability."""

from dataclasses import replace

import numpy as np

from lvwfst.formats.ngram.table import NgramTable
from lvwfst.lm.build import build_model
from lvwfst.lm.model import ROOT, SENTENCE_END, SENTENCE_START, NgramModel

# Stands in for no probability, so that differences of costs exist.
_IMPOSSIBLE = 230.0


def reversed_model(model: NgramModel) -> NgramModel:
    """Word ids stay, but <s> and </s> trade names. The model must have both.

    A sentence's cost is a sum over the n-grams in it: each adds what it changes against backing off, and its own
    back-off weight. That sum has no direction. Read backward, a word pays for all the n-grams that begin with it.
    """
    start, end = model.word_ids[SENTENCE_START], model.word_ids[SENTENCE_END]
    costs = np.minimum(model.costs, np.float32(_IMPOSSIBLE))
    finite = replace(model, costs=costs)
    sums = costs.astype(float)
    sums[ROOT], sums[1 + start] = 0, 0
    sums[1 : model.num_histories] += (model.backoffs * (model.words[: model.num_histories] != end))[1:]
    for order in range(2, model.order + 1):
        nodes = model.level(order)
        parents = model.parents[nodes]
        sums[nodes] += sums[parents] - model.backoffs[parents] - finite.lower_order(nodes)[1]
    # The first word read is never scored, so the last pays for it.
    first_words = model.words.copy()
    for order in range(2, model.order + 1):
        first_words[model.level(order)] = first_words[model.parents[model.level(order)]]
    sums[first_words == start] += costs[1 + end]
    tables = (
        NgramTable(table.words[:, ::-1], sums[model.level(order)].astype(np.float32), np.zeros_like(table.costs))
        for order, table in enumerate(model.tables(), 1)
    )
    vocabulary = list(model.vocabulary)
    vocabulary[start], vocabulary[end] = SENTENCE_END, SENTENCE_START
    return build_model(vocabulary, tables)
