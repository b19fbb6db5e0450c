"""Sets up the static search, which drives a search graph by the frame loop."""

from lvwfst.graph.parts import Network
from lvwfst.search.frame._loop import Search
from lvwfst.search.frame.tables import SearchTables
from lvwfst.search.graph._graph import SearchGraph
from lvwfst.search.graph.labels import OutputLabels
from lvwfst.search.options import Options
from lvwfst.search.static._search import CtcSearch, StaticSearch


def static_search(graph: SearchGraph, tables: SearchTables, options: Options) -> Search:
    search = CtcSearch if tables.blank_label else StaticSearch
    return search(graph, tables, options)


def network_search(network: Network, tables: SearchTables, options: Options) -> Search:
    """For a network whose arcs' weights are all its costs."""
    outputs = OutputLabels(len(tables.label_costs), last_word=0)
    return static_search(SearchGraph(network, tables.input_labels, outputs), tables, options)
