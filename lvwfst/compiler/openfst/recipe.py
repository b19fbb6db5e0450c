"""The OpenFst engine: the textbook recipe (Mohri, Pereira and Riley) over the pieces of `lvwfst.fst`."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection, Pipe
from subprocess import DEVNULL

import numpy as np

from lvwfst.acoustic.hmm.units import Hmms
from lvwfst.base.problems import Error, option
from lvwfst.compiler.openfst.child import child_running, wait_for
from lvwfst.compiler.openfst.lexicon import with_detours
from lvwfst.compiler.openfst.operations import compose, determinize, minimize, push, size
from lvwfst.compiler.openfst.transducers import Transducers
from lvwfst.compiler.recipe import Recipe
from lvwfst.compiler.sources import Sources
from lvwfst.compiler.stages import StageLog, peak_bytes, smaller_lm
from lvwfst.formats.fst.arrays import Fst
from lvwfst.formats.fst.openfst import PyFst, require_pywrapfst
from lvwfst.graph._algorithms import lay_out
from lvwfst.graph.parts import LAYOUTS, Words

# OpenFst numbers its states with 32 bits, and determinizing can multiply those of L ∘ G.
MAX_COMPOSED_ARCS = 2**29


def compile_static(
    sources: Sources, words: Words, recipe: Recipe, report: Callable[[str, int, int], None]
) -> tuple[Fst, Hmms]:
    """Builds push(min(det(C ∘ det(L ∘ G)))), with every optimization optional, and reports the size of each stage.

    C reads tied HMMs, so this is the factored graph, F, already. H is composed only for one that is not factored.
    """
    # A symbol table needs a name for each label, so those of back-off arcs follow the words' for the time being.
    grammar = with_detours(sources.grammar)
    outputs = grammar.arcs["olabel"]
    is_backoff = outputs >= words.backoff
    backoff_labels, numbers = np.unique(outputs[is_backoff], return_inverse=True)
    outputs[is_backoff] = words.backoff + numbers
    parts = Transducers(replace(sources, grammar=grammar), words.with_backoffs(len(backoff_labels)))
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
    network.arcs["olabel"] = np.r_[np.arange(words.backoff), backoff_labels].astype(np.int32)[network.arcs["olabel"]]
    # The last stage is counted as it is stored, without auxiliary symbols.
    report(name, network.num_states, network.num_arcs)
    return network, hmms


def build(sources: Sources, words: Words, recipe: Recipe, stages: StageLog) -> tuple[Fst, Hmms]:
    """Runs `compile_static` in a child process, under the memory limit of the compile."""
    require_pywrapfst(option("engine", "openfst"))
    if sources.size() > MAX_COMPOSED_ARCS:
        raise OverflowError
    ours, theirs = Pipe()
    code = f"from {__name__} import serve; serve()"
    with ours, theirs, child_running(code, stdin=theirs.fileno(), stderr=DEVNULL) as child:
        theirs.close()
        with suppress(EOFError, ConnectionError):
            ours.send((sources, words, recipe))
            while wait_for(child, [ours], stages.check):
                kind, *contents = ours.recv()
                if kind == "error":
                    raise contents[0]
                if kind == "graph":
                    return contents[0], contents[1] or sources.units.hmms
                stages.add(*contents)
        raise Error(
            f"OpenFst stopped with status {child.wait()}, most likely for lack of memory. "
            f"{smaller_lm()}, or use {option('engine', 'direct')}."
        )


def serve() -> None:
    """The child's side of `build`. Its standard input is a socket to the parent."""
    parent = Connection(0)
    sources, words, recipe = parent.recv()
    try:
        fst, hmms = compile_static(sources, words, recipe, lambda *size: parent.send(("stage", *size, peak_bytes())))
        # A copy of the parent's own HMMs would be taken for others, and stored beside them.
        parent.send(("graph", fst, None if hmms is sources.units.hmms else hmms))
    except Error as error:
        parent.send(("error", error))
