"""Turns a list of hotwords into the automaton for one graph. csrc/search/graph/phrase_matcher.h has the method."""

from collections.abc import Container, Iterator, Sequence
from functools import cached_property
from itertools import chain, islice, product
from typing import NamedTuple

import numpy as np

from lvwfst.base.problems import examples, log
from lvwfst.biasing.hotword_lookup import MAX_VARIANTS, Hotword, lookup_for
from lvwfst.biasing.hotword_steps import StepStrings
from lvwfst.biasing.longer_words import LongerWords
from lvwfst.biasing.pronouncer import Pronouncer
from lvwfst.biasing.slots import SlotFilling
from lvwfst.formats.lists.hotwords import HotwordList
from lvwfst.graph.data import GraphData
from lvwfst.graph.language import StoredGrammar
from lvwfst.search.graph._hotwords import Automaton

_ONLY_IN_PHRASE = 2  # As in `PhraseMatcher`
# A phrase that brings a new word is the only way to it, so it must count as earning even with a weight of 0.
_LEAST_BONUS = 1e-5


class SpokenHotwords(NamedTuple):
    """The phrases that a graph can say."""

    phrases: list[tuple[list[Hotword], float | None]]  # Each has any weight of its own.
    new_words: tuple[str, ...]  # Those that must be joined to the network first

    @property
    def words(self) -> list[Hotword]:
        return [word for words, _ in self.phrases for word in words]


class HotwordCompiler:
    """Looks a list's phrases up, weighs them, and makes their automaton. Threads may share one."""

    def __init__(self, graph: GraphData, pronouncer: Pronouncer) -> None:
        self._graph = graph
        self._pronouncer = pronouncer
        self._lookup = lookup_for(graph, pronouncer)
        self._steps = self._lookup.steps
        self._defaults = self._lookup.defaults
        self._has_lm = len(graph.vocabulary) > 0

    def spoken(self, hotwords: HotwordList, slot_words: Container[str]) -> SpokenHotwords:
        """Warns of the phrases that the graph cannot say, even with the `slot_words`."""
        readings = [self._pronouncer.spoken(phrase.words) for phrase in hotwords.phrases]
        known = self._lookup.look_up(chain.from_iterable(readings), hotwords.name)
        takes_any_word = self._lookup.takes_any_word
        found = []
        missing = []
        for reading, (written, weight) in zip(readings, hotwords.phrases, strict=True):
            words = [word for text in reading if (word := known[text])]
            has_path = takes_any_word or all(word.labels[0] or word.text in slot_words for word in words)
            if words and len(words) == len(reading) and has_path:
                found.append((words, weight))
            else:
                missing.append(" ".join(written))
        if missing:
            log.warning(
                f"{hotwords.name}: the graph cannot say {len(missing):,} of the hotwords: {examples(missing)}. "
                f"{self._lookup.remedy()}."
            )
        if not self._graph.takes_new_words:
            return SpokenHotwords(found, ())
        new_words = dict.fromkeys(word.text for words, _ in found for word in words if not word.labels[0])
        return SpokenHotwords(found, tuple(new_words))

    def usual_weight(self, hotwords: SpokenHotwords) -> float:
        """For each unit. The family's weight is for a phone or a letter, and a word piece holds several."""
        weight = self._defaults.weight_for(len(hotwords.phrases), self._has_lm)
        if words := hotwords.words:
            steps = "".join([word.variants[0] for word in words])
            weight *= self._steps.letters_in_unit(steps, sum([word.units for word in words]))
        return round(weight, 2)

    def automaton(self, hotwords: SpokenHotwords, weight: float, filling: SlotFilling | None) -> Automaton | None:
        """`weight` is for the phrases that have none of their own. With no phrase there is no automaton."""
        shares = self._shares(hotwords)
        strings: list[str] = []
        bonuses: list[float] = []  # Of each string
        longer_labels: list[int] = []
        for words, own_weight in hotwords.phrases:
            for variant in islice(product(*[word.variants for word in words]), MAX_VARIANTS):
                strings += self._steps.of_phrase(variant)
                for longer, labels in self._inside_longer_words(variant):
                    strings += self._steps.of_phrase(longer)
                    longer_labels += labels
            units = sum([word.units * shares.get(word.labels[0], 1) for word in words])
            bonus = max((weight if own_weight is None else own_weight) * units, _LEAST_BONUS)
            bonuses += [bonus] * (len(strings) - len(bonuses))
        if not strings:
            return None
        is_hot = self._hot_labels(hotwords.words, longer_labels, filling) if self._steps.has_homophones else None
        phrases = StepStrings.of(strings)
        return Automaton(self._steps.units, phrases, np.array(bonuses, "f4"), is_hot, self._defaults.head_start)

    def _shares(self, hotwords: SpokenHotwords) -> dict[int, float]:
        """By label, of the words that earn less than the whole weight. New words have the label 0."""
        shares = {0: self._defaults.new_words_share} if hotwords.new_words else {}
        if self._graph.is_compiled and (added := self._graph.lexicon.added) is not None:
            labels = np.intersect1d(added, [word.labels[0] for word in hotwords.words]).tolist()
            shares |= dict.fromkeys(labels, self._defaults.share_for_added(len(labels)))
        return shares

    @cached_property
    def _longer_words(self) -> LongerWords | None:
        # A grammar says itself where words may be parted.
        if not self._has_lm or isinstance(self._graph.language, StoredGrammar) or self._steps.units.steps_are_words:
            return None
        return LongerWords(self._graph.lexicon, self._steps.of_units)

    def _inside_longer_words(self, phrase: Sequence[str]) -> Iterator[tuple[list[str], list[int]]]:
        """The phrase with a longer word for its first or its last, and the labels of that word."""
        if index := self._longer_words:
            for longer in index.ending_with(phrase[0]):
                yield [longer, *phrase[1:]], index.labels[longer]
            for longer in index.starting_with(phrase[-1]):
                yield [*phrase[:-1], longer], index.labels[longer]

    def _hot_labels(self, words: Sequence[Hotword], others: list[int], filling: SlotFilling | None) -> np.ndarray:
        """uint8 [output labels]: tells the words of the phrases from those that only sound like them."""
        is_hot = np.zeros(len((filling or self._graph).words.names), np.uint8)
        is_hot[[0, *others, *chain.from_iterable(word.labels for word in words)]] = True
        if filling:
            texts = {word.text for word in words}
            is_hot[[label for label, text in filling.added_words() if text in texts]] = True
            # A label comes a phone early, which for a word of one phone is before any bet on it.
            long = {word.text for word in words if word.units > 1}
            is_hot[[label for label, text in filling.new_words() if text in long]] = _ONLY_IN_PHRASE
        return is_hot
