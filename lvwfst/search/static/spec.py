"""The row of the static search."""

from lvwfst.compiler.recipe import ENGINES
from lvwfst.graph.data import GraphData, non_static_options
from lvwfst.search.frame.next_phones import with_next_phones
from lvwfst.search.frame.tables import search_tables
from lvwfst.search.graph.scorers import search_graph_maker
from lvwfst.search.options import Options
from lvwfst.search.spec import SearchMaker, SearchSpec
from lvwfst.search.static.driver import static_search


def _prepare(graph: GraphData, options: Options) -> SearchMaker:
    tables = search_tables(graph, graph.hmms, options)
    # A recipe of the user's may have had a C of its own.
    if graph.manifest.recipe.engine in ENGINES and graph.is_compiled and graph.is_factored:
        tables = with_next_phones(tables, graph.units, options)
    make_graph = search_graph_maker(graph, graph.network, tables.input_labels)
    return lambda: static_search(make_graph(), tables, options)


def _lacks(graph: GraphData) -> str | None:
    return None if graph.has_static_network else f"needs a graph compiled without {non_static_options()}"


STATIC = SearchSpec(
    "static",
    _prepare,
    _lacks,
    walks_network=lambda graph: graph.has_static_network,
    drives_search_graph=True,
    takes_biasing=True,
)
