"""Runs the OpenFst engine's recipe in a child process, under the memory limit of the compile."""

import subprocess
from dataclasses import replace
from multiprocessing.connection import Connection, Pipe

import numpy as np

from lvwfst.acoustic.hmm.units import Hmms
from lvwfst.base.problems import Error, option
from lvwfst.compiler.openfst.processes import WATCH_INTERVAL, child_running, resident_bytes
from lvwfst.compiler.openfst.recipe import compile_static
from lvwfst.compiler.recipe import Recipe
from lvwfst.compiler.sources import Sources
from lvwfst.compiler.stages import StageLog, peak_bytes, smaller_lm
from lvwfst.formats.fst.arrays import Fst
from lvwfst.formats.fst.openfst import require_pywrapfst
from lvwfst.graph.parts import Words

# OpenFst numbers its states with 32 bits, and determinizing can multiply those of L ∘ G.
MAX_COMPOSED_ARCS = 2**29


def build(sources: Sources, words: Words, recipe: Recipe, stages: StageLog) -> tuple[Fst, Hmms]:
    """A symbol table needs a name for each label, so those of back-off arcs follow the words' for the time being."""
    first = words.backoff
    outputs = sources.grammar.arcs["olabel"].copy()
    is_backoff = outputs >= first
    backoff_labels, numbers = np.unique(outputs[is_backoff], return_inverse=True)
    outputs[is_backoff] = first + numbers
    numbered = replace(sources, grammar=sources.grammar.with_arcs(olabel=outputs))
    fst, hmms = _build_in_child(numbered, words.with_backoffs(len(backoff_labels)), recipe, stages)
    fst.arcs["olabel"] = np.r_[np.arange(first), backoff_labels][fst.arcs["olabel"]]
    return fst, hmms


def _build_in_child(sources: Sources, words: Words, recipe: Recipe, stages: StageLog) -> tuple[Fst, Hmms]:
    require_pywrapfst(option("engine", "openfst"))
    if sources.size() > MAX_COMPOSED_ARCS:
        raise OverflowError
    ours, theirs = Pipe()
    with ours, theirs, child_running(serve, theirs.fileno(), stderr=subprocess.DEVNULL) as child:
        theirs.close()
        try:
            ours.send((sources, words, recipe))
            while True:
                while not ours.poll(WATCH_INTERVAL):
                    stages.check(resident_bytes(child))
                kind, *contents = ours.recv()
                if kind == "error":
                    raise contents[0]
                if kind == "graph":
                    return contents[0], contents[1] or sources.units.hmms
                stages.add(*contents)
        except (EOFError, ConnectionError):
            raise Error(
                f"OpenFst stopped with status {child.wait()}, most likely for lack of memory. "
                f"{smaller_lm()}, or use {option('engine', 'direct')}."
            ) from None


def serve(descriptor: int) -> None:
    parent = Connection(descriptor)
    sources, words, recipe = parent.recv()
    try:
        fst, hmms = compile_static(sources, words, recipe, lambda *size: parent.send(("stage", *size, peak_bytes())))
        # A copy of the parent's own HMMs would be taken for others, and stored beside them.
        parent.send(("graph", fst, None if hmms is sources.units.hmms else hmms))
    except Error as error:
        parent.send(("error", error))
