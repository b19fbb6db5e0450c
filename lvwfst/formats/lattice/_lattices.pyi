import numpy as np

def unpack_lattice(
    data: np.ndarray, states: int, is_compact: bool, cost_bytes: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int] | None:
    """Returns the links, the transition ids, each link's end among those, and the bytes read; None for damage.

    A final weight becomes a link to the node `states`. Words and ids are as the file gives them.
    """
