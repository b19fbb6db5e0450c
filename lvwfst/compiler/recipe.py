"""The choices that shape a graph, which both engines take."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from lvwfst.base.cores import MAX_JOBS
from lvwfst.base.problems import OptionError, option, require_choice, require_count
from lvwfst.graph.backoff import BACKOFFS, EPSILON_BACKOFF
from lvwfst.graph.data import non_static_options
from lvwfst.graph.manifest import Provenance
from lvwfst.graph.parts import LAYOUTS

ENGINES = ("direct", "openfst")
PUSHES = ("none", "tropical", "log")
STEPS = ("det-lg", "det-hclg", "minimize", "factor")
CONTEXTS = ("static", "runtime", "within-word")


@dataclass(frozen=True)
class Recipe:
    engine: str = "direct"
    push: str = "log"  # On dev, factoring by sum reached the same WER with fewer active HMMs.
    skip: Collection[str] = ()
    layout: str = "breadth-first"
    context: str = "static"
    static: bool = True
    threads: int = 1
    static_ngrams: int | None = None
    backoff: str | None = None  # None is exact, but for an LM that was given as an FST.

    def __post_init__(self) -> None:
        require_choice("engine", self.engine, ENGINES)
        require_choice("push", self.push, PUSHES)
        require_choice("layout", self.layout, LAYOUTS)
        require_choice("context", self.context, CONTEXTS)
        for step in self.skip:
            require_choice("skip", step, STEPS)
        if self.skip and self.engine == "direct":
            raise OptionError(
                f"{option('skip')}: the direct engine builds the optimized graph in one go. "
                f"Add {option('engine', 'openfst')}."
            )
        if self.context == "runtime" and self.engine != "direct":
            raise OptionError(
                f"{option('context', 'runtime')} is built by the direct engine. "
                f"Leave out {option('engine')} and {option('skip')}."
            )
        require_count("jobs", self.threads, most=MAX_JOBS)
        if self.backoff is not None:
            require_choice("backoff", self.backoff, BACKOFFS)
        if self.static_ngrams is not None and self.backoff == EPSILON_BACKOFF:
            raise OptionError(
                f"{option('static_ngrams')} backs off exactly. Leave it out, or {option('backoff', EPSILON_BACKOFF)}."
            )
        if self.static_ngrams is not None:
            require_count("static_ngrams", self.static_ngrams, least=0)
            if not self.has_static_network:
                raise OptionError(
                    f"{option('static_ngrams')} serves the static search. Leave out {non_static_options()}."
                )

    @property
    def has_static_network(self) -> bool:
        return self.static and self.context != "runtime"

    @property
    def has_room_for_slots(self) -> bool:
        """Only the direct engine knows where G's states lie in the network."""
        return self.has_static_network and self.engine == "direct"

    def noted_in(self, provenance: Provenance) -> Provenance:
        """The number of threads does not change the graph, so it is not kept."""
        return replace(
            provenance,
            engine=self.engine,
            push=self.push,
            skip=[step for step in STEPS if step in self.skip],
            layout=self.layout,
            context=self.context,
            static=self.static,
        )
