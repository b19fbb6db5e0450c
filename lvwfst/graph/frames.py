"""Expands a graph to one arc per frame, with self-loops, as other decoders read it."""

from dataclasses import replace

import numpy as np

from lvwfst.acoustic.topology import reachable_states, topologies_of
from lvwfst.acoustic.units import Hmms, distinct_rows
from lvwfst.formats.fst import Fst
from lvwfst.graph import _algorithms
from lvwfst.problems import Error, option


def _endings(hmms: Hmms) -> np.ndarray:
    """int32 [HMMs, states]: equal for two HMMs that agree in every state that can follow this one."""
    width, reaches = hmms.columns.shape[1], reachable_states(np.isfinite(hmms.transitions))[hmms.topologies]
    endings = np.empty_like(hmms.columns)
    for state in range(width):
        future = np.column_stack([hmms.topologies, np.where(reaches[:, state], hmms.columns, -1)])
        endings[:, state] = distinct_rows(future)[1] * width + state
    return endings


def _with_hmm_states(fst: Fst, hmms: Hmms, acoustic_scale: float) -> Fst:
    topologies, topology_of_matrix = topologies_of(hmms.transitions)
    last_states = np.array([topology.last_state for topology in topologies], np.int32)[topology_of_matrix]
    transitions = hmms.transitions * np.float32(acoustic_scale)
    return _algorithms.expand_hmms(fst, hmms, _endings(hmms), last_states, transitions)


def _with_blanks(fst: Fst, hmms: Hmms) -> Fst:
    fst.arcs["ilabel"] = np.r_[0, hmms.columns[:, 0] + 1][fst.arcs["ilabel"]]
    order = np.argsort(fst.sources() * np.int64(hmms.num_columns + 1) + fst.arcs["ilabel"], kind="stable")
    return _algorithms.expand_ctc(replace(fst, arcs=fst.arcs.take(order)), hmms.blank + 1)


def one_arc_per_frame(fst: Fst, hmms: Hmms, acoustic_scale: float, label_costs: np.ndarray) -> Fst:
    """Input labels become score column + 1. Transitions and label costs join the weights."""
    fst = fst.with_arcs(weight=fst.arcs["weight"] + label_costs[fst.arcs["olabel"]])
    try:
        return _with_blanks(fst, hmms) if hmms.has_blank else _with_hmm_states(fst, hmms, acoustic_scale)
    except (MemoryError, OverflowError):
        raise Error(f"With one arc a frame, the graph is too large. Compile it with {option('max_ngrams')}.") from None
