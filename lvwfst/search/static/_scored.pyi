from lvwfst.graph.parts import Network
from lvwfst.search.frame._loop import Search
from lvwfst.search.frame.tables import SearchTables
from lvwfst.search.options import Options
from lvwfst.search.static.applied_lm import AppliedLm

class ScoredSearch(Search):
    def __init__(self, network: Network, lm: AppliedLm | None, tables: SearchTables, options: Options) -> None: ...
