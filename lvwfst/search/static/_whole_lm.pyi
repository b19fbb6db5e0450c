from lvwfst.formats.fst import Fst
from lvwfst.graph.parts import Network
from lvwfst.lm._scorer import Scorer
from lvwfst.search._core import Search
from lvwfst.search.options import Options
from lvwfst.search.static.spec import WholeLmLabels
from lvwfst.search.tables import SearchTables

class WholeLmSearch(Search):
    def __init__(
        self,
        network: Network,
        scorer: Scorer,
        pruned: Fst,
        labels: WholeLmLabels,
        tables: SearchTables,
        options: Options,
    ) -> None: ...
