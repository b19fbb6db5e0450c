import numpy as np

from lvwfst.acoustic.units import Hmms
from lvwfst.formats.fst import Fst

def lay_out(fst: Fst, layout: int) -> Fst:
    """Keeps what the start reaches, numbers it from the start, and sorts each state's arcs for the search."""

def index_arcs(fst: Fst) -> np.ndarray:
    """For each state, where its epsilon arcs and its emitting arcs begin; one last entry closes the list."""

def find_epsilon_cycle(fst: Fst) -> int:
    """A state that a cycle of input epsilons reaches, or -1."""

def output_cost(fst: Fst, labels: np.ndarray) -> tuple[float, int]:
    """The best cost of these output labels, and how many of them some path outputs."""

def words_lead_their_ends(fst: Fst, ends_word: np.ndarray, last_word: int) -> bool:
    """Whether every path outputs one word for each HMM that ends one, and no later. `ends_word` is by input label."""

def factor_hmms(fst: Fst, spines: np.ndarray, labels: int) -> Fst:
    """Gives each HMM one arc. Raises ValueError if a path's input labels, which run up to `labels`, form no HMMs."""

def expand_hmms(fst: Fst, hmms: Hmms, endings: np.ndarray, last_states: np.ndarray, transitions: np.ndarray) -> Fst: ...
def expand_ctc(fst: Fst, blank: int) -> Fst: ...
