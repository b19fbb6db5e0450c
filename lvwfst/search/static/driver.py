"""Sets up the static search."""

from lvwfst.graph.parts import Network
from lvwfst.search.frame._loop import Search
from lvwfst.search.frame.tables import SearchTables
from lvwfst.search.options import Options
from lvwfst.search.static._search import StaticSearch


def network_search(network: Network, tables: SearchTables, options: Options) -> Search:
    """The search of a network whose arcs' weights are all its costs."""
    return StaticSearch(network, tables, options)
