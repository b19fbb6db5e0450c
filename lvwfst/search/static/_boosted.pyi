from lvwfst.graph.parts import Network
from lvwfst.search._core import Search
from lvwfst.search.options import Options
from lvwfst.search.tables import SearchTables

class BoostedSearch(Search):
    def __init__(self, network: Network, tables: SearchTables, options: Options) -> None: ...
