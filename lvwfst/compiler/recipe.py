"""The options that shape a graph, which both engines take."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from lvwfst.base.cores import MAX_JOBS, available_cores
from lvwfst.base.options import described, optional, usage_error
from lvwfst.base.problems import option
from lvwfst.graph.backoff import BACKOFFS, EPSILON_BACKOFF
from lvwfst.graph.data import non_static_options
from lvwfst.graph.manifest import Provenance
from lvwfst.graph.parts import LAYOUTS

ENGINES = ("direct", "openfst")
PUSHES = ("none", "tropical", "log")
STEPS = ("det-lg", "det-hclg", "minimize", "factor")
CONTEXTS = ("static", "runtime", "within-word")


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How the graph is built"""

    static_ngrams: int | None = optional(
        "Compiles only this many n-grams, and at least the unigrams. The search applies the whole LM.",
        show_default="where a graph of the whole LM would not fit `max_memory`",
        least=0,
        metavar="N",
    )
    backoff: str | None = optional(
        "With exact, each sentence has the LM's cost. With epsilon, as in Kaldi, a path may bypass a listed n-gram.",
        show_default="exact, or epsilon for an LM that is given as an FST",
        choices=BACKOFFS,
    )
    engine: str | None = optional(
        "openfst is the textbook recipe.", show_default="direct, or openfst with `skip`", choices=ENGINES
    )
    # On dev, factoring by sum reached the same WER with fewer active HMMs.
    push: str = described(
        "log", "Factors weights by sum (log), by maximum (tropical), or not (none).", show_default=True, choices=PUSHES
    )
    skip: Collection[str] = described((), "Leaves out a step of the OpenFst recipe.", choices=STEPS)
    layout: str = described("breadth-first", "The order of the stored states.", show_default=True, choices=LAYOUTS)
    context: str = described(
        "static",
        "static expands triphones now, runtime leaves that to the search, and within-word takes silence for the "
        "context beyond a word's edges.",
        show_default=True,
        choices=CONTEXTS,
    )
    static: bool = described(True, "Without the static graph, only what the tree searches need is stored.")
    fold: bool | None = optional(
        "Builds the graph over lower-case text, so that results keep the model's capitals, punctuation and digits.",
        show_default="for a model that writes both letter cases, and for every transducer",
    )
    jobs: int | None = optional(
        "Threads of the direct engine.", show_default="the cores", least=1, most=MAX_JOBS, short_flag="-j"
    )

    def __post_init__(self) -> None:
        if self.engine is None:
            object.__setattr__(self, "engine", "openfst" if self.skip else "direct")
        if self.skip and self.engine == "direct":
            remedy = f"Add {option('engine', 'openfst')}"
            raise usage_error(f"`skip`: the direct engine builds the optimized graph in one go. {remedy}.")
        if self.context == "runtime" and self.engine != "direct":
            runtime = option("context", "runtime")
            raise usage_error(f"{runtime} is built by the direct engine. Leave out `engine` and `skip`.")
        if self.fold and not self.static:
            raise usage_error(f"`fold` needs the static graph. Leave out {option('static', False)}.")
        if self.static_ngrams is not None and self.backoff == EPSILON_BACKOFF:
            raise usage_error(f"`static_ngrams` backs off exactly. Leave it out, or {option('backoff', self.backoff)}.")
        if self.static_ngrams is not None and not self.has_static_network:
            raise usage_error(f"`static_ngrams` serves the static search. Leave out {non_static_options()}.")

    @property
    def threads(self) -> int:
        return self.jobs or available_cores()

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
