"""The row of the static search."""

from functools import partial

from lvwfst.compiler.recipe import ENGINES
from lvwfst.graph.data import GraphData, non_static_options
from lvwfst.search.frame.next_phones import with_next_phones
from lvwfst.search.frame.tables import search_tables
from lvwfst.search.options import Options
from lvwfst.search.spec import SearchMaker, SearchSpec
from lvwfst.search.static._scored import ScoredSearch
from lvwfst.search.static._search import StaticSearch
from lvwfst.search.static.applied_lm import applied_lm


def _prepare(graph: GraphData, options: Options, for_hotwords: bool) -> SearchMaker:
    tables = search_tables(graph, graph.hmms, options)
    # A recipe of the user's may have had a C of its own.
    if graph.manifest.recipe.engine in ENGINES and graph.has("units") and not graph.has("phone_hmms"):
        tables = with_next_phones(tables, graph.units, options)
    lm = applied_lm(graph)
    if lm or for_hotwords:
        return partial(ScoredSearch, graph.network, lm, tables, options)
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
