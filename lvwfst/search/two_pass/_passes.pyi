import numpy as np

from lvwfst.search.frame._loop import Search
from lvwfst.search.frame.tables import SearchTables
from lvwfst.search.options import Options
from lvwfst.search.tree.space import TreeSpace
from lvwfst.search.two_pass.composites import CompositeSenones

class FastMatch(Search):
    def __init__(
        self, space: TreeSpace, composites: CompositeSenones, tables: SearchTables, options: Options, most_saved: int
    ) -> None: ...

class BackwardSearch(Search):
    def __init__(
        self, space: TreeSpace, openings: np.ndarray, first_pass: FastMatch, tables: SearchTables, options: Options
    ) -> None: ...
