"""The HMMs that the search advances, made of a table of Kaldi's transitions."""

import numpy as np

from lvwfst.acoustic.hmm.transitions import FORWARD, LOOP, NO_STATE, TransitionTable
from lvwfst.acoustic.hmm.units import Hmms, distinct_rows

# Phone look-ahead follows a phone's start, middle and end.
_PARTS = 3


def _search_states(table: TransitionTable) -> tuple[np.ndarray, np.ndarray]:
    """int [HMMs, width]: the search's state for each state's first frame, and that for its later frames.

    A state of the search has one pdf, so one whose self-loop has its own, as in chain models, becomes two.
    """
    rows = table.states
    has_loop = table.ids[rows, np.arange(rows.shape[1])] > 0
    is_split = has_loop & (table.pdfs[rows, FORWARD] != table.pdfs[rows, LOOP])
    lasts = np.cumsum((rows != NO_STATE).astype(np.int32) + is_split, axis=1) - 1
    return lasts - is_split, lasts


def hmms_of(table: TransitionTable, marks: np.ndarray, phones: np.ndarray, num_phones: int, num_pdfs: int) -> Hmms:
    """`marks` and `phones` have an entry for each HMM. The phone `num_phones` is none."""
    count, width = table.states.shape
    firsts, lasts = _search_states(table)
    size = int(lasts.max()) + 1
    columns, transitions = np.zeros((count, size), np.int32), np.full((count, size, size + 1), np.inf, np.float32)
    entries = np.column_stack([firsts, np.full(count, size)])  # By target
    for state in range(width):
        hmms = np.flatnonzero(table.states[:, state] != NO_STATE)
        rows, first, last = table.states[hmms, state], firsts[hmms, state], lasts[hmms, state]
        columns[hmms, last] = table.pdfs[rows, LOOP]
        columns[hmms, first] = table.pdfs[rows, FORWARD]
        arcs, targets = np.nonzero(table.ids[rows])
        arrivals = np.where(targets == state, last[arcs], entries[hmms[arcs], targets])
        for origins in (first, last):
            transitions[hmms[arcs], origins[arcs], arrivals] = table.costs[rows[arcs], targets]
    parts, variants = _phone_variants(table, phones, num_phones)
    matrices, matrix_of_hmm = distinct_rows(transitions.reshape(count, -1).view(np.int32))
    return Hmms(
        columns=columns,
        topologies=matrix_of_hmm,
        transitions=matrices.view(np.float32).reshape(-1, size, size + 1),
        marks=marks.astype(np.uint8),
        phones=phones.astype(np.int32),
        phone_columns=np.zeros((num_phones, parts), np.int32),
        num_columns=num_pdfs,
        has_graph_costs=True,
        phone_variants=variants,
    )


def _phone_variants(table: TransitionTable, phones: np.ndarray, num_phones: int) -> tuple[int, np.ndarray]:
    """How many parts a phone has for the look-ahead, and `Hmms.phone_variants`.

    An HMM of just that many states in a row has one in each part. Any other may be in any state at any time.
    """
    hmms, states = np.nonzero((table.states != NO_STATE) & (phones < num_phones)[:, None])
    rows, width = table.states[hmms, states], table.states.shape[1]
    parts, lengths = _PARTS if width >= _PARTS else 1, np.bincount(hmms, minlength=len(phones))
    onward = np.where(states + 1 < lengths[hmms], states + 1, width)
    steps = np.count_nonzero(table.ids, axis=1)[rows] - (table.ids[rows, states] > 0)
    is_plain = lengths == parts
    is_plain[hmms[(steps > 1) | (table.ids[rows, onward] == 0)]] = False
    entries, own_parts = np.nonzero(~is_plain[hmms, None] | (states[:, None] == np.arange(parts)))
    cells = phones[hmms[entries]].astype(np.int64) * parts + own_parts
    pairs = np.unique(cells[:, None] << 32 | table.pdfs[rows[entries]])
    return parts, np.column_stack([pairs >> 32, pairs & 0xFFFFFFFF]).astype(np.int32)
