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

from lvwfst.acoustic.units import BEGINS, BETWEEN, ENDS, Units
from lvwfst.formats.fst import EPSILON, Fst, FstParts

START, ENDED, FIRST_WAITING = range(3)


def last_phone_symbols(units: Units) -> list[str]:
    return [f"#[{name}]" for name in units.names] if units.has_context else []


def context_fst(units: Units, num_auxiliary: int) -> Fst:
    """The first auxiliary symbol is #end. On the input side, those of `last_phone_symbols` follow the others."""
    auxiliary_inputs = len(units.hmms) + 1 + np.arange(num_auxiliary)
    auxiliary_outputs = units.num_symbols + 1 + np.arange(num_auxiliary)
    build = _triphone_fst if units.has_context else _monophone_fst
    return build(units, auxiliary_inputs, auxiliary_outputs)


def _monophone_fst(units: Units, auxiliary_inputs: np.ndarray, auxiliary_outputs: np.ndarray) -> Fst:
    parts = FstParts(1)
    parts.add(START, units.plain_labels()[1:], np.arange(1, units.num_symbols + 1), 0, START)
    parts.add(START, auxiliary_inputs, auxiliary_outputs, 0, START)
    parts.finals[START] = 0
    return parts.build()


def _triphone_fst(units: Units, auxiliary_inputs: np.ndarray, auxiliary_outputs: np.ndarray) -> Fst:
    num_phones, silence = len(units.names), units.silence
    # These have one entry for each phone in each place, so entry i is for the symbol i + 1.
    places, phones = np.divmod(np.arange(units.num_symbols), num_phones)
    is_filler = places == BETWEEN
    as_context = np.where(is_filler, silence, phones)
    opens_word, closes_word = is_filler | (places & BEGINS > 0), is_filler | (places & ENDS > 0)

    def waiting_state(left: np.ndarray | int, entry: np.ndarray) -> np.ndarray:
        """A filler has no contexts, so it needs only one state."""
        return FIRST_WAITING + entry * num_phones + np.where(is_filler[entry], silence, left)

    # These have one row for each waiting state.
    waiting = np.repeat(np.arange(units.num_symbols), num_phones)  # The entry of the phone that waits
    states = FIRST_WAITING + np.arange(len(waiting))
    hmm_by_right = units.labels.reshape(len(waiting), num_phones)

    # A word's last phone starts to wait by way of a state before, whose one arc reads that phone's auxiliary symbol.
    last_rows = np.flatnonzero(places[waiting] & ENDS > 0)
    before = FIRST_WAITING + len(waiting) + np.arange(len(last_rows))
    way_into = np.arange(FIRST_WAITING + len(waiting))
    way_into[states[last_rows]] = before

    parts = FstParts(len(way_into) + len(before))
    parts.add(before, auxiliary_inputs[-1] + 1 + phones[waiting[last_rows]], EPSILON, 0, states[last_rows])
    first = np.flatnonzero(opens_word)
    parts.add(START, EPSILON, first + 1, 0, way_into[waiting_state(silence, first)])
    # A word can open only where one has closed, and must open there.
    rows, following = np.nonzero(closes_word[waiting, None] == opens_word)
    hmms = hmm_by_right[rows, as_context[following]]
    parts.add(states[rows], hmms, following + 1, 0, way_into[waiting_state(as_context[waiting[rows]], following)])
    # #end stands in for the last phone's right context. An empty utterance has no HMM to read with it.
    parts.add(states, hmm_by_right[:, silence], auxiliary_outputs[0], 0, ENDED)
    parts.add([START], auxiliary_inputs[0], auxiliary_outputs[0], 0, ENDED)
    loops = np.r_[START, states][:, None]
    parts.add(loops, auxiliary_inputs[1:], auxiliary_outputs[1:], 0, loops)
    parts.finals[ENDED] = 0
    return parts.build(START)
