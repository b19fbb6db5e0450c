"""Turns JSGF syntax trees into a network with one small automaton for each rule."""

import math
from collections.abc import Collection

from lvwfst.formats.fst.arrays import EPSILON
from lvwfst.formats.grammar.jsgf import Choice, Expansion, Reference, Repeat, Tag
from lvwfst.formats.grammar.jsgf_imports import Found, JsgfLibrary
from lvwfst.formats.grammar.word_acceptor import GARBAGE
from lvwfst.formats.lists.slots import SLOT_SIGN
from lvwfst.lm.grammar.network import TransitionNetwork, rounded
from lvwfst.lm.grammar.readings import Reader, Unit

# A repeated part is as likely to come again as not.
_HALF = rounded(math.log(2))


def _quoted_words(item: Expansion) -> list[str]:
    """Of a quoted token, or of brackets around nothing but words."""
    if not (isinstance(item, Choice) and len(item.options) == 1):
        return []
    weight, sequence = item.options[0]
    words = [word for word in sequence if isinstance(word, str)]
    return words if weight and len(words) == len(sequence) else []


def _with_runs_of_words(items: list[Expansion]) -> list[Expansion | list[str]]:
    """Joins words that follow each other, since several may be one number."""
    parts: list[Expansion | list[str]] = []
    for item in items:
        words = [item] if isinstance(item, str) else _quoted_words(item)
        if words and parts and isinstance(parts[-1], list):
            parts[-1].extend(words)
        else:
            parts.append(words or item)
    return parts


class RuleNetwork:
    """The rules that `top` reaches, over the `reader`'s units. It becomes rule 0.

    A reference to one of the `slots` becomes that slot's word. With `keeps_tags`, each tag has a label as a word does.
    """

    def __init__(
        self, library: JsgfLibrary, top: Found, slots: Collection[str], reader: Reader | None, keeps_tags: bool = False
    ) -> None:
        self.library, self.slots, self.keeps_tags = library, slots, keeps_tags
        self._units = reader.units if reader else list
        self.network = network = TransitionNetwork()
        self.labels: dict[Unit, int] = {}
        self.has_tags = False
        self.queue = [top]
        self.numbers = {top: 0}
        for found in self.queue:
            start = network.add_state()
            network.rule_starts.append(start)
            self.add(found, found[1].body, start, network.add_state(0), 0)

    def _add_words(self, words: Collection[Unit], source: int, target: int, cost: float) -> None:
        if not words:
            self.network.add_arc(source, EPSILON, cost, target)
        for place, word in enumerate(words, 1):
            following = target if place == len(words) else self.network.add_state()
            self.network.add_arc(source, self.labels.setdefault(word, len(self.labels) + 1), cost, following)
            source, cost = following, 0

    def add(self, owner: Found, item: Expansion | list[str], source: int, target: int, cost: float) -> None:
        """No arc is added into `source` or out of `target`, so alternatives can share both."""
        network = self.network
        match item:
            case str():
                self._add_words(self._units([item]), source, target, cost)
            case list():
                self._add_words(self._units(item), source, target, cost)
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
        # Tags part the runs even where they are not kept, so that both networks have the same sentences.
        parts = _with_runs_of_words(items)
        if not self.keeps_tags and any(isinstance(part, Tag) for part in parts):
            parts = [part for part in parts if not isinstance(part, Tag)]
            self.has_tags = True
        if not parts:
            self.network.add_arc(source, EPSILON, cost, target)
        for place, part in enumerate(parts, 1):
            following = target if place == len(parts) else self.network.add_state()
            self.add(owner, part, source, following, cost)
            source, cost = following, 0
