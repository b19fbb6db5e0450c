"""The row of the static search."""

from functools import partial
from typing import NamedTuple

from lvwfst.compiler.recipe import ENGINES
from lvwfst.graph.data import GraphData, non_static_options
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START
from lvwfst.search.next_phones import with_next_phones
from lvwfst.search.options import Options
from lvwfst.search.spec import SearchMaker, SearchSpec
from lvwfst.search.static._search import StaticSearch
from lvwfst.search.tables import search_tables


class WholeLmLabels(NamedTuple):
    """csrc/search/whole_lm.h describes the fields."""

    last_word: int
    unknown: int
    backoff: int
    sentence_start: int
    sentence_end: int


def _prepare(graph: GraphData, options: Options, for_hotwords: bool) -> SearchMaker:
    tables = search_tables(graph, graph.hmms, options)
    # A recipe of the user's may have had a C of its own.
    if graph.manifest.recipe.engine in ENGINES and graph.has("units") and not graph.has("phone_hmms"):
        tables = with_next_phones(tables, graph.units, options)
    if graph.has("whole_lm"):
        from lvwfst.search.static._whole_lm import WholeLmSearch

        lm, words = graph.whole_lm, graph.words
        marks = (1 + lm.ids_of([SENTENCE_START, SENTENCE_END])).tolist()
        labels = WholeLmLabels(len(lm.vocabulary), words.unknown, words.backoff, *marks)
        return partial(WholeLmSearch, graph.network, lm.scorer, graph.pruned_lm, labels, tables, options)
    if for_hotwords:
        from lvwfst.search.static._boosted import BoostedSearch

        return partial(BoostedSearch, graph.network, tables, options)
    return partial(StaticSearch, graph.network, tables, options)


def _lacks(graph: GraphData) -> str | None:
    return None if graph.has_static_network else f"needs a graph compiled without {non_static_options()}"


STATIC = SearchSpec(
    "static",
    _prepare,
    _lacks,
    walks_network=lambda graph: graph.has_static_network,
    takes_hotwords=True,
    takes_slots=True,
)
