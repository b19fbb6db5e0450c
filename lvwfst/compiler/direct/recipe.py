"""The direct engine's recipe."""

from dataclasses import dataclass

import numpy as np

from lvwfst.acoustic.hmm.units import Hmms, Units
from lvwfst.compiler.cuts import Cutter
from lvwfst.compiler.direct._engine import Engine
from lvwfst.compiler.direct.chains import with_chains
from lvwfst.compiler.recipe import PUSHES, Recipe
from lvwfst.compiler.sources import Sources
from lvwfst.compiler.stages import StageLog
from lvwfst.formats.fst.arrays import Fst
from lvwfst.graph.parts import LAYOUTS
from lvwfst.graph.slot_ports import IDLE, Contexts


@dataclass(frozen=True)
class PortedFst:
    """A network, and where some states of G lie in it. lvwfst/graph/slot_ports.py describes ports and contexts."""

    fst: Fst
    reached: int  # The start leads to this many states, which come first.
    seeds: np.ndarray  # int32 [seeded states of G, contexts]: a state of the network
    watched: np.ndarray  # int32 [ports, 3]: a watched state of G, a context, and the state of the network

    def reached_part(self) -> Fst:
        offsets = self.fst.offsets[: self.reached + 1]
        return Fst(0, offsets, self.fst.arcs[: offsets[-1]], self.fst.finals[: self.reached])

    def in_pieces(self, cutter: Cutter, hmms: Hmms, layout: str, stages: StageLog) -> "PortedFst":
        """Where the cutter makes two copies of each state, it does so of each port."""
        size = self.fst.num_states
        contexts = self.seeds.shape[1]
        copies = range(cutter.copies)
        seeds = np.hstack([self.seeds + copy * size for copy in copies])
        watched = np.vstack([self.watched + copy * np.array([0, contexts, size]) for copy in copies])
        fst, numbers, reached = cutter.in_pieces(self.fst, hmms, layout, stages, seeds.ravel())
        watched[:, 2] = numbers[watched[:, 2]]
        return PortedFst(fst, reached, numbers[seeds], watched[watched[:, 2] >= 0].astype(np.int32))


def _engine_with_lg(sources: Sources, recipe: Recipe, stages: StageLog) -> Engine:
    # Unsorted states keep the order in which they were made, which only one thread can repeat.
    engine = Engine(PUSHES.index(recipe.push), 1 if recipe.layout == "unsorted" else recipe.threads, stages.check)
    stages.add("min(det(L∘G))", *engine.build_lg(sources))
    sources.free_arcs()
    return engine


def _with_hmms(engine: Engine, units: Units, contexts: Contexts | None, layout: str) -> Fst:
    if units.has_context:
        engine.expand_context(contexts.rule if contexts and contexts.rule else units.context_rule())
    fst = engine.finish(LAYOUTS.index(layout))
    if not units.has_context:
        fst.arcs["ilabel"] = units.plain_labels()[fst.arcs["ilabel"]]
    return fst


def build(sources: Sources, recipe: Recipe, stages: StageLog) -> tuple[Fst, Hmms]:
    """Builds the minimal graph with one arc per HMM, or over plain phones if context is left to the search."""
    engine = _engine_with_lg(sources, recipe, stages)
    units = sources.units
    if recipe.context == "runtime":
        return stages.note("chained", with_chains(engine.finish(LAYOUTS.index(recipe.layout)))), units.hmms
    return stages.note("min(F)", _with_hmms(engine, units, None, recipe.layout)), units.hmms


def build_with_ports(
    sources: Sources,
    contexts: Contexts,
    seeded: np.ndarray,
    watched: np.ndarray,
    recipe: Recipe,
    stages: StageLog,
    needed: np.ndarray | bool = True,
) -> PortedFst:
    """The `seeded` states of G are built in every context. Of the `watched` ones, the contexts that occur are found.

    A context that is not `needed` gets the state of the one in which no phone waits, which saves making its own.
    """
    engine = _engine_with_lg(sources, recipe, stages)
    size = len(contexts.rows)
    seeds = np.zeros((len(seeded), size, 4), np.int32)
    seeds[:, :, 0] = seeded[:, None]
    seeds[:, :, 1] = contexts.after_silence
    seeds[:, :, 2] = np.where(needed, contexts.rows, IDLE)
    engine.want_ports(watched.astype(np.int32), seeds.reshape(-1, 4))
    fst = _with_hmms(engine, sources.units, contexts, recipe.layout)
    made, found = np.split(engine.ports(), [len(seeded) * size])
    grammar_states, after_silence, rows, states = found[found[:, 3] >= 0].T
    ports = np.column_stack([grammar_states, contexts.numbers(after_silence, rows), states])
    built = PortedFst(fst, engine.reached, made[:, 3].reshape(-1, size), ports)
    stages.note("min(F)", built.reached_part())
    return built


def bytes_per_arc(units: Units) -> int:
    """The engine's peak memory, for each arc of L ∘ G."""
    return (36 if units.has_optional_silence else 20) if units.has_context else 16
