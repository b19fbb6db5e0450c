from lvwfst.search.frame._loop import Search
from lvwfst.search.frame.tables import SearchTables
from lvwfst.search.options import Options
from lvwfst.search.tree.space import TreeSpace

class LexicalSearch(Search):
    def __init__(self, space: TreeSpace, tables: SearchTables, options: Options) -> None: ...

class TreeSearch(LexicalSearch): ...
class SingleTreeSearch(TreeSearch): ...
