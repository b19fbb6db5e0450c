"""HMMs as Kaldi's graphs have them: each transition has an id, and a cost that counts as graph cost.

Those graphs are "reordered". A stay of three frames in a state reads the id of the transition out of it, and then
twice that of its self-loop. The first frame has the forward pdf, and the others the self-loop's.
"""

from dataclasses import dataclass

import numpy as np

FORWARD, LOOP = range(2)
# The row that pads a short HMM. It has no transitions.
NO_STATE = 0


@dataclass(frozen=True)
class TransitionTable:
    """A row of `ids`, `costs` and `pdfs` is a transition state. transition_table.h is the native side."""

    states: np.ndarray  # int32 [HMMs, width]: the row of each state
    ids: np.ndarray  # int32 [rows, width + 1]: by target, with the exit last; 0 where there is no transition
    costs: np.ndarray  # float32, likewise; infinite there
    pdfs: np.ndarray  # int32 [rows, 2]: FORWARD and LOOP
    num_ids: int  # Of the whole model
