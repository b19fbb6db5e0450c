"""Turns JSGF syntax trees into a network with one small automaton for each rule."""

import math
from collections.abc import Collection

from lvwfst.formats.fst import EPSILON
from lvwfst.formats.jsgf import Choice, Expansion, Reference, Repeat, Tag
from lvwfst.formats.jsgf_imports import Found, JsgfLibrary
from lvwfst.formats.phrases import SpokenForm
from lvwfst.formats.slots import SLOT_SIGN
from lvwfst.formats.word_acceptor import GARBAGE
from lvwfst.lm.grammar.network import Network, rounded

# A repeated part is as likely to come again as not.
_HALF = rounded(math.log(2))


class RuleNetwork:
    """The rules that `top` reaches. It becomes rule 0.

    A reference to one of the `slots` becomes that slot's word. With `keeps_tags`, each tag has a label as a word does.
    """

    def __init__(
        self, library: JsgfLibrary, top: Found, slots: Collection[str], spoken: SpokenForm, keeps_tags: bool = False
    ) -> None:
        self.library, self.slots, self.spoken, self.keeps_tags = library, slots, spoken, keeps_tags
        self.network = network = Network()
        self.labels: dict[str | Tag, int] = {}
        self.has_tags = False
        self.queue = [top]
        self.numbers = {top: 0}
        for found in self.queue:
            start = network.add_state()
            network.rule_starts.append(start)
            self.add(found, found[1].body, start, network.add_state(0), 0)

    def _add_words(self, words: Collection[str | Tag], source: int, target: int, cost: float) -> None:
        if not words:
            self.network.add_arc(source, EPSILON, cost, target)
        for place, word in enumerate(words, 1):
            following = target if place == len(words) else self.network.add_state()
            self.network.add_arc(source, self.labels.setdefault(word, len(self.labels) + 1), cost, following)
            source, cost = following, 0

    def add(self, owner: Found, item: Expansion, source: int, target: int, cost: float) -> None:
        """No arc is added into `source` or out of `target`, so alternatives can share both."""
        network = self.network
        match item:
            case str():
                self._add_words(self.spoken([item]), source, target, cost)
            case Tag():
                self._add_words([item], source, target, cost)
            case Reference() if item.name in self.slots:
                self._add_words([SLOT_SIGN + item.name], source, target, cost)
            case Reference() if f"<{item.name}>" == GARBAGE and not self.library.defines(owner[0], item.name):
                # It may stand for no speech at all.
                self._add_words([GARBAGE], source, target, cost)
                self._add_words([], source, target, cost)
            case Reference():
                found = self.library.resolve(*owner, item)
                if found not in self.numbers:
                    self.numbers[found] = len(self.queue)
                    self.queue.append(found)
                network.add_arc(source, ~self.numbers[found], cost, target)
            case Repeat():
                before, after = network.add_state(), network.add_state()
                network.add_arc(source, EPSILON, cost + _HALF * item.optional, before)
                self.add(owner, item.item, before, after, _HALF)
                network.add_arc(after, EPSILON, 0, before)
                network.add_arc(after, EPSILON, 0, target)
                if item.optional:
                    network.add_arc(source, EPSILON, cost + _HALF, target)
            case Choice():
                # Scaled by the largest, as the sum of the weights themselves could overflow.
                top = max((weight for weight, _ in item.options), default=0)
                total = sum(weight / top for weight, _ in item.options if weight)
                for weight, sequence in item.options:
                    if weight:
                        share = rounded(math.log(total) + math.log(top) - math.log(weight))
                        self._add_sequence(owner, sequence, source, target, cost + share)

    def _add_sequence(self, owner: Found, items: list[Expansion], source: int, target: int, cost: float) -> None:
        if not self.keeps_tags and any(isinstance(item, Tag) for item in items):
            items, self.has_tags = [item for item in items if not isinstance(item, Tag)], True
        if not items:
            self.network.add_arc(source, EPSILON, cost, target)
        for place, item in enumerate(items, 1):
            following = target if place == len(items) else self.network.add_state()
            self.add(owner, item, source, following, cost)
            source, cost = following, 0
