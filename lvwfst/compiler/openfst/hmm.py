"""H, the transducer from tied states to HMMs.

Like Kaldi's Ha.fst it has no self-loops and no weights: the search applies both. An arc reads one tied state, which
means staying there for some frames and then taking one transition out of it. An HMM of three states is this cycle:

    start --state 0:HMM--> • --state 1:ε--> • --state 2:ε--> start
"""

from dataclasses import dataclass, replace

import numpy as np

from lvwfst.acoustic.hmm.topology import topologies_of
from lvwfst.acoustic.hmm.units import BEGINS, ENDS, PAUSE, Hmms, distinct_rows
from lvwfst.formats.fst.arrays import EPSILON, Fst, FstParts

START = 0


@dataclass(frozen=True)
class TiedStates:
    """H's input alphabet: label n is row n − 1 of each array.

    A tied state keeps its phone, its position and the transition that leaves it. Two phone strings therefore never
    give the same input, and transitions stay acoustic costs.
    """

    hmms: Hmms  # Each as an HMM of one state, for a graph that is not factored
    phones: np.ndarray
    positions: np.ndarray  # In its HMM
    # int32 [HMMs, states]: the labels along one path that tells each HMM from all others, padded with epsilon
    spines: np.ndarray


def _spine_steps(hmms: Hmms) -> tuple[np.ndarray, np.ndarray]:
    """For each transition, int [matrices, from, to]: its step along the matrix's spine, or −1. For each matrix:
    whether that spine passes every state, without which two HMMs could share it."""
    topologies, topology_of_matrix = topologies_of(hmms.transitions)
    width = hmms.columns.shape[1]
    steps = np.full((len(topologies), width, width + 1), -1)
    for own, topology in zip(steps, topologies, strict=True):
        spine = topology.spine()
        own[list(spine[:-1]), [*spine[1:-1], width][: len(spine)]] = np.arange(len(spine[:-1]))
    is_whole = np.array([len(topology.spine()) > topology.states for topology in topologies])
    return steps[topology_of_matrix], is_whole[topology_of_matrix]


def hmm_fst(hmms: Hmms, num_auxiliary: int) -> tuple[Fst, TiedStates]:
    width = exit_column = hmms.columns.shape[1]
    has_arc = np.isfinite(hmms.transitions) & ~np.eye(width, width + 1, dtype=bool)
    # One entry for each arc of H. Those out of state 0 come again for an HMM that can return there.
    hmm, origin, target = np.nonzero(has_arc[hmms.topologies])
    again = np.flatnonzero((origin == 0) & has_arc[:, :, 0].any(axis=1)[hmms.topologies[hmm]])
    enters = np.r_[origin == 0, np.zeros(len(again), bool)]
    hmm, origin, target = (np.r_[values, values[again]] for values in (hmm, origin, target))
    matrix = hmms.topologies[hmm]
    leaves = target == exit_column

    spine_steps, has_whole_spine = _spine_steps(hmms)
    marks = hmms.marks[hmm] & (np.where(enters, BEGINS, 0) | np.where(leaves, ENDS | PAUSE, 0))
    sole_owner = np.where(has_whole_spine[matrix], -1, hmm)
    distinct, rows = distinct_rows(
        np.column_stack(
            [matrix, origin, target, hmms.columns[hmm, origin], hmms.phones[hmm], marks, sole_owner, enters]
        )
    )
    labels = rows + 1

    ends = np.r_[np.where(enters, -1, hmm * width + origin), np.where(leaves, -1, hmm * width + target)]
    states = np.unique(ends, return_inverse=True)[1].reshape(2, -1)  # −1 sorts first, and so becomes the start.
    parts = FstParts(int(states.max()) + 1)
    parts.add(states[0], labels, np.where(enters, hmm + 1, EPSILON), 0, states[1])
    auxiliary = 1 + np.arange(num_auxiliary)
    parts.add(START, len(distinct) + auxiliary, len(hmms) + auxiliary, 0, START)
    parts.finals[START] = 0

    steps = np.where((origin == 0) & ~enters, -1, spine_steps[matrix, origin, target])
    spines = np.zeros((len(hmms), width), np.int32)
    spines[hmm[steps >= 0], steps[steps >= 0]] = labels[steps >= 0]
    return parts.build(), _tied_states(hmms, distinct, spines)


def _tied_states(hmms: Hmms, distinct: np.ndarray, spines: np.ndarray) -> TiedStates:
    matrix, origin, target, columns, phones, marks = distinct.T[:6]
    costs = np.column_stack([hmms.transitions[matrix, origin, origin], hmms.transitions[matrix, origin, target]])
    # Phone look-ahead judges the start of a phone, so later states get the number that stands for no phone.
    no_phone = len(hmms.phone_columns)
    single = replace(
        hmms,
        columns=columns[:, None].astype(np.int32),
        topologies=np.arange(len(distinct), dtype=np.int32),
        transitions=costs[:, None, :],
        marks=marks.astype(np.uint8),
        phones=np.where((origin == 0) | (marks & PAUSE > 0), phones, no_phone).astype(np.int32),
    )
    return TiedStates(single, phones, origin, spines)
