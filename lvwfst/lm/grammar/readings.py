"""Rewrites a grammar of written words into one of spoken words, with every usual reading of each.

How a word is read depends on its neighbours, which in JSGF may lie in other alternatives or rules. So, as in a
context-dependency transducer, a state is split by the kind of word before it, and by the kinds that may follow the
reading just taken. Kinds are few, so the grammar grows by a constant factor.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple, Protocol

from lvwfst.formats.fst.arrays import EPSILON
from lvwfst.formats.grammar.jsgf import Tag
from lvwfst.lm.grammar.network import Frontier, TransitionNetwork
from lvwfst.lm.grammar.paths import trimmed

# The ways to say one thing, each as its words. The first is the usual one.
Readings = tuple[tuple[str, ...], ...]
# A plain word is a string. What else stands in a grammar is the reader's own.
Unit = Hashable
# The kind of neighbour that the edge of a sentence is, and any word that has no effect
NO_CONTEXT = 0
_BETWEEN_READINGS = " | "


class Reader(Protocol):
    """Knows how written words are said. It numbers the kinds of neighbour."""

    def readings(self, tokens: Sequence[str]) -> Sequence[Readings]:
        """Of each part of a whole phrase."""

    def units(self, tokens: Sequence[str]) -> Sequence[Unit]:
        """What is read of a run of words. Each unit says a word, or is followed by one that does."""

    def kind(self, unit: Unit) -> int:
        """Units of one kind have the same effect on their neighbours."""

    def is_plain(self, kind: int) -> bool:
        """Plain words have no effect on each other."""

    def readings_between(self, previous: int, unit: Unit, following: int) -> tuple[Readings, ...]:
        """Of each part of a unit, between neighbours of these kinds."""

    def may_pair(self, first: int, second: int) -> bool:
        """Whether units of these kinds may have `readings_together`."""

    def readings_together(self, first: Unit, second: Unit) -> Readings:
        """Those that cannot be parted between the two, such as "the third of may" for May and 3."""


class SpokenNetwork:
    """A network that is being built, and its words and tags by label.

    Args:
        rarer_cost: What a reading costs beyond the usual one. At infinity, only that one is kept.
    """

    def __init__(self, rarer_cost: float) -> None:
        self.network = TransitionNetwork()
        self.labels: dict[str | Tag, int] = {}
        self._rarer_cost = rarer_cost
        # By label and next state, so that readings share their ends
        self._states_before: dict[tuple[int, int], int] = {}
        self._entries: dict[tuple[Readings, int], int] = {}

    def label(self, word: str | Tag) -> int:
        return self.labels.setdefault(word, len(self.labels) + 1)

    def add_readings(
        self, source: int, readings: Readings, cost: float, target: int, first_is_usual: bool = True
    ) -> None:
        for rank, words in enumerate(readings):
            own_cost = cost + (self._rarer_cost if rank or not first_is_usual else 0)
            if own_cost < math.inf:
                self.network.add_arc(source, self.label(words[0]), own_cost, self._state_before(words[1:], target))

    def add_parts(self, source: int, parts: Sequence[Readings], cost: float, target: int) -> None:
        """One after the other, each in any of its readings."""
        for readings in reversed(parts[1:]):
            if (readings, target) not in self._entries:
                self._entries[readings, target] = entry = self.network.add_state()
                self.add_readings(entry, readings, 0, target)
            target = self._entries[readings, target]
        if parts:
            self.add_readings(source, parts[0], cost, target)
        else:
            self.network.add_arc(source, EPSILON, cost, target)

    def _state_before(self, words: Sequence[str], target: int) -> int:
        for label in map(self.label, reversed(words)):
            if (label, target) not in self._states_before:
                self._states_before[label, target] = state = self.network.add_state()
                self.network.add_arc(state, label, 0, target)
            target = self._states_before[label, target]
        return target


def phrase_labels(parts: Sequence[Readings]) -> list[str]:
    """The words of a phrase, where one label stands for all the readings of a part that has several."""
    labels: list[str] = []
    for readings in parts:
        labels += readings[0] if len(readings) == 1 else [_BETWEEN_READINGS.join(map(" ".join, readings))]
    return labels


def has_readings(label: str) -> bool:
    return _BETWEEN_READINGS in label


def spoken_phrases(written: TransitionNetwork, labels: Sequence[str], rarer_cost: float) -> SpokenNetwork:
    """Puts its readings in the place of each of the `phrase_labels`."""
    result = SpokenNetwork(rarer_cost)
    readings = [tuple(tuple(one.split(" ")) for one in label.split(_BETWEEN_READINGS)) for label in labels]
    # One end for all the phrases lets them share their last readings.
    end = result.network.add_state(0)
    states = [
        result.network.add_state(final) if arcs or final else end
        for arcs, final in zip(written.arcs, written.finals, strict=True)
    ]
    result.network.start = states[written.start]
    for source, arcs in zip(states, written.arcs, strict=True):
        for label, cost, target in arcs:
            result.add_readings(source, readings[label - 1], cost, states[target])
    return result


class _Place(NamedTuple):
    """A state of the spoken network."""

    state: int  # Of the written one
    previous: int = NO_CONTEXT  # The kind of the last unit
    allowed: frozenset[int] | None = None  # The kinds that may come next, if the last reading depends on that
    waiting: int = EPSILON  # The label of the last unit, if it is yet to be said together with the next


class RuleRewriter:
    """Reads each of a flattened network's units in each of its contexts. `labels` has its units and its tags.

    Tags are passed over. A call, which only an embedded recursion leaves, counts as the edge of a sentence.
    """

    def __init__(self, written: TransitionNetwork, labels: Sequence[Unit], reader: Reader, rarer_cost: float) -> None:
        self._written, self._reader = written, reader
        self._units: list[Unit] = [None, *labels]
        # By label. Epsilon and tags have none.
        self._kinds = [None, *[None if isinstance(unit, Tag) else reader.kind(unit) for unit in labels]]
        self._following = self._following_kinds()
        self.result = SpokenNetwork(rarer_cost)
        self._frontier: Frontier[_Place] = Frontier(self.result.network)

    def _following_kinds(self) -> list[set[int]]:
        """For each state, those of the units that may come next."""
        kinds = [{NO_CONTEXT} if final < math.inf else set() for final in self._written.finals]
        silent_sources = defaultdict(list)
        for source, arcs in enumerate(self._written.arcs):
            for label, _, target in arcs:
                kind = NO_CONTEXT if label < 0 else self._kinds[label]
                if kind is None:
                    silent_sources[target].append(source)
                else:
                    kinds[source].add(kind)
        pending = list(silent_sources)
        while pending:
            target = pending.pop()
            for source in silent_sources.get(target, ()):
                if not kinds[target] <= kinds[source]:
                    kinds[source] |= kinds[target]
                    pending.append(source)
        return kinds

    def run(self) -> SpokenNetwork:
        network, state_of = self.result.network, self._frontier.state
        network.start = state_of(_Place(self._written.start))
        network.rule_starts = [state_of(_Place(start)) for start in self._written.rule_starts]
        for place, source in self._frontier:
            may_end = not place.waiting and (place.allowed is None or NO_CONTEXT in place.allowed)
            if may_end:
                network.finals[source] = self._written.finals[place.state]
            for label, cost, target in self._written.arcs[place.state]:
                if label < 0:
                    if may_end:
                        network.add_arc(source, label, cost, state_of(_Place(target)))
                elif (kind := self._kinds[label]) is None:
                    tag = self._units[label]
                    silent = self.result.label(tag) if isinstance(tag, Tag) else EPSILON
                    network.add_arc(source, silent, cost, state_of(place._replace(state=target)))
                elif place.waiting:
                    self._add_pair(source, place.waiting, label, cost, _Place(target, kind))
                elif place.allowed is None or kind in place.allowed:
                    self._add_unit(source, place.previous, label, cost, _Place(target, kind))
        self.result.network = trimmed(network)
        return self.result

    def _add_unit(self, source: int, previous: int, label: int, cost: float, after: _Place) -> None:
        reader, kind, following = self._reader, after.previous, self._following[after.state]
        by_parts = defaultdict(set)
        for next_kind in sorted(following):
            by_parts[reader.readings_between(previous, self._units[label], next_kind)].add(next_kind)
        has_effect = not (reader.is_plain(kind) and all(map(reader.is_plain, following)))
        for parts, kinds in by_parts.items():
            place = _Place(
                after.state, kind if has_effect else NO_CONTEXT, frozenset(kinds) if len(by_parts) > 1 else None
            )
            self.result.add_parts(source, parts, cost, self._frontier.state(place))
        if has_effect and any(reader.may_pair(kind, next_kind) for next_kind in following):
            self.result.network.add_arc(source, EPSILON, cost, self._frontier.state(_Place(after.state, waiting=label)))

    def _add_pair(self, source: int, first: int, second: int, cost: float, after: _Place) -> None:
        if readings := self._reader.readings_together(self._units[first], self._units[second]):
            self.result.add_readings(source, readings, cost, self._frontier.state(after), first_is_usual=False)
