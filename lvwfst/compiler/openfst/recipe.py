"""The OpenFst engine: the textbook recipe (Mohri, Pereira and Riley) over the pieces of `lvwfst.fst`."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from lvwfst.acoustic.hmm.units import Hmms
from lvwfst.compiler.openfst.lexicon import with_detours
from lvwfst.compiler.openfst.operations import compose, determinize, minimize, push, size
from lvwfst.compiler.openfst.transducers import Transducers
from lvwfst.compiler.recipe import Recipe
from lvwfst.compiler.sources import Sources
from lvwfst.formats.fst.arrays import Fst
from lvwfst.formats.fst.openfst import PyFst
from lvwfst.graph._algorithms import lay_out
from lvwfst.graph.parts import LAYOUTS, Words


def compile_static(
    sources: Sources, words: Words, recipe: Recipe, report: Callable[[str, int, int], None]
) -> tuple[Fst, Hmms]:
    """Builds push(min(det(C ∘ det(L ∘ G)))), with every optimization optional, and reports the size of each stage.

    C reads tied HMMs, so this is the factored graph, F, already. H is composed only for one that is not factored.
    """
    parts = Transducers(replace(sources, grammar=with_detours(sources.grammar)), words)
    is_factored = "factor" not in recipe.skip
    # No user has touched these FSTs, so none is verified.
    # With its detours, any G can be determinized, and the process that runs this recipe is watched already.
    det = partial(determinize, max_memory=math.inf, verify=False)
    steps: list[tuple[str, Callable[[PyFst], PyFst], bool]] = [
        ("det({})", det, "det-lg" not in recipe.skip),
        ("C∘{}", lambda fst: compose(parts.C, fst, verify=False), True),
        ("H∘{}", lambda fst: compose(parts.H, fst, verify=False), not is_factored),
        ("F" if is_factored else "det(H∘C∘L∘G)", det, "det-hclg" not in recipe.skip),
        ("min({})", partial(minimize, verify=False), "minimize" not in recipe.skip),
        ("push({})", partial(push, semiring=recipe.push), recipe.push != "none"),
    ]
    name, fst = "L∘G", compose(parts.L, parts.G, verify=False)
    for formula, operation, is_wanted in steps:
        if is_wanted:
            report(name, *size(fst))
            name, fst = formula.format(name), operation(fst)
    network, hmms = parts.network(fst, is_factored)
    network = lay_out(network, LAYOUTS.index(recipe.layout))
    # The last stage is counted as it is stored, without auxiliary symbols.
    report(name, network.num_states, network.num_arcs)
    return network, hmms
