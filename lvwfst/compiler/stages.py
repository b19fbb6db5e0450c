"""Records the size, time and memory of each stage, and holds compiling to its memory limit."""

import re
import resource
import sys
import time
from collections.abc import Callable

import psutil

from lvwfst.formats.fst import Fst
from lvwfst.graph.parts import Stage
from lvwfst.problems import Error, OptionError, byte_size, option, require_function


def smaller_lm() -> str:
    return f"Prune the LM with {option('max_ngrams')}"


def parse_size(size: float | str) -> int:
    """Reads sizes such as 800M or 1.5G. A bare number is bytes."""
    match = re.fullmatch(r"(\d{1,15}(?:\.\d*)?) ?([KMGT]?)I?B?", str(size).upper())
    if not match:
        raise OptionError(f"{option('max_memory', size)}: give a size such as 800M or 4G.")
    return int(float(match[1]) * 1024 ** " KMGT".index(match[2] or " "))


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


class StageLog:
    """The limit covers what compiling adds to the process. Without one, it is what the machine has free."""

    def __init__(self, max_memory: int | str | None = None, on_stage: Callable[[Stage], None] | None = None) -> None:
        require_function("on_stage", on_stage)
        self.stages: list[Stage] = []
        self._on_stage, self._process = on_stage, psutil.Process()
        self._since, self._baseline = time.perf_counter(), self._process.memory_info().rss
        self._limit = psutil.virtual_memory().available if max_memory is None else parse_size(max_memory)
        self._limit_name = "the free memory" if max_memory is None else option("max_memory")

    def __call__(self, name: str, fst: Fst) -> Fst:
        self.add(name, fst.num_states, fst.num_arcs)
        return fst

    def add(self, name: str, states: int, arcs: int, peak: int = 0) -> None:
        now = time.perf_counter()
        self.stages.append(Stage(name, states, arcs, now - self._since, max(peak, peak_bytes())))
        self._since = now
        if self._on_stage:
            self._on_stage(self.stages[-1])
        self.check()

    def _used(self) -> int:
        return self._process.memory_info().rss - self._baseline

    def check(self, elsewhere: int = 0) -> None:
        """`elsewhere` is what a child process holds."""
        if self._used() + elsewhere > self._limit:
            raise Error(
                f"Compiling stopped: it needs more than {self._limit_name}, {byte_size(self._limit)}. "
                f"{smaller_lm()}, or allow more with {option('max_memory')}."
            )

    def refuse_beyond_limit(self, estimate: int, ngrams: int | None) -> None:
        needed = self._used() + estimate
        if needed > self._limit:
            fitting = int((ngrams or 0) * 0.8 * max(self._limit - self._used(), 0) / max(estimate, 1))
            remedy = f"Prune the LM with {option('max_ngrams', fitting)}" if fitting else smaller_lm()
            raise Error(
                f"Compiling would take about {byte_size(needed)}, and {self._limit_name} is {byte_size(self._limit)}. "
                f"{remedy}, or allow more with {option('max_memory')}."
            )
