"""The units of a Kaldi model. Its position-dependent phones, such as AH_B, are our phones in their places."""

import numpy as np

from lvwfst.acoustic.hmm.context_rule import ContextRule
from lvwfst.acoustic.hmm.transition_hmms import hmms_of
from lvwfst.acoustic.hmm.units import MARKS_BY_PLACE, NUM_PLACES, Units
from lvwfst.acoustic.kaldi.contexts import EDGE, USE_IMPORT, PhoneHmms, TreeReader
from lvwfst.acoustic.kaldi.states import transition_table
from lvwfst.base.problems import Error
from lvwfst.formats.kaldi.phones import NO_PLACE, PhoneTable
from lvwfst.formats.sphinx.mdef import MAX_STATES
from lvwfst.lexicon.reading import OptionalSilence


def phones_by_place(table: PhoneTable) -> tuple[list[str], np.ndarray]:
    """Our phones' names, and int [places, phones]: Kaldi's number for each. One stands in for a place that it lacks."""
    variants: dict[str, list[int]] = {}
    for phone in table.phones:
        variants.setdefault(table.plain_name(phone), []).append(phone)
    numbers = np.empty((NUM_PLACES, len(variants)), np.int32)
    for column, own in zip(numbers.T, variants.values(), strict=True):
        column[:] = own[0]
        if table.places[own[0]] != NO_PLACE:
            column[table.places[own]] = own
    return list(variants), numbers


def _context_rule(
    reader: TreeReader, numbers: np.ndarray, kinds: list[PhoneHmms], kind_of_symbol: np.ndarray
) -> ContextRule:
    """Lays the tables of all kinds end to end. `numbers` has Kaldi's phone for each symbol."""
    first_labels = 1 + np.cumsum([0, *(len(kind.states) for kind in kinds)])
    row_counts = [len(kind.hmms) for kind in kinds]
    rows = np.array([kind.rows for kind in kinds]) + np.cumsum([0, *row_counts[:-1]])[:, None]
    left_of_kind = np.zeros(len(kinds), np.int32)
    left_of_kind[kind_of_symbol] = reader.left_classes[numbers]
    return ContextRule(
        rows=rows[kind_of_symbol].astype(np.int32),
        labels=np.concatenate(
            [kind.hmms + first for kind, first in zip(kinds, first_labels, strict=False)], dtype="i4"
        ),
        left_classes=np.repeat(left_of_kind, row_counts),
        right_classes=reader.right_classes[numbers],
        left_edge=int(reader.left_classes[EDGE]),
        right_edge=int(reader.right_classes[EDGE]),
        first_filler=len(numbers) + 1,
    )


def kaldi_units(
    reader: TreeReader, table: PhoneTable, silence: OptionalSilence, transition_scale: float, self_loop_scale: float
) -> Units:
    model = reader.model
    names, numbers = phones_by_place(table)
    by_phone = {phone: reader.hmms_of(phone) for phone in model.topologies}
    # A "kind" is one of Kaldi's phones with a mark. Where phones lack positions, one makes several kinds.
    marks = np.repeat(MARKS_BY_PLACE, len(names))
    keys, examples, kind_of_symbol = np.unique(numbers.ravel() * 8 + marks, return_index=True, return_inverse=True)
    kinds = [by_phone[phone] for phone in (keys // 8).tolist()]
    symbol_of_hmm = np.repeat(examples, [len(kind.states) for kind in kinds])
    states = np.concatenate([kind.states for kind in kinds])
    transitions = transition_table(model, states, transition_scale, self_loop_scale)
    hmms = hmms_of(transitions, marks[symbol_of_hmm], symbol_of_hmm % len(names), len(names), model.num_pdfs)
    if hmms.columns.shape[1] > MAX_STATES:
        raise Error(f"{reader.model_path}: an HMM has over {MAX_STATES} states or pdfs. {USE_IMPORT}")

    rule = _context_rule(reader, numbers.ravel(), kinds, kind_of_symbol)
    alone = rule.labels[rule.rows[:, rule.left_edge], rule.right_edge].reshape(NUM_PLACES, -1, 1, 1)
    has_context = rule.rows.shape[1] > 1 or rule.labels.shape[1] > 1
    fillers = np.array([names.index(silence.phone)] if silence.phone else [], np.int32)
    without, with_silence = silence.costs[OptionalSilence.BETWEEN]
    return Units(
        names,
        hmms,
        alone,
        silence=int(fillers[0]) if len(fillers) else 0,
        filler_phones=fillers,
        filler_costs=np.full(len(fillers), with_silence - without, np.float32),
        silence_costs=silence.costs,
        rule=rule if has_context else None,
        transitions=transitions,
        phone_table=table,
    )
