"""A grammar as a recursive transition network."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lvwfst.base.problems import Error, OptionError, option
from lvwfst.formats.fst.arrays import EPSILON, Fst
from lvwfst.lm.grammar.network import Frontier, TooLargeError, TransitionNetwork
from lvwfst.lm.grammar.optimize import determinized, minimized, renumbered
from lvwfst.lm.grammar.paths import costs_to_finish, pushed, without_epsilons
from lvwfst.lm.grammar.tags import TaggedGrammar


@dataclass(frozen=True)
class Grammar:
    """All rules in one acceptor, whose start is that of the top rule. No cost is negative.

    A label is 0 for epsilon, 1 + w for word w, or 1 + len(vocabulary) + r for a call of rule r that returns to the
    arc's next state. A final state returns with its cost, or accepts when no call is open. Rules may share states.
    Every cycle consumes a word, even one through calls, and only embedded recursion needs calls at all.
    """

    vocabulary: Sequence[str]
    fst: Fst
    rule_starts: np.ndarray  # int32
    source: str = "the grammar"  # What messages start with
    tagged: TaggedGrammar | None = None  # The same again, if it has JSGF tags

    @property
    def is_recursive(self) -> bool:
        return len(self.rule_starts) > 0

    def expand(self, max_depth: int) -> Fst:
        """A trimmed acceptor without epsilons, of the sentences that need at most `max_depth` open calls.

        It starts in state 0 and its arcs are sorted by label. It is deterministic and minimal unless that would
        make it far larger.
        """
        if max_depth < 0:
            raise OptionError(f"{option('max_depth', max_depth)} is negative. Give 0 or more.")
        try:
            network = TransitionNetwork.from_fst(self.fst, len(self.vocabulary), self.rule_starts.tolist())
            network = _unfolded(network, max_depth) if self.is_recursive else network
            rest = costs_to_finish(network)
            best = rest[network.start]
            # Epsilon removal and determinization keep a network pushed, as minimization needs it.
            network = without_epsilons(pushed(network, rest))
        except TooLargeError as error:
            remedy = "Simplify it, or use an n-gram LM"
            if self.is_recursive:
                remedy = f"Give a {option('max_depth')} below {max_depth}, or simplify it"
            raise Error(f"{self.source} expands to {error}. {remedy}.") from None
        if best == math.inf:
            raise Error(f"{self.source} has no sentence within {option('max_depth', max_depth)}. Raise it.")
        deterministic = determinized(network)
        network = minimized(deterministic) if deterministic else renumbered(network, range(len(network.arcs)))
        _charge(network, best)
        return network.to_fst(len(self.vocabulary))


def _unfolded(network: TransitionNetwork, max_depth: int) -> TransitionNetwork:
    """Replaces each call with a copy of its rule."""
    result = TransitionNetwork()
    # A state, the new state that its rule returns to, and the number of open calls.
    frontier: Frontier[tuple[int, int, int]] = Frontier(result)
    frontier.state((network.start, -1, 0))
    for (old, after, depth), new in frontier:
        for label, cost, target in network.arcs[old]:
            if label >= 0:
                result.add_arc(new, label, cost, frontier.state((target, after, depth)))
            elif depth < max_depth:
                entry = network.rule_starts[~label], frontier.state((target, after, depth)), depth + 1
                result.add_arc(new, EPSILON, cost, frontier.state(entry))
        if not depth:
            result.finals[new] = network.finals[old]
        elif network.finals[old] < math.inf:
            result.add_arc(new, EPSILON, network.finals[old], after)
    return result


def _charge(network: TransitionNetwork, cost: float) -> None:
    """Adds a cost to every sentence: at the start, or at the end if a path can come back to the start."""
    start = network.start
    if any(target == start for arcs in network.arcs for _, _, target in arcs):
        network.finals = [final + cost for final in network.finals]
    else:
        network.arcs[start] = [(label, own + cost, target) for label, own, target in network.arcs[start]]
        network.finals[start] += cost
