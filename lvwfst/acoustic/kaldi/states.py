"""Gives the transitions of a Kaldi model the costs that mkgraph.sh gives them."""

import numpy as np

from lvwfst.acoustic.hmm.transitions import NO_STATE, TransitionTable
from lvwfst.formats.kaldi.transitions import NO_PDF, Topology, Transitions

# As in Kaldi, where a self-loop has all the probability
_LEAST_PROBABILITY = 1e-10


def emitting_states(topology: Topology) -> list[int]:
    """Only these become states of our HMMs."""
    return [number for number, state in enumerate(topology) if state.forward_class != NO_PDF]


def _ways_on(topology: Topology, state: int, width: int) -> dict[int, float]:
    """The emitting states, or the exit, that reaching `state` leads to, with the least cost of each way."""
    places = {number: place for place, number in enumerate(emitting_states(topology))} | {len(topology) - 1: width}
    costs = {state: 0.0}
    for _ in topology:
        for silent in [one for one in costs if one not in places]:
            for target, chance in topology[silent].transitions:
                costs[target] = min(costs.get(target, np.inf), costs[silent] - np.log(chance))
    return {places[target]: cost for target, cost in costs.items() if target in places}


def _scaled_costs(model: Transitions, transition_scale: float, self_loop_scale: float) -> np.ndarray:
    """By transition id − 1. Whether to stay is weighed by one scale, and where to go by the other."""
    stays = np.zeros(len(model.states))
    stays[model.owners[model.is_loop]] = np.exp(np.minimum(model.log_probs[model.is_loop], 0))
    leaving = np.log(np.maximum(1 - stays, _LEAST_PROBABILITY))[model.owners]
    forward = -transition_scale * (model.log_probs - leaving) - self_loop_scale * leaving
    return np.where(model.is_loop, -self_loop_scale * model.log_probs, forward)


def transition_table(
    model: Transitions, hmm_states: np.ndarray, transition_scale: float, self_loop_scale: float
) -> TransitionTable:
    """`hmm_states` is int32 [HMMs, width]: 1 + each transition state, or NO_STATE."""
    width, count = hmm_states.shape[1], 1 + len(model.states)
    ids, costs = np.zeros((count, width + 1), np.int32), np.full((count, width + 1), np.inf, np.float32)
    scaled = _scaled_costs(model, transition_scale, self_loop_scale)
    first_ids = np.searchsorted(model.owners, np.arange(len(model.states)))
    for topology in dict.fromkeys(model.topologies.values()):
        has_it = np.isin(model.states[:, 0], [phone for phone, own in model.topologies.items() if own == topology])
        for state in emitting_states(topology):
            own = np.flatnonzero(has_it & (model.states[:, 1] == state))
            for number, (target, _) in enumerate(topology[state].transitions):
                for place, on_the_way in _ways_on(topology, target, width).items():
                    # Of two transitions to one place, no best path takes the costlier.
                    cost = scaled[first_ids[own] + number] + transition_scale * on_the_way
                    cheaper = cost < costs[1 + own, place]
                    ids[1 + own[cheaper], place] = 1 + first_ids[own[cheaper]] + number
                    costs[1 + own[cheaper], place] = cost[cheaper]
    pdfs = np.insert(model.states[:, 2:], NO_STATE, 0, axis=0).astype(np.int32)
    return TransitionTable(hmm_states, ids, costs, np.ascontiguousarray(pdfs), len(model.owners))
