"""Records the size, time and memory of each stage, and holds compiling to its memory limit."""

import resource
import sys
import time
from collections.abc import Callable

from lvwfst.base.memory import MemoryLimit
from lvwfst.base.problems import Error, byte_size, option, require_function
from lvwfst.formats.fst.arrays import Fst
from lvwfst.graph.parts import Stage


class TooLargeError(Error):
    """A graph of fewer n-grams might fit."""


def smaller_lm(fitting: int = 0) -> str:
    static_ngrams = option("static_ngrams", fitting) if fitting else option("static_ngrams")
    return f"Compile fewer n-grams with {static_ngrams} or {option('max_ngrams')}"


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


class StageLog:
    def __init__(self, max_memory: int | str | None = None, on_stage: Callable[[Stage], None] | None = None) -> None:
        require_function("on_stage", on_stage)
        self.done: list[Stage] = []
        self.limit = MemoryLimit(max_memory)
        self._on_stage = on_stage
        self._since = time.perf_counter()

    def note(self, name: str, fst: Fst) -> Fst:
        self.add(name, fst.num_states, fst.num_arcs)
        return fst

    def add(self, name: str, states: int, arcs: int, peak: int = 0) -> None:
        now = time.perf_counter()
        self.done.append(Stage(name, states, arcs, now - self._since, max(peak, peak_bytes())))
        self._since = now
        if self._on_stage:
            self._on_stage(self.done[-1])
        self.check()

    def check(self, elsewhere: int = 0) -> None:
        """`elsewhere` is what a child process holds."""
        if self.limit.used + elsewhere > self.limit.size:
            raise TooLargeError(
                f"Compiling stopped: it needs more than {self.limit.name}, {byte_size(self.limit.size)}. "
                f"{smaller_lm()}, or allow more with {option('max_memory')}."
            )

    def refuse_beyond_limit(self, estimate: int, ngrams: int | None) -> None:
        fitting = int((ngrams or 0) * 0.8 * self.limit.left / max(estimate, 1))
        remedy = f"{smaller_lm(fitting)}, or allow more with {option('max_memory')}"
        self.limit.require(estimate, "Compiling", remedy, TooLargeError)
