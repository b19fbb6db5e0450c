import numpy as np

from lvwfst.acoustic.context_rule import ContextRule
from lvwfst.graph.parts import Network
from lvwfst.search._core import Search
from lvwfst.search.options import Options
from lvwfst.search.static.applied_lm import AppliedLm
from lvwfst.search.tables import SearchTables

class ContextSearch(Search):
    def __init__(
        self,
        network: Network,
        chains: np.ndarray,
        context: ContextRule,
        lm: AppliedLm | None,
        tables: SearchTables,
        options: Options,
    ) -> None: ...
