"""The row of the static search."""

from functools import partial
from typing import NamedTuple

from lvwfst.graph.data import GraphData, non_static_options
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START
from lvwfst.search.options import Options
from lvwfst.search.spec import HotwordSource, SearchMaker, SearchSpec
from lvwfst.search.static._search import StaticSearch
from lvwfst.search.tables import search_tables


class WholeLmLabels(NamedTuple):
    """csrc/search/whole_lm.h describes the fields."""

    last_word: int
    unknown: int
    backoff: int
    sentence_start: int
    sentence_end: int


def _prepare(graph: GraphData, options: Options, hotwords: HotwordSource | None) -> SearchMaker:
    tables, automaton = search_tables(graph, graph.hmms, options), None
    if hotwords is not None:
        from lvwfst.search.static.hotwords import load_hotwords

        automaton = load_hotwords(graph, hotwords.phrases, options.hotword_weight, hotwords.encoding)
    if graph.has("whole_lm"):
        from lvwfst.search.static._whole_lm import WholeLmSearch

        lm, words = graph.whole_lm, graph.words
        marks = (1 + lm.ids_of([SENTENCE_START, SENTENCE_END])).tolist()
        labels = WholeLmLabels(len(lm.vocabulary), words.unknown, words.backoff, *marks)
        return partial(WholeLmSearch, graph.network, lm.scorer, graph.pruned_lm, labels, automaton, tables, options)
    if automaton is not None:
        from lvwfst.search.static._boosted import BoostedSearch

        return partial(BoostedSearch, graph.network, automaton, tables, options)
    return partial(StaticSearch, graph.network, tables, options)


def _lacks(graph: GraphData) -> str | None:
    return None if graph.has_static_network else f"needs a graph compiled without {non_static_options()}"


STATIC = SearchSpec(
    "static", _prepare, _lacks, walks_network=lambda graph: graph.has_static_network, takes_hotwords=True
)
