"""Expands a graph to one arc per frame, with self-loops, as other decoders read it."""

from dataclasses import replace

import numpy as np

from lvwfst.acoustic.hmm.topology import reachable_states, topologies_of
from lvwfst.acoustic.hmm.transitions import TransitionTable
from lvwfst.acoustic.hmm.units import Hmms, distinct_rows
from lvwfst.formats.fst.arrays import Fst
from lvwfst.graph import _algorithms


def _endings(states: np.ndarray, reaches: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """int32 [HMMs, states]: equal for two HMMs of one kind that agree in every state that can follow this one.

    `states` has a number for each state, and `reaches` is bool [HMMs, from, to].
    """
    width = states.shape[1]
    endings = np.empty_like(states)
    for state in range(width):
        future = np.column_stack([kinds, np.where(reaches[:, state], states, -1)])
        endings[:, state] = distinct_rows(future)[1] * width + state
    return endings


def _with_hmm_states(fst: Fst, hmms: Hmms, acoustic_scale: float) -> Fst:
    topologies, topology_of_matrix = topologies_of(hmms.transitions)
    last_states = np.array([topology.last_state for topology in topologies], np.int32)[topology_of_matrix]
    transitions = hmms.transitions * hmms.transition_scale(acoustic_scale)
    reaches = reachable_states(np.isfinite(hmms.transitions))[hmms.topologies]
    return _algorithms.expand_hmms(
        fst, hmms, _endings(hmms.columns, reaches, hmms.topologies), last_states, transitions
    )


def _with_blanks(fst: Fst, hmms: Hmms) -> Fst:
    fst.arcs["ilabel"] = np.r_[0, hmms.columns[:, 0] + 1][fst.arcs["ilabel"]]
    order = np.argsort(fst.sources() * np.int64(hmms.num_columns + 1) + fst.arcs["ilabel"], kind="stable")
    return _algorithms.expand_ctc(replace(fst, arcs=fst.arcs.take(order)), hmms.blank + 1)


def one_arc_per_frame(fst: Fst, hmms: Hmms, acoustic_scale: float, label_costs: np.ndarray) -> Fst:
    """Input labels become score column + 1. Transitions and label costs join the weights."""
    fst = fst.with_arcs(weight=fst.arcs["weight"] + label_costs[fst.arcs["olabel"]])
    return _with_blanks(fst, hmms) if hmms.has_blank else _with_hmm_states(fst, hmms, acoustic_scale)


def with_transition_ids(fst: Fst, table: TransitionTable, label_costs: np.ndarray, numbers: np.ndarray) -> Fst:
    """Likewise, but input labels become Kaldi's transition ids, and each output label its entry of `numbers`."""
    reaches = reachable_states(table.ids[table.states] > 0)
    endings = _endings(table.states, reaches, np.zeros(len(reaches), np.int32))
    return _algorithms.expand_transition_ids(fst, table, endings, numbers, label_costs)
