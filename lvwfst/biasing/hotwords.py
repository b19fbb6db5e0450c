"""Turns a list of hotwords into the automaton for one graph. csrc/search/graph/phrase_matcher.h has the method."""

from collections.abc import Container, Sequence
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from lvwfst.base.problems import examples, log
from lvwfst.biasing.hotword_lookup import FoundPhrases, Hotword, lookup_for
from lvwfst.biasing.pronouncer import Pronouncer
from lvwfst.biasing.slots import SlotFilling
from lvwfst.formats.lists.hotwords import HotwordList
from lvwfst.graph.data import GraphData
from lvwfst.search.graph._hotwords import Automaton

_ONLY_IN_PHRASE = 2  # As in `PhraseMatcher`


class Weighing(NamedTuple):
    """The options of a search that its hotwords' bonuses follow."""

    weight: float | None  # The user's, for the phrases that have none of their own
    acoustic_scale: float


class SpokenHotwords(NamedTuple):
    """The phrases that a graph can say."""

    phrases: FoundPhrases
    weights: list[float | None]  # Each one's own
    factor: float  # On the default weight
    new_words: tuple[str, ...]  # Those that must be joined to the network first


class HotwordCompiler:
    """Looks a list's phrases up, weighs them, and makes their automaton. Threads may share one."""

    def __init__(self, graph: GraphData, pronouncer: Pronouncer) -> None:
        self._graph = graph
        self._pronouncer = pronouncer
        self._lookup = lookup_for(graph, pronouncer)
        self._defaults = self._lookup.defaults

    def spoken(self, hotwords: HotwordList, slot_words: Container[str]) -> SpokenHotwords:
        """Warns of the phrases that the graph cannot say, even with the `slot_words`."""
        found = self._lookup.look_up(hotwords.phrases, slot_words, hotwords.name)
        weights = list(hotwords.phrases.values())
        if not found.words.letters.all():
            can_say = found.can_say()
            missing = list(compress(hotwords.phrases, ~can_say))
            log.warning(
                f"{hotwords.name}: the graph cannot say {len(missing):,} of the hotwords: {examples(missing)}. "
                f"{self._lookup.remedy()}."
            )
            found = found.selected(can_say)
            weights = list(compress(weights, can_say))
        new_words = (word.text for word in found.words.entries if not word.labels[0] and self._graph.takes_new_words)
        return SpokenHotwords(found, weights, hotwords.factor, tuple(dict.fromkeys(new_words)))

    def automaton(self, hotwords: SpokenHotwords, weighing: Weighing, filling: SlotFilling | None) -> Automaton:
        """Of one phrase or more."""
        words, sizes = hotwords.phrases
        steps = self._lookup.steps
        bonuses = self._bonuses(hotwords, weighing)
        is_hot = self._hot_labels(words.entries, filling) if words.entries else None
        head_start = self._defaults.head_start_nats * weighing.acoustic_scale
        return Automaton(steps.units, words.steps, bonuses, sizes, steps.longer_words, is_hot, head_start)

    def usual_weight(self, hotwords: SpokenHotwords, weighing: Weighing) -> float:
        """What a phone or token earns, on average, in a short phrase that has no weight of its own."""
        if weighing.weight is not None:
            return weighing.weight
        words = hotwords.phrases.words
        letters_in_unit = float(words.letters.sum() / self._lookup.units_of(words).sum())
        return round(self._letter_weight(hotwords, weighing) * letters_in_unit, 2)

    def _letter_weight(self, hotwords: SpokenHotwords, weighing: Weighing) -> float:
        size = len(hotwords.weights)
        return hotwords.factor * self._defaults.weight_for(size, self._graph.has_language, weighing.acoustic_scale)

    def _bonuses(self, hotwords: SpokenHotwords, weighing: Weighing) -> np.ndarray:
        """float64 [phrases]"""
        phrases, weights, *_ = hotwords
        shares = self._shares(hotwords) if phrases.words.entries else 1.0
        letters = self._defaults.letters_that_earn(phrases.sums(phrases.words.letters * shares))
        usual = self._letter_weight(hotwords, weighing) * letters
        if weighing.weight is None and weights.count(None) == len(weights):
            return usual
        stated = np.array([weighing.weight if own is None else own for own in weights], float)
        stated *= phrases.sums(self._lookup.units_of(phrases.words) * shares)
        return np.where(np.isnan(stated), usual, stated)

    def _shares(self, hotwords: SpokenHotwords) -> np.ndarray:
        """Of the weight, for each word. One that is new to the LM, or was added to it, earns less."""
        labels = np.array([word.labels[0] for word in hotwords.phrases.words.entries])
        shares = np.where(labels == 0, self._defaults.new_words_share if hotwords.new_words else 1, 1.0)
        if (added := self._graph.lexicon.added) is not None:
            is_added = np.isin(labels, added)
            shares[is_added] = self._defaults.share_for_added(len(set(labels[is_added].tolist())))
        return shares

    def _hot_labels(self, words: Sequence[Hotword], filling: SlotFilling | None) -> np.ndarray:
        """uint8 [output labels]: tells the words of the phrases from those that only sound like them."""
        is_hot = np.zeros(len((filling or self._graph).words.names), np.uint8)
        is_hot[[0, *chain.from_iterable(word.labels for word in words)]] = True
        if filling:
            texts = {word.text for word in words}
            is_hot[[label for label, text in filling.added_words() if text in texts]] = True
            # A label comes a phone early, which for a word of one phone is before any bet on it.
            long = {word.text for word in words if word.units > 1}
            is_hot[[label for label, text in filling.new_words() if text in long]] = _ONLY_IN_PHRASE
        return is_hot
