from lvwfst.graph.parts import Network
from lvwfst.search.frame._loop import Search
from lvwfst.search.frame.tables import SearchTables
from lvwfst.search.options import Options

class StaticSearch(Search):
    """Raises ValueError where it meets damage in the graph."""

    def __init__(self, network: Network, tables: SearchTables, options: Options) -> None: ...
