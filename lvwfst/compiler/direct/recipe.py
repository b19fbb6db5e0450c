"""The direct engine's recipe."""

from lvwfst.acoustic.units import Hmms, Units
from lvwfst.compiler.direct._engine import Engine
from lvwfst.compiler.direct.chains import with_chains
from lvwfst.compiler.recipe import PUSHES, Recipe
from lvwfst.compiler.sources import Sources
from lvwfst.compiler.stages import StageLog
from lvwfst.formats.fst import Fst
from lvwfst.graph.parts import LAYOUTS


def build(sources: Sources, recipe: Recipe, log: StageLog) -> tuple[Fst, Hmms]:
    """Builds the minimal graph with one arc per HMM, or over plain phones if context is left to the search."""
    units = sources.units
    # Unsorted states keep the order in which they were made, which only one thread can repeat.
    engine = Engine(PUSHES.index(recipe.push), 1 if recipe.layout == "unsorted" else recipe.threads, log.check)
    log.add("min(det(L∘G))", *engine.build_lg(sources))
    if recipe.context == "runtime":
        return log("chained", with_chains(engine.finish(LAYOUTS.index(recipe.layout)))), units.hmms
    if units.has_context:
        engine.expand_context(units.context_rule())
    fst = engine.finish(LAYOUTS.index(recipe.layout))
    if not units.has_context:
        fst.arcs["ilabel"] = units.plain_labels()[fst.arcs["ilabel"]]
    return log("min(F)", fst), units.hmms


def bytes_per_arc(units: Units) -> int:
    """The engine's peak memory, for each arc of L ∘ G."""
    return 40 if units.has_context else 25
