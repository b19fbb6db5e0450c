"""Reads and checks all of a graph, as opposed to the parts that a search visits."""

import numpy as np

from lvwfst.formats.fst.arrays import Fst
from lvwfst.graph import _algorithms, checks
from lvwfst.graph.data import GraphData
from lvwfst.graph.parts import Network


def _checked_with_bare_states(graph: GraphData, network: Network, added: tuple[int, int], last_input: int) -> Fst:
    """The network's arcs may lead outside it. So it gets `added` states without arcs before its own, and after."""
    own = network.fst().without_outputs(graph.language.backoff_labels)
    before, after = added
    offsets = np.pad(np.pad(own.offsets, (before, 0)), (0, after), "edge")
    fst = Fst(0, offsets, own.arcs, np.pad(own.finals, added))
    checks.check_fst(fst, last_input, len(graph.words.names) - 1)
    return fst


def verify(graph: GraphData) -> None:
    graph.packed.verify_checksums()
    if graph.is_compiled:
        _ = graph.lexicon
    if graph.is_folded:
        _ = graph.folding
    if graph.has_open_vocabulary:
        _ = graph.spelling
    graph.language.verify()
    graph.later_words.verify()
    if graph.kaldi:
        graph.kaldi.verify()
    with checks.damage_errors(graph.name):
        if slots := graph.slots:
            beyond = Network(slots.index, slots.arcs, slots.finals)
            _checked_with_bare_states(graph, beyond, (graph.num_states, 0), len(graph.hmms))
        if graph.has_static_network:
            fst = graph.fst
        elif graph.has_phone_network:
            fst = _checked_with_bare_states(graph, graph.network, (0, len(graph.chains)), graph.units.num_symbols)
        else:
            return
        checks.require(_algorithms.find_epsilon_cycle(fst) < 0, "it has a cycle of input epsilons")
