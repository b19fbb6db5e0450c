"""Moves an acceptor's costs along its paths until none is negative, as Dijkstra's algorithm needs (Johnson, 1977)."""

import math
from collections.abc import Sequence

from lvwfst.base.problems import Error, examples, log
from lvwfst.formats.grammar.fst_grammar import LEAST_COST
from lvwfst.lm.grammar.network import MAX_ARCS, Arc, TooLargeError, TransitionNetwork
from lvwfst.lm.grammar.paths import pushed, successors_first

MAX_EXAMINED_ARCS = 10 * MAX_ARCS


def without_negative_costs(source: str, network: TransitionNetwork, words: Sequence[str]) -> TransitionNetwork:
    """Each sentence keeps its cost. Only if the best one costs less than nothing do all rise, by the same amount."""
    least = min([*network.finals, *(cost for arcs in network.arcs for _, cost, _ in arcs)])
    if least >= 0:
        return network
    rest = _costs_to_finish(source, network, words) if least < LEAST_COST else [0.0] * len(network.finals)
    if (best := rest[network.start]) < LEAST_COST:
        log.info(f"{source}'s best sentence costs {best:.4g}, so {-best:.4g} was added to the cost of every sentence.")
    result = pushed(network, rest)
    result.finals = [final + max(best, 0) for final in result.finals]
    return result


def _costs_to_finish(source: str, network: TransitionNetwork, words: Sequence[str]) -> list[float]:
    """Bellman-Ford, in an order that settles an acceptor without cycles in one sweep."""
    targets = [[target for _, cost, target in arcs if cost < math.inf] for arcs in network.arcs]
    order = successors_first(targets, [network.start])
    rest = network.finals.copy()
    best_arcs: dict[int, Arc] = {}
    for _ in range(MAX_EXAMINED_ARCS // (len(order) + network.size)):
        before = rest.copy()
        for state in order:
            for arc in network.arcs[state]:
                # Rounding must not turn a cycle that costs nothing into a negative one.
                if (total := arc[1] + rest[arc[2]]) < rest[state] + LEAST_COST:
                    rest[state], best_arcs[state] = total, arc
        if rest == before:
            return rest
        if cycle := _cycle(best_arcs):
            said = " ".join(words[label - 1] for label, _, _ in cycle if label) or "<eps>"
            raise Error(
                f"{source} has a cycle of negative cost, {sum(cost for _, cost, _ in cycle):.4g} for "
                f"{examples([said])}, so no sentence is the best. Raise a cost on it."
            )
    raise TooLargeError(f"more than {MAX_EXAMINED_ARCS:,} steps as its negative costs are removed")


def _cycle(best_arcs: dict[int, Arc]) -> list[Arc]:
    """Each state has one best arc. If those form a cycle, its cost is negative."""
    found_from: dict[int, int] = {}
    for first in best_arcs:
        state, path = first, []
        while state in best_arcs and state not in found_from:
            found_from[state] = first
            path.append(state)
            state = best_arcs[state][2]
        if path and found_from.get(state) == first:
            return [best_arcs[member] for member in path[path.index(state) :]]
    return []
