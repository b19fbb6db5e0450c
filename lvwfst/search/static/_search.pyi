from lvwfst.search.frame._loop import Search
from lvwfst.search.frame.tables import SearchTables
from lvwfst.search.graph._graph import SearchGraph
from lvwfst.search.options import Options

class StaticSearch(Search):
    def __init__(self, graph: SearchGraph, tables: SearchTables, options: Options) -> None:
        """The graph becomes this search's own."""

class CtcSearch(StaticSearch): ...
