"""Which HMM a phone takes between its neighbours. csrc/acoustic/hmm/context_rule.h is the native side."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class ContextRule:
    """Neighbours that the model treats alike share a class, so the tables need not grow with the cube of the phones.

    A phone's HMM is known only once the next phone is. Until then it waits as a "row": all that matters of it and of
    its left context. For the OW of "note", N OW T:

        row = rows[symbol of OW − 1, left_classes[row of N]]
        HMM = labels[row, right_classes[symbol of T − 1]]
    """

    rows: np.ndarray  # int32 [symbols, left classes]
    labels: np.ndarray  # int32 [rows, right classes]
    left_classes: np.ndarray  # int32 [rows]: what the row's phone is to the phone after it
    right_classes: np.ndarray  # int32 [symbols]: what a phone is to the one before it
    # The classes of an utterance's start and end
    left_edge: int
    right_edge: int
    # The symbols from this one on are fillers that never wait, and that their neighbours take for an edge. Kaldi's
    # silence is not among them: it is a phone like any other, and may have contexts itself.
    first_filler: int
