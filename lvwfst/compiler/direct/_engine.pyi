from collections.abc import Callable

import numpy as np

from lvwfst.acoustic.hmm.context_rule import ContextRule
from lvwfst.compiler.sources import Sources
from lvwfst.formats.fst.arrays import Fst

class Engine:
    """Holds one graph in native memory. `check` is called many times a second, and may raise to stop the work."""

    reached: int  # After `finish`: how many states the start reaches. Those that only seeds reach follow them.
    def __init__(self, semiring: int, threads: int, check: Callable[[], None]) -> None: ...
    def build_lg(self, sources: Sources) -> tuple[int, int]:
        """Builds min(det(L ∘ G)), and returns its states and arcs."""
    def want_ports(self, watched: np.ndarray, seeds: np.ndarray) -> None:
        """After `build_lg`. `watched` are states of G, and `seeds` is int32 [ports, 4], as `Port` in the C++."""
    def ports(self) -> np.ndarray:
        """After `finish`: int32 [ports, 4], the seeds in their order, and then those of the watched states."""
    def expand_context(self, context: ContextRule) -> None: ...
    def finish(self, layout: int) -> Fst: ...
