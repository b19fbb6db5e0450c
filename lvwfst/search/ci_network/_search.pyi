import numpy as np

from lvwfst.acoustic.hmm.context_rule import ContextRule
from lvwfst.search.frame._loop import Search
from lvwfst.search.frame.tables import SearchTables
from lvwfst.search.graph._graph import SearchGraph
from lvwfst.search.options import Options

class ContextSearch(Search):
    def __init__(
        self, graph: SearchGraph, chains: np.ndarray, context: ContextRule, tables: SearchTables, options: Options
    ) -> None: ...
