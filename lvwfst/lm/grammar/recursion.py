"""Rewrites rules until calls remain only where a rule is embedded in itself."""

import math
from collections import defaultdict
from collections.abc import Sequence
from copy import copy

from lvwfst.formats.fst.arrays import EPSILON
from lvwfst.lm.grammar.network import Frontier, TransitionNetwork
from lvwfst.lm.grammar.paths import costs_to_finish, successors_first, trimmed, without_epsilons

TOP_RULE = 0


def flattened(rules: TransitionNetwork) -> TransitionNetwork:
    """The language of rule 0, with the same best costs. The rules must not share states.

    In the result, every call consumes a word before it returns and before its rule can be called again. So no
    cycle is silent, even through calls.
    """
    silent_costs = costs_to_finish(rules, silently=True)
    silent = [silent_costs[start] for start in rules.rule_starts]
    result = _inlined(_without_left_recursion(_without_empty_sentences(rules, silent)))
    result.finals[result.start] = silent[TOP_RULE]
    return result


def _without_empty_sentences(rules: TransitionNetwork, silent: Sequence[float]) -> TransitionNetwork:
    """Makes each rule say at least one word. Its callers step over it instead, at the cost of its silence."""
    rules = copy(rules)
    rules.arcs = [
        arcs + [(EPSILON, cost + silent[~label], to) for label, cost, to in arcs if label < 0] for arcs in rules.arcs
    ]
    rules = without_epsilons(trimmed(rules))
    # A fresh start is neither final nor part of a loop, so its calls are exactly those that come first.
    fresh = [rules.add_state() for _ in rules.rule_starts]
    for new, old in zip(fresh, rules.rule_starts, strict=True):
        rules.arcs[new] = list(rules.arcs[old])
    rules.rule_starts, rules.start = fresh, fresh[TOP_RULE]
    return trimmed(rules)


def _without_left_recursion(rules: TransitionNetwork) -> TransitionNetwork:
    """The left-corner transform, applied to each group of rules that begin with one another."""
    first_calls = [_callees(rules, [start]) for start in rules.rule_starts]
    group_of = _components(first_calls)
    groups = defaultdict(list)
    for rule, callees in enumerate(first_calls):
        if any(group_of[callee] == group_of[rule] for callee in callees):
            groups[group_of[rule]].append(rule)
    if not groups:
        return rules
    # Each rewritten rule costs a copy of its group, so those that only ever open another member are left alone.
    entered = {TOP_RULE}
    for rule, start in enumerate(rules.rule_starts):
        entered.update(callee for callee in first_calls[rule] if group_of[callee] != group_of[rule])
        entered.update(_callees(rules, rules.reachable([start])[1:]))
    rules.rule_starts = [
        _add_bottom_up(rules, rule, groups[group_of[rule]]) if rule in entered and group_of[rule] in groups else start
        for rule, start in enumerate(rules.rule_starts)
    ]
    rules.start = rules.rule_starts[TOP_RULE]
    return without_epsilons(rules)


def _add_bottom_up(rules: TransitionNetwork, goal: int, group: Sequence[int]) -> int:
    """Adds a rule equal to `goal`, and returns its start.

    It begins with any member's alternative that does not open with a member. Whenever a member is complete, it goes
    on inside any alternative that opens with that member. For one rule, this turns `a = a x | y` into `y x*`.
    """
    start = rules.add_state()
    complete = {member: rules.add_state(0 if member == goal else math.inf) for member in group}
    frontier: Frontier[tuple[int, int]] = Frontier(rules)
    for member in group:
        for label, cost, target in rules.arcs[rules.rule_starts[member]]:
            if label < 0 and ~label in complete:
                rules.add_arc(complete[~label], EPSILON, cost, frontier.state((member, target)))
            else:
                rules.add_arc(start, label, cost, frontier.state((member, target)))
    for (member, old), new in frontier:
        for label, cost, target in rules.arcs[old]:
            rules.add_arc(new, label, cost, frontier.state((member, target)))
        if rules.finals[old] < math.inf:
            rules.add_arc(new, EPSILON, rules.finals[old], complete[member])
    return start


def _inlined(rules: TransitionNetwork) -> TransitionNetwork:
    """Copies each rule once for each state that it returns to.

    A call that ends its rule returns to where that rule does. It therefore meets the copy that already exists, and
    right recursion closes into a loop.
    """
    group_of = _components([_callees(rules, rules.reachable([start])) for start in rules.rule_starts])
    result = TransitionNetwork()
    result.start, end = result.add_state(), result.add_state(0)
    # A rule, one of its states, and the new state to go to when the rule ends.
    frontier: Frontier[tuple[int, int, int]] = Frontier(result)
    called: dict[int, int] = {}

    def entry(rule: int, after: int) -> int:
        return frontier.state((rule, rules.rule_starts[rule], after))

    result.add_arc(result.start, EPSILON, 0, entry(TOP_RULE, end))
    for (rule, old, after), new in frontier:
        for label, cost, target in rules.arcs[old]:
            is_last = not rules.arcs[target]
            cost += rules.finals[target] if is_last else 0
            following = after if is_last else frontier.state((rule, target, after))
            if label > 0:
                result.add_arc(new, label, cost, following)
            elif is_last or group_of[~label] != group_of[rule]:
                result.add_arc(new, EPSILON, cost, entry(~label, following))
            else:
                if ~label not in called:
                    called[~label] = len(called)
                    result.rule_starts.append(entry(~label, end))
                result.add_arc(new, ~called[~label], cost, following)
        if rules.finals[old] < math.inf:
            result.add_arc(new, EPSILON, rules.finals[old], after)
    return result


def _callees(rules: TransitionNetwork, states: Sequence[int]) -> list[int]:
    return sorted({~label for state in states for label, _, _ in rules.arcs[state] if label < 0})


def _components(edges: Sequence[Sequence[int]]) -> list[int]:
    """Names each node's strongly connected component by one of its nodes (Kosaraju's algorithm)."""
    sources: list[list[int]] = [[] for _ in edges]
    for source, targets in enumerate(edges):
        for target in targets:
            sources[target].append(source)
    component = [-1] * len(edges)
    for root in reversed(successors_first(edges, range(len(edges)))):
        pending = [root]
        while pending:
            if component[node := pending.pop()] < 0:
                component[node] = root
                pending += sources[node]
    return component
