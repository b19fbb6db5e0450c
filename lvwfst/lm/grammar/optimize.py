"""Determinization and minimization of acceptors without epsilons, where a sentence costs what its best path does."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from copy import copy

from lvwfst.lm.grammar.network import Frontier, TooLargeError, TransitionNetwork

# An ambiguous grammar with weights may have no deterministic form, so the attempt gets a budget of arcs to examine.
DETERMINIZE_BASE_ARCS = 100_000
DETERMINIZE_GROWTH = 8

# States, each with what its best path costs above the subset's best.
_Subset = tuple[tuple[int, float], ...]


def determinized(network: TransitionNetwork) -> TransitionNetwork | None:
    """Mohri's weighted subset construction. Arcs come out sorted by label. Returns None if the budget runs out."""
    if all(len(arcs) < 2 or len({arc[0] for arc in arcs}) == len(arcs) for arcs in network.arcs):
        result = copy(network)
        result.arcs = list(map(sorted, network.arcs))
        return result
    result = TransitionNetwork()
    result.limit = min(result.limit, DETERMINIZE_BASE_ARCS + DETERMINIZE_GROWTH * sum(map(len, network.arcs)))
    frontier: Frontier[_Subset] = Frontier(result)
    frontier.state(((network.start, 0.0),))
    for subset, new in frontier:
        moves: defaultdict[int, dict[int, float]] = defaultdict(dict)
        for state, owed in subset:
            try:
                result.spend(len(network.arcs[state]))
            except TooLargeError:
                return None
            result.finals[new] = min(result.finals[new], owed + network.finals[state])
            for label, cost, target in network.arcs[state]:
                moves[label][target] = min(owed + cost, moves[label].get(target, math.inf))
        for label, targets in sorted(moves.items()):
            least = min(targets.values())
            following = tuple(sorted([(target, cost - least) for target, cost in targets.items()]))
            result.arcs[new].append((label, least, frontier.state(following)))
    return result


def renumbered(network: TransitionNetwork, block_of: Sequence[int]) -> TransitionNetwork:
    """One state for each block that the start leads to, numbered breadth first, with sorted arcs."""
    member = dict(zip(block_of, range(len(block_of)), strict=True))
    result = TransitionNetwork()
    frontier: Frontier[int] = Frontier(result)
    frontier.state(block_of[network.start])
    for block, new in frontier:
        old = member[block]
        result.arcs[new] = sorted(
            [(label, cost, frontier.state(block_of[to])) for label, cost, to in network.arcs[old]]
        )
        result.finals[new] = network.finals[old]
    return result


def minimized(network: TransitionNetwork) -> TransitionNetwork:
    """Merges equivalent states. The acceptor must be deterministic, trimmed and pushed, with sorted arcs.

    This is Hopcroft's partition refinement, starting from blocks whose states agree on labels and costs.
    """
    outlines: dict[Hashable, int] = {}
    block_of = [
        outlines.setdefault((final, *[arc[:2] for arc in arcs]), len(outlines))
        for final, arcs in zip(network.finals, network.arcs, strict=True)
    ]
    blocks: list[set[int]] = [set() for _ in outlines]
    for state, block in enumerate(block_of):
        blocks[block].add(state)
    incoming: list[list[tuple[int, int]]] = [[] for _ in block_of]
    for source, arcs in enumerate(network.arcs):
        if len(blocks[block_of[source]]) > 1:
            for label, _, target in arcs:
                incoming[target].append((label, source))

    splitters = list(range(len(blocks)))
    while splitters:
        sources = defaultdict(list)
        for state in blocks[splitters.pop()]:
            for label, source in incoming[state]:
                sources[label].append(source)
        for states in sources.values():
            touched = defaultdict(set)
            for state in states:
                touched[block_of[state]].add(state)
            for block, part in touched.items():
                if len(part) == len(blocks[block]):
                    continue
                blocks[block] -= part
                # Only the smaller half moves and splits others, which bounds the work by arcs × log(states).
                if len(part) > len(blocks[block]):
                    part, blocks[block] = blocks[block], part
                for state in part:
                    block_of[state] = len(blocks)
                splitters.append(len(blocks))
                blocks.append(part)
    return renumbered(network, block_of)
