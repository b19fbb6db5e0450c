"""Gives another toolkit's graph one arc per HMM, so that the search's SIMD kernels can advance it."""

from dataclasses import dataclass

import numpy as np

from lvwfst.acoustic.hmm.transition_hmms import hmms_of
from lvwfst.acoustic.hmm.transitions import LOOP, TransitionTable
from lvwfst.acoustic.hmm.units import Hmms, distinct_rows
from lvwfst.base.indexing import ranges
from lvwfst.formats.fst.arrays import Fst
from lvwfst.graph import _algorithms

# The usual length of a phone's HMM
USUAL_STEPS = 3
# A real graph has fewer arcs after factoring than before.
_MOST_GROWTH, _FREE_ARCS = 4, 100_000


@dataclass(frozen=True)
class Tangles:
    """Labels beyond the ordinary ones, each for several states with any arcs. csrc/graph/cyclic_hmms.h makes them."""

    labels: np.ndarray  # int32 [tangles, source, target]: the ordinary label of each transition, or 0
    costs: np.ndarray  # float32, likewise

    @classmethod
    def none(cls) -> "Tangles":
        return cls(np.zeros((0, 1, 2), np.int32), np.zeros((0, 1, 2), np.float32))


@dataclass(frozen=True)
class FrameLabels:
    """What the input labels mean. Each array is by label, with a first entry for epsilon.

    csrc/graph/frame_factoring.h describes the fields that it shares.
    """

    columns: np.ndarray
    owners: np.ndarray
    continues: np.ndarray
    marks: np.ndarray  # Of an HMM that ends with this label
    phones: np.ndarray  # For the look-ahead, from 0 up to `num_phones`, which is none
    num_phones: int
    num_columns: int
    most_steps: int
    knows_phones: bool
    tangles: Tangles  # They have the last labels.

    @classmethod
    def of_columns(cls, count: int) -> "FrameLabels":
        """Each label is its score column + 1, and tells nothing else."""
        labels = np.arange(count + 1, dtype=np.int32)
        ones = np.ones(count + 1, np.uint8)
        return cls(labels - 1, labels, ones, 0 * ones, ones, 1, count, USUAL_STEPS, False, Tangles.none())


@dataclass(frozen=True)
class Factored:
    fst: Fst
    hmms: Hmms
    transitions: TransitionTable  # Its ids are the old labels.


def _steps_of_hmms(nodes: np.ndarray, last_nodes: np.ndarray) -> np.ndarray:
    """int [HMMs, steps]: the nodes of the prefix tree on the way to each HMM's last, padded with the root."""
    backward = [last_nodes]
    while (parents := nodes[backward[-1], 0]).any():
        backward.append(parents)
    steps = np.column_stack(backward)
    places = np.count_nonzero(steps, axis=1)[:, None] - 1 - np.arange(len(backward))
    return np.where(places >= 0, np.take_along_axis(steps, places, axis=1), 0)


def _transitions_of_nodes(nodes: np.ndarray, tangles: Tangles, first_tangle: int) -> tuple[np.ndarray, ...]:
    """The transitions that each step of the prefix tree stands for: their node, source, target, label and cost.

    States count from the step's first, so the highest target leads on to the next step.
    """
    labels, loop_labels, loop_costs = nodes[:, 1], nodes[:, 2], nodes[:, 3].copy().view(np.float32)
    plain, looping = np.flatnonzero((labels > 0) & (labels < first_tangle)), np.flatnonzero(loop_labels)
    folded = np.flatnonzero(labels >= first_tangle)
    own, sources, targets = np.nonzero(tangles.labels[labels[folded] - first_tangle])
    cells = labels[folded[own]] - first_tangle, sources, targets
    kinds = [
        np.broadcast_arrays(plain, 0, 1, labels[plain], np.float32(0)),
        np.broadcast_arrays(looping, 0, 0, loop_labels[looping], loop_costs[looping]),
        (folded[own], sources, targets, tangles.labels[cells], tangles.costs[cells]),
    ]
    fields = [np.concatenate(field) for field in zip(*kinds, strict=True)]
    order = np.argsort(fields[0], kind="stable")
    return tuple(field[order] for field in fields)


def _transition_table(nodes: np.ndarray, steps: np.ndarray, labels: FrameLabels) -> TransitionTable:
    """Only loops and tangles have costs here: the others are on the arcs."""
    first_tangle = len(labels.columns) - len(labels.tangles.labels)
    owners, sources, targets, ids, costs = _transitions_of_nodes(nodes, labels.tangles, first_tangle)
    sizes, counts = np.zeros(len(nodes), np.int64), np.bincount(owners, minlength=len(nodes))
    np.maximum.at(sizes, owners, targets)
    # The same transitions again for each HMM that has the step, now with that HMM's own state numbers
    ends, (hmms, places) = np.cumsum(sizes[steps], axis=1), np.nonzero(steps)
    chosen, uses = ranges((np.cumsum(counts) - counts)[steps[hmms, places]], counts[steps[hmms, places]])
    hmms, first_states, width = hmms[uses], (ends - sizes[steps])[hmms, places][uses], int(ends.max())
    sources, targets = first_states + sources[chosen], first_states + targets[chosen]
    targets[targets == ends[hmms, -1]] = width
    # Before equal rows are joined, each state of each HMM has its own. The first is NO_STATE.
    rows, is_loop = 1 + hmms * width + sources, sources == targets
    all_ids, pdfs = np.zeros((1 + len(steps) * width, width + 1), np.int32), np.zeros((1 + len(steps) * width, 2), "i4")
    all_costs = np.full(all_ids.shape, np.inf, np.float32)
    all_ids[rows, targets], all_costs[rows, targets] = ids[chosen], costs[chosen]
    pdfs[rows[~is_loop]] = labels.columns[ids[chosen][~is_loop], None]
    pdfs[rows[is_loop], LOOP] = labels.columns[ids[chosen][is_loop]]
    # Only NO_STATE has no ids, so it sorts first.
    distinct, row_of = distinct_rows(np.column_stack([all_ids, all_costs.view(np.int32), pdfs]))
    all_ids, cost_bits, pdfs = map(np.ascontiguousarray, np.split(distinct, [width + 1, 2 * width + 2], axis=1))
    return TransitionTable(row_of[1:].reshape(-1, width), all_ids, cost_bits.view("f4"), pdfs, first_tangle - 1)


def factored(fst: Fst, labels: FrameLabels) -> Factored:
    """`fst` has passed `checked_layout`."""
    rules, most_arcs = (fst, labels.owners, labels.continues), _MOST_GROWTH * fst.num_arcs + _FREE_ARCS
    try:
        network, nodes, lasts = _algorithms.factor_frames(*rules, labels.most_steps, labels.knows_phones, most_arcs)
    except OverflowError:
        # It branches so much inside its phones that each state had better be an HMM of its own.
        network, nodes, lasts = _algorithms.factor_frames(*rules, 1, labels.knows_phones, most_arcs)
    steps = _steps_of_hmms(nodes, lasts)
    table, last_labels = _transition_table(nodes, steps, labels), nodes[lasts, 1]
    hmms = hmms_of(table, labels.marks[last_labels], labels.phones[last_labels], labels.num_phones, labels.num_columns)
    return Factored(network, hmms, table)
