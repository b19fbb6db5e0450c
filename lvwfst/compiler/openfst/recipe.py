"""The OpenFst engine: the textbook recipe (Mohri, Pereira and Riley) over the pieces of `lvwfst.fst`."""

import math
from collections.abc import Callable
from dataclasses import replace

from lvwfst.acoustic.units import Hmms
from lvwfst.compiler.openfst.lexicon import with_detours
from lvwfst.compiler.openfst.operations import compose, determinize, minimize, push, size
from lvwfst.compiler.openfst.transducers import Transducers
from lvwfst.compiler.recipe import Recipe
from lvwfst.compiler.sources import Sources
from lvwfst.formats.fst import Fst
from lvwfst.formats.openfst import PyFst
from lvwfst.graph._algorithms import lay_out
from lvwfst.graph.parts import LAYOUTS, Words

# With its detours, any G can be determinized, and the process that runs this recipe is watched already.
UNWATCHED = math.inf


def compile_static(
    sources: Sources, words: Words, recipe: Recipe, report: Callable[[str, int, int], None]
) -> tuple[Fst, Hmms]:
    """Builds push(min(det(C ∘ det(L ∘ G)))), with every optimization optional, and reports the size of each stage.

    C reads tied HMMs, so this is the factored graph, F, already. H is composed only for one that is not factored.
    """

    def stage(name: str, fst: PyFst) -> tuple[str, PyFst]:
        report(name, *size(fst))
        return name, fst

    parts = Transducers(replace(sources, grammar=with_detours(sources.grammar)), words)
    is_factored = "factor" not in recipe.skip
    name, fst = stage("L∘G", compose(parts.L, parts.G))
    if "det-lg" not in recipe.skip:
        name, fst = stage("det(L∘G)", determinize(fst, max_memory=UNWATCHED))
    name, fst = stage(f"C∘{name}", compose(parts.C, fst))
    if not is_factored:
        name, fst = stage(f"H∘{name}", compose(parts.H, fst))
    if "det-hclg" not in recipe.skip:
        name, fst = stage("F" if is_factored else "det(H∘C∘L∘G)", determinize(fst, max_memory=UNWATCHED))
    if "minimize" not in recipe.skip:
        name, fst = stage(f"min({name})", minimize(fst))
    if recipe.push != "none":
        name, fst = stage(f"push({name})", push(fst, recipe.push))
    network, hmms = parts.network(fst, is_factored)
    return lay_out(network, LAYOUTS.index(recipe.layout)), hmms
