"""Which phones can follow each HMM. A triphone knows its right context, so most are followed by one or two.

The look-ahead uses that twice. It judges an HMM together with the phone after it. And a token that leaves the HMM pays
for the best of those phones at once, so that many fall out of the beam before they touch the graph.
"""

from dataclasses import replace

import numpy as np

from lvwfst.acoustic.hmm.units import BETWEEN, Units
from lvwfst.search.frame._loop import look_ahead_stride
from lvwfst.search.frame.tables import SearchTables
from lvwfst.search.options import Options

# Phone p is bit p mod 64 of a set. Phones that share a bit only weaken the look-ahead.
BITS = 64
ANY_PHONE = np.iinfo(np.uint64).max


def next_phones(units: Units) -> np.ndarray:
    """uint64 [1 + HMMs]: a set of phones for each input label."""
    rule = units.context_rule(shares_rows=False)
    own_phone = np.r_[np.uint64(0), np.uint64(1) << (units.hmms.phones % BITS).astype(np.uint64)]
    by_row = np.bitwise_or.reduce(own_phone[rule.labels], axis=1)
    words = np.arange(BETWEEN * len(units.names))
    fillers = units.symbols(BETWEEN, units.filler_phones) - 1
    symbols = np.r_[words, fillers]
    # A filler that does not wait for its right context is an edge to the phone before it, and any phone follows it.
    never_waits = symbols + 1 >= rule.first_filler
    classes = np.where(never_waits, rule.right_edge, rule.right_classes[symbols])
    by_class = np.zeros(rule.labels.shape[1], np.uint64)
    np.bitwise_or.at(by_class, classes, np.bitwise_or.reduce(by_row[rule.rows[symbols]], axis=1))
    sets, rows = np.zeros(len(own_phone), np.uint64), np.unique(rule.rows[symbols[~never_waits]])
    np.bitwise_or.at(sets, rule.labels[rows].ravel(), np.tile(by_class, len(rows)))
    sets[rule.labels[rule.rows[fillers[fillers + 1 >= rule.first_filler], rule.left_edge], rule.right_edge]] = ANY_PHONE
    return sets


def _entry_cells(phones: np.ndarray, sets: np.ndarray, num_phones: int) -> np.ndarray:
    """int32 [labels, 2]: cells of the table in csrc/search/frame/phone_look_ahead.h.

    An HMM that more than two phones can follow is judged alone.
    """
    rest = sets & (sets - np.uint64(1))
    ends = np.column_stack([sets ^ rest, np.where(rest > 0, rest, sets)])
    rows = 1 + np.bitwise_count(ends - np.uint64(1)).astype(np.int32)
    has_few = (sets > 0) & (np.bitwise_count(sets) <= 2)
    return (phones[:, None] + rows * has_few[:, None] * look_ahead_stride(num_phones)).astype(np.int32)


def with_next_phones(tables: SearchTables, units: Units, options: Options) -> SearchTables:
    """For a search space that joins the units' HMMs by their context rule, and in no other way."""
    # A search whose tokens may run out falls back on all that have left their HMMs.
    is_usable = options.phone_lookahead and units.has_context and not tables.may_run_out and not tables.blank_label
    if not is_usable or units.hmms.phones.max() >= tables.phone_shape[0]:
        return tables
    sets = next_phones(units)
    return replace(tables, next_phones=sets, entry_cells=_entry_cells(tables.phones, sets, tables.phone_shape[0]))
