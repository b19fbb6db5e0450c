"""C, the transducer from HMMs to the phones that they stand for.

A phone's HMM depends on the next phone, so C writes each phone one arc before it reads that phone's HMM. Its state is
the phone that waits, with that phone's left context. For the word "no", between silences:

    state             reads        writes   next state
    start             ε            N_B      (SIL, N_B)
    (SIL, N_B)        SIL-N+OW     OW_E     before (N, OW_E)
    before (N, OW_E)  #[OW]        ε        (N, OW_E)
    (N, OW_E)         N-OW+SIL     #end     ended

The auxiliary symbol #[OW] names a word's last phone early. Tying can give "no" and "new" the same first HMM. Without
it, determinizing would join their ends in one state, which holds a copy of every arc that may follow either word.
"""

import numpy as np

from lvwfst.acoustic.hmm.units import BEGINS, BETWEEN, ENDS, Units
from lvwfst.formats.fst.arrays import EPSILON, Fst, FstParts

START, ENDED, FIRST_WAITING = range(3)


def last_phone_symbols(units: Units) -> list[str]:
    return [f"#[{name}]" for name in units.names] if units.has_context else []


def context_fst(units: Units, num_auxiliary: int) -> Fst:
    """The first auxiliary symbol is #end. On the input side, those of `last_phone_symbols` follow the others."""
    auxiliary_inputs = len(units.hmms) + 1 + np.arange(num_auxiliary)
    auxiliary_outputs = units.num_symbols + 1 + np.arange(num_auxiliary)
    if units.has_context:
        return _triphone_fst(units, auxiliary_inputs, auxiliary_outputs)
    parts = FstParts(1)
    parts.add(START, units.plain_labels()[1:], np.arange(1, units.num_symbols + 1), 0, START)
    parts.add(START, auxiliary_inputs, auxiliary_outputs, 0, START)
    parts.finals[START] = 0
    return parts.build()


def _triphone_fst(units: Units, auxiliary_inputs: np.ndarray, auxiliary_outputs: np.ndarray) -> Fst:
    rule = units.context_rule(shares_rows=False)
    # These have one entry for each phone in each place, so entry i is for the symbol i + 1.
    places, phones = np.divmod(np.arange(units.num_symbols), len(units.names))
    opens_word = (places == BETWEEN) | (places & BEGINS > 0)
    closes_word = (places == BETWEEN) | (places & ENDS > 0)
    is_filler = np.arange(units.num_symbols) + 1 >= rule.first_filler

    # These have one row for each waiting state: a phone in a place, with its row of the rule.
    pairs, pair_of = np.unique(
        np.arange(units.num_symbols)[:, None] * len(rule.labels) + rule.rows, return_inverse=True
    )
    waiting, rows = np.divmod(pairs, len(rule.labels))
    states = FIRST_WAITING + np.arange(len(pairs))

    def waiting_state(left: np.ndarray | int, entry: np.ndarray) -> np.ndarray:
        """A filler has no contexts, so it needs only one state."""
        return states[pair_of.reshape(rule.rows.shape)[entry, np.where(is_filler[entry], rule.left_edge, left)]]

    # A word's last phone starts to wait by way of a state before, whose one arc reads that phone's auxiliary symbol.
    lasts = np.flatnonzero(places[waiting] & ENDS > 0)
    before = FIRST_WAITING + len(waiting) + np.arange(len(lasts))
    way_into = np.arange(FIRST_WAITING + len(waiting))
    way_into[states[lasts]] = before
    parts = FstParts(len(way_into) + len(before))
    parts.add(before, auxiliary_inputs[-1] + 1 + phones[waiting[lasts]], EPSILON, 0, states[lasts])

    first = np.flatnonzero(opens_word)
    parts.add(START, EPSILON, first + 1, 0, way_into[waiting_state(rule.left_edge, first)])
    # A word can open only where one has closed, and must open there.
    origins, following = np.nonzero(closes_word[waiting, None] == opens_word)
    hmms = rule.labels[rows[origins], rule.right_classes[following]]
    nexts = way_into[waiting_state(rule.left_classes[rows[origins]], following)]
    parts.add(states[origins], hmms, following + 1, 0, nexts)
    # #end stands in for the last phone's right context. An empty utterance has no HMM to read with it.
    parts.add(states, rule.labels[rows, rule.right_edge], auxiliary_outputs[0], 0, ENDED)
    parts.add([START], auxiliary_inputs[0], auxiliary_outputs[0], 0, ENDED)
    loops = np.r_[START, states][:, None]
    parts.add(loops, auxiliary_inputs[1:], auxiliary_outputs[1:], 0, loops)
    parts.finals[ENDED] = 0
    return parts.build(START)
