"""The row of the label search."""

from lvwfst.graph.data import GraphData
from lvwfst.search.frame.tables import search_tables
from lvwfst.search.graph.scorers import search_graph_maker
from lvwfst.search.label.driver import label_search_maker
from lvwfst.search.options import Options
from lvwfst.search.spec import SearchMaker, SearchSpec


def _prepare(graph: GraphData, options: Options) -> SearchMaker:
    tables = search_tables(graph, graph.hmms, options)
    return label_search_maker(graph, search_graph_maker(graph, graph.network, tables.input_labels), tables, options)


LABEL = SearchSpec(
    "label",
    _prepare,
    walks_network=lambda graph: graph.is_folded,
    drives_search_graph=True,
    takes_biasing=True,
    reads_text=True,
)
