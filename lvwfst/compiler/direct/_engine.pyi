from collections.abc import Callable

from lvwfst.acoustic.context_rule import ContextRule
from lvwfst.compiler.sources import Sources
from lvwfst.formats.fst import Fst

class Engine:
    """Holds one graph in native memory. `check` is called many times a second, and may raise to stop the work."""

    def __init__(self, semiring: int, threads: int, check: Callable[[], None]) -> None: ...
    def build_lg(self, sources: Sources) -> tuple[int, int]:
        """Builds min(det(L ∘ G)), and returns its states and arcs."""
    def expand_context(self, context: ContextRule) -> None: ...
    def finish(self, layout: int) -> Fst: ...
