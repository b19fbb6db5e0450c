import numpy as np

from lvwfst.formats.fst.arrays import Fst

def pack_states(fst: Fst, first: int, end: int) -> bytes: ...
def pack_const_states(fst: Fst, first: int, end: int) -> bytes: ...
def unpack_states(data: np.ndarray, states: int) -> Fst | None:
    """Reads that many states, or all if `states` is negative. Returns None if the data is cut off."""
