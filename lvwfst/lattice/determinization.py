"""Determinizes a lattice within a bound on its growth. csrc/lattice/determinization.h has the method."""

import math
from contextlib import suppress

import numpy as np

from lvwfst.base.problems import log
from lvwfst.lattice import _algorithms

# A decoder's lattice shrinks, but at worst one grows exponentially.
MOST_GROWTH, FREE_LINKS = 20, 1_000_000
# The last keeps only the best path and its ties.
_BEAMS = (math.inf, 12, 8, 6, 4, 2, 1, 0)


def determinized_links(
    name: str, links: np.ndarray, costs: np.ndarray, num_nodes: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Copies of links, the link that each copies, and the node that each new one copies. None leaves all as it is."""
    backward = _algorithms.forward_backward(links, costs, num_nodes, False)[1]
    if not backward[0] < np.inf:
        return None
    for beam in _BEAMS:
        with suppress(OverflowError):
            copies = _algorithms.determinize(links, costs, backward, beam, MOST_GROWTH * len(links) + FREE_LINKS)
            if beam < math.inf:
                log.warning(
                    f"{name}: determinizing all of it takes too many links, so sequences that cost {beam} more than "
                    "the best may be left out.",
                    extra={"kind": "lattices pruned to determinize"},
                )
            return copies
    log.warning(f"{name}: too many of its paths tie for it to be determinized, so it stays as it is.")
    return None
