from typing import Any

import numpy as np

from lvwfst.acoustic.hmm.transitions import TransitionTable
from lvwfst.acoustic.hmm.units import Hmms
from lvwfst.formats.fst.arrays import Fst

def lay_out(fst: Fst, layout: int) -> Fst:
    """Keeps what the start reaches, numbers it from the start, and sorts each state's arcs for the search."""

def index_arcs(fst: Fst) -> np.ndarray:
    """For each state, where its epsilon arcs and its emitting arcs begin; one last entry closes the list."""

def find_epsilon_cycle(fst: Fst) -> int:
    """A state that a cycle of input epsilons reaches, or -1."""

def output_cost(fst: Fst, labels: np.ndarray, listed: Any = None) -> tuple[float, int]:
    """The best cost of these output labels, and how many of them some path outputs.

    With `listed`, a `ListedWords`, the back-off arcs have labels, and back-off is exact.
    """

def words_lead_their_ends(fst: Fst, ends_word: np.ndarray, last_word: int) -> bool:
    """Whether every path outputs one word for each HMM that ends one, and no later. `ends_word` is by input label."""

def factor_hmms(fst: Fst, spines: np.ndarray, labels: int) -> Fst:
    """Gives each HMM one arc. Raises ValueError if a path's input labels, which run up to `labels`, form no HMMs."""

def expand_hmms(fst: Fst, hmms: Hmms, endings: np.ndarray, last_states: np.ndarray, transitions: np.ndarray) -> Fst: ...
def expand_ctc(fst: Fst, blank: int) -> Fst: ...
def expand_transition_ids(
    fst: Fst, table: TransitionTable, endings: np.ndarray, numbers: np.ndarray, costs: np.ndarray
) -> Fst: ...
def factor_frames(
    fst: Fst, owners: np.ndarray, continues: np.ndarray, most_steps: int, knows_phones: bool, most_arcs: int
) -> tuple[Fst, np.ndarray, np.ndarray]:
    """Also returns the prefix tree of the HMMs, as int32 [nodes, 4], and each HMM's last node."""

def fold_tangles(fst: Fst, facts: np.ndarray, has_loops: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Changes the arcs in place. `facts` has a row for each other field of csrc/graph/cyclic_hmms.h's TangleLabel.

    Returns the old labels and the costs that each new label stands for: [new labels, source, target].
    """

def pull_late_labels(fst: Fst, ends_word: np.ndarray) -> Fst:
    """Moves each label that follows its word's end onto that end. Raises ValueError if labels and ends do not match."""
