"""C, the transducer from HMMs to the phones that they stand for.

A phone's HMM depends on the next phone, so C writes each phone one arc before it reads that phone's HMM. Its state is
the phone that waits, with that phone's left context. For the word "no", between silences:

    state             reads        writes   next state
    start             ε            N_B      (SIL, N_B)
    (SIL, N_B)        SIL-N+OW     OW_E     (N, OW_E)
    (N, OW_E)         N-OW+SIL     #end     ended
"""

import numpy as np

from lvwfst.acoustic.units import BEGINS, BETWEEN, ENDS, Units
from lvwfst.formats.fst import EPSILON, Fst, FstParts

START, ENDED, FIRST_WAITING = range(3)


def context_fst(units: Units, num_auxiliary: int) -> Fst:
    """The first auxiliary symbol is #end."""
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

    parts = FstParts(FIRST_WAITING + len(waiting))
    first = np.flatnonzero(opens_word)
    parts.add(START, EPSILON, first + 1, 0, waiting_state(silence, first))
    # A word can open only where one has closed, and must open there.
    rows, following = np.nonzero(closes_word[waiting, None] == opens_word)
    hmms = hmm_by_right[rows, as_context[following]]
    parts.add(states[rows], hmms, following + 1, 0, waiting_state(as_context[waiting[rows]], following))
    # #end stands in for the last phone's right context. An empty utterance has no HMM to read with it.
    parts.add(states, hmm_by_right[:, silence], auxiliary_outputs[0], 0, ENDED)
    parts.add([START], auxiliary_inputs[0], auxiliary_outputs[0], 0, ENDED)
    loops = np.r_[START, states][:, None]
    parts.add(loops, auxiliary_inputs[1:], auxiliary_outputs[1:], 0, loops)
    parts.finals[ENDED] = 0
    return parts.build(START)
