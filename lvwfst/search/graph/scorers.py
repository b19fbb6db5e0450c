"""The table of word scorers, and the search graph that they make of a stored one."""

from collections.abc import Callable
from functools import partial

import numpy as np

from lvwfst.graph.data import GraphData
from lvwfst.graph.language import StoredNgrams, StoredTokenLm, StoredWholeLm
from lvwfst.graph.parts import Network
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START
from lvwfst.lm.token_units import missing_cost
from lvwfst.search.graph._graph import SearchGraph
from lvwfst.search.graph._scorers import ExactBackoff, TokenLm, WholeLm, WordScorer
from lvwfst.search.graph.labels import InputLabels, OutputLabels


def _exact_backoff(graph: GraphData) -> WordScorer | None:
    listed = isinstance(graph.language, StoredNgrams) and graph.language.listed_words
    return ExactBackoff(listed) if listed else None


def _whole_lm(graph: GraphData) -> WordScorer | None:
    if not isinstance(graph.language, StoredWholeLm):
        return None
    start, end = (1 + graph.language.whole.ids_of([SENTENCE_START, SENTENCE_END])).tolist()
    labels = {"last_word": len(graph.vocabulary), "unknown": graph.words.unknown, "backoff": graph.words.backoff}
    return WholeLm(graph.language.whole.scorer, graph.language.pruned, **labels, sentence_start=start, sentence_end=end)


def token_lm(graph: GraphData) -> WordScorer | None:
    if not isinstance(graph.language, StoredTokenLm):
        return None
    lm = graph.language.whole
    start, end = lm.ids_of([SENTENCE_START, SENTENCE_END]).tolist()
    return TokenLm(lm.scorer, graph.language.table, start, end, missing_cost(lm))


# Each row gives its scorer for a graph, or None if that graph has no use for it.
SCORERS: dict[str, Callable[[GraphData], WordScorer | None]] = {
    "exact back-off": _exact_backoff,
    "whole LM": _whole_lm,
    # The arcs of a folded graph read no tokens, so there its text reader applies this one.
    "token LM": lambda graph: None if graph.is_folded else token_lm(graph),
}


def scorers_for(graph: GraphData) -> dict[str, WordScorer]:
    return {name: scorer for name, row in SCORERS.items() if (scorer := row(graph))}


def search_graph_maker(graph: GraphData, network: Network, inputs: InputLabels) -> Callable[[], SearchGraph]:
    """For a network that has the graph's language and output labels. Each call makes one for one thread."""
    outputs = OutputLabels(len(graph.words.names), len(graph.vocabulary), graph.language.backoff_labels)
    return partial(SearchGraph, network, inputs, outputs, list(scorers_for(graph).values()))


def search_graph(graph: GraphData) -> SearchGraph:
    """The static network under its word scorers, for a driver that reads no frames."""
    assert graph.has_static_network  # The input labels of any other are no HMMs.
    hmms = graph.hmms
    inputs = InputLabels(len(hmms), np.pad(hmms.phones, (1, 0)), np.pad(hmms.marks, (1, 0)))
    return search_graph_maker(graph, graph.network, inputs)()
