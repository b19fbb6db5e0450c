"""Sorts a model's HMMs into groups, each of which the search advances with the fastest kernel that fits it."""

from dataclasses import dataclass

import numpy as np

from lvwfst.acoustic.hmm.topology import Topology, topologies_of
from lvwfst.acoustic.hmm.units import Hmms

# Of an imported graph that was not factored, and so has its own loops
ONE_FRAME = Topology(1, ((0, 1),))


@dataclass(frozen=True)
class HmmGroup:
    topology: Topology
    is_chain: bool  # Whether the chain kernel can advance it. The other kernel looks up the cost of every arc.


@dataclass(frozen=True)
class HmmGroups:
    """The chain kernel needs no transition costs. A chain that spends d frames in a state pays (d − 1) × loop +
    forward, which is d × loop + (forward − loop). The first term joins the state's score, and the second is paid on
    leaving the HMM. That takes one loop cost for each score column. Where chains differ in it, as Kaldi's do, each
    state brings its own along."""

    groups: list[HmmGroup]
    group_of_hmm: np.ndarray  # int32 [HMMs]
    loop_costs: np.ndarray  # float32 [columns]
    exit_costs: np.ndarray  # float32 [HMMs]: 0 for an HMM that is no chain
    has_loops: bool
    state_loops: np.ndarray | None  # float32 [HMMs, states], in place of `loop_costs`


def group_hmms(hmms: Hmms) -> HmmGroups:
    topologies, topology_of_matrix = topologies_of(hmms.transitions)
    has_loops = topologies != [ONE_FRAME]
    # These have a row for each matrix, and a column for each state.
    states = np.arange(hmms.columns.shape[1])
    lengths = np.array([topology.states for topology in topologies])[topology_of_matrix, None]
    next_states = np.where(states + 1 < lengths, states + 1, len(states))
    forwards = np.take_along_axis(hmms.transitions, next_states[:, :, None], axis=2)[:, :, 0]
    loops = hmms.transitions[:, states, states]
    is_looping = np.isfinite(loops) & (states < lengths)
    loops = np.where(is_looping, loops, 0)
    has_chain_shape = np.array([topology.is_chain or not has_loops for topology in topologies])[topology_of_matrix]
    exit_costs = np.where(states < lengths, forwards - loops, 0).sum(axis=1)

    # And these a row for each HMM.
    own_loops, is_looping, is_chain = (array[hmms.topologies] for array in (loops, is_looping, has_chain_shape))
    loop_costs = np.zeros(hmms.num_columns, np.float32)
    # Other HMMs give their loops too, so that phone look-ahead treats all alike, but the chains have the last word.
    for chosen in (is_looping & ~is_chain[:, None], is_looping & is_chain[:, None]):
        loop_costs[hmms.columns[chosen]] = own_loops[chosen]
    loops_differ = ((loop_costs[hmms.columns] != own_loops) & is_looping)[is_chain].any()

    keys = 2 * topology_of_matrix[hmms.topologies] + is_chain
    is_used = np.bincount(keys) > 0
    return HmmGroups(
        [HmmGroup(topologies[key // 2], bool(key % 2)) for key in np.flatnonzero(is_used)],
        (np.cumsum(is_used, dtype=np.int32) - 1)[keys],
        np.zeros_like(loop_costs) if loops_differ else loop_costs,
        np.where(is_chain, exit_costs[hmms.topologies], 0).astype(np.float32),
        has_loops and bool(is_looping.any()),
        own_loops.astype(np.float32) if loops_differ else None,
    )
