"""The row of the static search."""

from functools import partial

from lvwfst.graph.data import GraphData, non_static_options
from lvwfst.search.options import Options
from lvwfst.search.spec import HotwordSource, SearchMaker, SearchSpec
from lvwfst.search.static._search import StaticSearch
from lvwfst.search.tables import search_tables


def _prepare(graph: GraphData, options: Options, hotwords: HotwordSource | None) -> SearchMaker:
    tables = search_tables(graph, graph.hmms, options)
    if hotwords is None:
        return partial(StaticSearch, graph.network, tables, options)
    from lvwfst.search.static._boosted import BoostedSearch
    from lvwfst.search.static.hotwords import load_hotwords

    automaton = load_hotwords(graph, hotwords.phrases, options.hotword_weight, hotwords.encoding)
    return partial(BoostedSearch, graph.network, automaton, tables, options)


def _lacks(graph: GraphData) -> str | None:
    return None if graph.has_static_network else f"needs a graph compiled without {non_static_options()}"


STATIC = SearchSpec(
    "static", _prepare, _lacks, walks_network=lambda graph: graph.has_static_network, takes_hotwords=True
)
