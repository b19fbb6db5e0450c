"""Arc chains (Brugnara, 4.1): a run of states with one arc each takes four bytes a state.

The unshared tail of a word is such a run. Say that state 7 reads S and leads to state 8, which reads T and leads to
state 9, which reads AA, outputs word 5 and leads to state 2. Those three states become five cells:

    cell      0   1   2    3    4
    holds     S   T   AA   −5   2

So a chain holds its symbols, then minus the output label of its last arc, then the state that it leads to. If the
network keeps n states, the state number n + c names cell c, and another word that ends in T AA can enter at cell 1.
"""

import numpy as np

from lvwfst.formats.fst.arrays import EPSILON, Fst
from lvwfst.graph.parts import ChainedFst

NONE = -1
# The cells of a chain beyond its symbols
CLOSING_CELLS = 2


def _links(fst: Fst) -> tuple[np.ndarray, np.ndarray]:
    """The states that can lie in a chain, called links, and the one arc of each. A cell has no room for a weight."""
    states = np.flatnonzero((np.diff(fst.offsets) == 1) & (fst.finals == np.inf))
    arcs = fst.arcs[fst.offsets[states]]
    fits = (arcs["ilabel"] != EPSILON) & (arcs["weight"] == 0) & (states != fst.start)
    return states[fits], arcs[fits]


def _successors(arcs: np.ndarray, link_of_state: np.ndarray) -> np.ndarray:
    """For each link, the link in the next cell, or NONE if its chain ends there.

    An output label ends a chain. Where several links lead to one, only the first can stand before it.
    """
    wanted = np.where(arcs["olabel"] == EPSILON, link_of_state[arcs["next"]], NONE)
    targets, first_to_want = np.unique(wanted, return_index=True)
    successors = np.full(len(arcs), NONE)
    successors[first_to_want] = targets
    return successors


def _cells_of_links(successors: np.ndarray) -> tuple[np.ndarray, int]:
    """The cell of each link, and how many cells there are. All chains are walked together, a link at a time."""
    heads = np.setdiff1d(np.arange(len(successors)), successors)
    chain_of_link, depth_of_link = np.zeros((2, len(successors)), np.int64)
    chains, links, depth = np.arange(len(heads)), heads, 0
    while len(links):
        chain_of_link[links], depth_of_link[links] = chains, depth
        goes_on = successors[links] != NONE
        chains, links, depth = chains[goes_on], successors[links[goes_on]], depth + 1
    first_cells = np.r_[0, np.cumsum(np.bincount(chain_of_link, minlength=len(heads)) + CLOSING_CELLS)]
    return first_cells[chain_of_link] + depth_of_link, int(first_cells[-1])


def with_chains(fst: Fst) -> ChainedFst:
    link_states, link_arcs = _links(fst)
    link_of_state = np.full(fst.num_states, NONE, np.int32)
    link_of_state[link_states] = np.arange(len(link_states))
    successors = _successors(link_arcs, link_of_state)
    cell_of_link, num_cells = _cells_of_links(successors)

    is_kept = link_of_state == NONE
    num_kept = np.count_nonzero(is_kept)
    if num_kept + num_cells >= 2**31:
        raise OverflowError
    new_number = np.empty(fst.num_states, np.int32)
    new_number[is_kept], new_number[link_states] = np.arange(num_kept), num_kept + cell_of_link

    cells = np.zeros(num_cells, np.int32)
    cells[cell_of_link] = link_arcs["ilabel"]
    last_cells, last_arcs = cell_of_link[successors == NONE], link_arcs[successors == NONE]
    cells[last_cells + 1], cells[last_cells + 2] = -last_arcs["olabel"], new_number[last_arcs["next"]]

    arc_counts = np.diff(fst.offsets)
    kept_arcs = fst.arcs[np.repeat(is_kept, arc_counts)]
    kept_arcs["next"] = new_number[kept_arcs["next"]]
    offsets = np.r_[0, np.cumsum(arc_counts[is_kept])].astype(np.uint32)
    return ChainedFst(0, offsets, kept_arcs, fst.finals[is_kept], cells)
