"""Shortest paths in a network, and what follows from them: trimming, pushing and epsilon removal."""

import math
from collections.abc import Iterable, Sequence
from copy import copy
from heapq import heapify, heappop, heappush

from lvwfst.formats.fst.arrays import EPSILON
from lvwfst.lm.grammar.network import Frontier, TransitionNetwork


def successors_first(edges: Sequence[Iterable[int]], starts: Iterable[int]) -> list[int]:
    """The nodes that `starts` lead to, in the order in which a depth-first search leaves them."""
    order, seen = [], set()
    stack = [(-1, iter(starts))]
    while stack:
        node = next((node for node in stack[-1][1] if node not in seen), None)
        if node is None:
            order.append(stack.pop()[0])
        else:
            seen.add(node)
            stack.append((node, iter(edges[node])))
    return order[:-1]


def costs_to_finish(network: TransitionNetwork, silently: bool = False) -> list[float]:
    """The least cost from each state to the end of its rule, if `silently` then without a word.

    This is Dijkstra's algorithm as Knuth extended it to grammars: a call counts once both the called rule's start
    and the state that it returns to are settled.
    """
    # For each state, the arcs that wait on it: their source, their cost, and the other state that they wait on.
    waiting: list[list[tuple[int, float, int]]] = [[] for _ in network.finals]
    for source, arcs in enumerate(network.arcs):
        for label, cost, target in arcs:
            if label < 0:
                waiting[target].append((source, cost, network.rule_starts[~label]))
                waiting[network.rule_starts[~label]].append((source, cost, target))
            elif label == EPSILON or not silently:
                waiting[target].append((source, cost, -1))
    best = [math.inf] * len(waiting)
    heap = [(final, state) for state, final in enumerate(network.finals) if final < math.inf]
    heapify(heap)
    while heap:
        rest, state = heappop(heap)
        if rest < best[state]:
            best[state] = rest
            for source, cost, other in waiting[state]:
                total = rest + cost + (best[other] if other >= 0 else 0)
                if total < best[source]:
                    heappush(heap, (total, source))
    return best


def trimmed(network: TransitionNetwork) -> TransitionNetwork:
    """Drops the arcs that are on no path to the end of their rule."""
    rest, starts = costs_to_finish(network), network.rule_starts
    result = copy(network)
    result.arcs = [
        [arc for arc in arcs if arc[1] + rest[arc[2]] + (rest[starts[~arc[0]]] if arc[0] < 0 else 0) < math.inf]
        for arcs in network.arcs
    ]
    return result


def pushed(network: TransitionNetwork, rest: Sequence[float]) -> TransitionNetwork:
    """Trims a network without calls, and moves costs forward until each state can finish for nothing.

    `rest` has each state's cost to finish. That of the start is taken off every path.
    """
    result = copy(network)
    result.arcs = [
        [(label, max(total, 0), to) for label, cost, to in arcs if math.isfinite(total := cost + rest[to] - own)]
        for arcs, own in zip(network.arcs, rest, strict=True)
    ]
    result.finals = [
        max(final - own, 0) if own < math.inf else own for final, own in zip(network.finals, rest, strict=True)
    ]
    return result


def without_epsilons(network: TransitionNetwork) -> TransitionNetwork:
    """Gives each state the arcs of those that its epsilons reach. Calls are kept as they are."""
    if all(label != EPSILON for arcs in network.arcs for label, _, _ in arcs):
        return network
    result = TransitionNetwork()
    frontier: Frontier[int] = Frontier(result)
    shortcuts = _shortcuts(network)
    result.start = frontier.state(network.start)
    result.rule_starts = [frontier.state(start) for start in network.rule_starts]
    for old, new in frontier:
        best: dict[tuple[int, int], float] = {}
        heap, reached = [(0.0, old)], set()
        while heap:
            before, state = heappop(heap)
            if state in reached:
                continue
            reached.add(state)
            result.spend(len(network.arcs[state]))
            result.finals[new] = min(result.finals[new], before + network.finals[state])
            for label, cost, target in network.arcs[state]:
                extra, target = shortcuts.get(target) or (0.0, target)
                total = before + cost + extra
                if label == EPSILON:
                    heappush(heap, (total, target))
                elif total < best.get((label, target), math.inf):
                    best[label, target] = total
        result.arcs[new] = [(label, cost, frontier.state(target)) for (label, target), cost in best.items()]
    return result


def _shortcuts(network: TransitionNetwork) -> dict[int, tuple[float, int]]:
    """The cost and the end of each chain of states that have only an epsilon to offer.

    Without these, a loop over n words that each end in their own state would get n² arcs.
    """
    steps = {
        state: arcs[0][1:]
        for state, arcs in enumerate(network.arcs)
        if len(arcs) == 1 and arcs[0][0] == EPSILON and network.finals[state] == math.inf
    }
    shortcuts: dict[int, tuple[float, int]] = {}
    for state in list(steps):
        chain = []
        while state in steps:
            cost, target = steps.pop(state)
            chain.append((state, cost))
            state = target
        total, end = shortcuts.get(state, (0.0, state))
        for link, cost in reversed(chain):
            total += cost
            shortcuts[link] = total, end
    return shortcuts
