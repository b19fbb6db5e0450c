"""Turns a list of hotwords into the automaton for one graph. csrc/search/graph/phrase_matcher.h has the method."""

from collections.abc import Container, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, islice, product
from typing import NamedTuple

import numpy as np

from lvwfst.base.problems import examples, log, option
from lvwfst.base.writing import has_unspaced
from lvwfst.biasing.hotword_steps import PhoneSteps, StepStrings, TextSteps
from lvwfst.biasing.longer_words import LongerWords
from lvwfst.biasing.pronouncer import Pronouncer, WordEntry, pronounce, split_unspaced
from lvwfst.biasing.slots import SlotFilling
from lvwfst.formats.lists.hotwords import HotwordList
from lvwfst.graph.data import GraphData
from lvwfst.search.static._hotwords import Automaton

MAX_VARIANTS = 32
_MOST_REMEMBERED_WORDS = 50_000
_ONLY_IN_PHRASE = 2  # As in `PhraseMatcher`
# A phrase that brings a new word is the only way to it, so it must count as earning even with a weight of 0.
_LEAST_BONUS = 1e-5


class _Word(NamedTuple):
    labels: tuple[int, ...]  # Several for text without spaces that the vocabulary has in parts
    variants: tuple[str, ...]  # The steps of each
    units: int  # The phones or tokens of the shortest, which is what its weight is paid for
    text: str = ""  # As a slot would have it


class SpokenHotwords(NamedTuple):
    """The phrases that a graph can say."""

    phrases: list[tuple[list[_Word], float | None]]  # Each has any weight of its own.
    new_words: tuple[str, ...]  # Those that must be joined to the network first
    factor: float


class HotwordCompiler:
    """It remembers words, as the lists of one user overlap. Threads may share one."""

    def __init__(self, graph: GraphData, pronouncer: Pronouncer) -> None:
        self._graph, self._pronouncer, self._known = graph, pronouncer, dict[str, _Word | None]()
        self._steps = TextSteps(graph) if graph.manifest.recipe.spelled else PhoneSteps(graph)
        self._units, self._has_lm = StepStrings.of(self._steps.of_units), len(graph.vocabulary) > 0
        self._is_open = graph.has("spelling")

    def _word(self, entry: WordEntry, text: str = "") -> _Word:
        steps_of = self._steps.of_units.__getitem__
        variants = {"".join(map(steps_of, units)): None for units in entry.variants}
        return _Word((entry.label,), tuple(variants), min(map(len, entry.variants)), text)

    def _word_in_parts(self, text: str) -> _Word | None:
        if not has_unspaced(text) or not (parts := list(map(self._word, split_unspaced(self._graph, text)))):
            return None
        variants = map(self._steps.between_parts.join, product(*(part.variants for part in parts)))
        labels = tuple(part.labels[0] for part in parts)
        return _Word(labels, tuple(islice(variants, MAX_VARIANTS)), sum(part.units for part in parts))

    def _look_up(self, words: Iterable[str], source: str) -> dict[str, _Word | None]:
        known = self._known = self._known if len(self._known) < _MOST_REMEMBERED_WORDS else {}
        new, pronouncer = [word for word in dict.fromkeys(words) if word not in known], self._pronouncer
        if self._is_open:
            entries = pronouncer.pronounce(new, source)
            known.update({word: self._word(entries[word]) if word in entries else None for word in new})
            return known
        texts, listed = {word: pronouncer.in_case(word) for word in new}, pronouncer.look_up(new)
        if pronouncer.own is not None and not self._graph.takes_new_words:
            # The user's phones for a word of the vocabulary would have no path.
            listed |= pronounce(self._graph, new)
        found = {one: self._word(listed[one], texts[one]) if one in listed else self._word_in_parts(one) for one in new}
        # A grammar has no place for another word, unless it has slots.
        if self._graph.has("slots"):
            entries = pronouncer.pronounce((texts[word] for word in new if not found[word]), source)
            found |= {word: self._word(entries[text], text) for word, text in texts.items() if text in entries}
        known.update(found)
        return known

    def _warn_of(self, missing: Sequence[str], source: str) -> None:
        graph, remedy = self._graph, self._pronouncer.remedy()
        if not graph.has_ngrams and self._has_lm:
            remedy = "Put them into its grammar, or into a slot"
        elif not (self._is_open or graph.takes_new_words):
            remedy = f"Compile it with them in {option('add_words')}"
            if not graph.manifest.recipe.spelled:
                remedy += ", or anew with the direct engine, which leaves room for new words"
        log.warning(f"{source}: the graph cannot say {len(missing):,} of the hotwords: {examples(missing)}. {remedy}.")

    def spoken(self, hotwords: HotwordList, slot_words: Container[str]) -> SpokenHotwords:
        spoken = [self._pronouncer.spoken(phrase.words) for phrase in hotwords.phrases]
        known = self._look_up(chain.from_iterable(spoken), hotwords.name)
        takes_any, found, missing = self._is_open or self._graph.takes_new_words, [], []
        for words, (written, weight) in zip(spoken, hotwords.phrases, strict=True):
            entries = [entry for word in words if (entry := known[word])]
            has_place = takes_any or all(entry.labels[0] or entry.text in slot_words for entry in entries)
            if words and len(entries) == len(words) and has_place:
                found.append((entries, weight))
            else:
                missing.append(" ".join(written))
        if missing:
            self._warn_of(missing, hotwords.name)
        joined = found if self._graph.takes_new_words else ()
        new_words = {word.text: None for entries, _ in joined for word in entries if not word.labels[0]}
        return SpokenHotwords(found, tuple(new_words), hotwords.factor)

    def _usual_weight(self, size: int, words: Sequence[_Word]) -> float:
        """The family's weight is for a phone or a letter, and a word piece holds several."""
        letters = self._steps.letters("".join([word.variants[0] for word in words]))
        letters_in_unit = letters / sum([word.units for word in words]) if words else 1
        return round(self._graph.family.hotwords.weight_for(size, self._has_lm) * letters_in_unit, 2)

    @cached_property
    def _longer_words(self) -> LongerWords | None:
        """A grammar says itself where words may be parted."""
        graph = self._graph
        return LongerWords(graph.lexicon, self._steps.of_units) if self._has_lm and not graph.has("grammar") else None

    def _inside_longer_words(self, phrase: Sequence[str]) -> Iterator[tuple[list[str], list[int]]]:
        """The phrase with a longer word for its first or its last, and the labels of that word."""
        if index := self._longer_words:
            yield from (([one, *phrase[1:]], index.labels[one]) for one in index.ending_with(phrase[0]))
            yield from (([*phrase[:-1], one], index.labels[one]) for one in index.starting_with(phrase[-1]))

    def _hot_labels(self, words: Sequence[_Word], also: list[int], filling: SlotFilling | None) -> np.ndarray | None:
        if not self._steps.has_homophones:
            return None
        is_hot = np.zeros(len((filling or self._graph).words.names), np.uint8)
        is_hot[[0, *also, *chain.from_iterable(word.labels for word in words)]] = True
        if filling:
            texts = {word.text for word in words}
            is_hot[[label for label, text in filling.added_words() if text in texts]] = True
            # A label comes a phone early, which for a word of one phone is before any bet on it.
            long = {word.text for word in words if word.units > 1}
            is_hot[[label for label, text in filling.new_words() if text in long]] = _ONLY_IN_PHRASE
        return is_hot

    def _shares(self, hotwords: SpokenHotwords, words: Sequence[_Word]) -> dict[int, float]:
        """By label, of the words that earn less than the whole weight. New words have the label 0."""
        defaults, added = self._graph.family.hotwords, self._graph.lexicon.added
        labels = [] if added is None else np.intersect1d(added, [word.labels[0] for word in words]).tolist()
        shares = dict.fromkeys(labels, defaults.share_for_added(len(labels)))
        return shares | ({0: defaults.new_words_share} if hotwords.new_words else {})

    def compile(
        self, hotwords: SpokenHotwords, weight: float | None, filling: SlotFilling | None
    ) -> tuple[Automaton | None, float]:
        """Also gives the weight of the phrases that have none of their own. With no phrase there is no automaton."""
        phrases = hotwords.phrases
        words = [word for entries, _ in phrases for word in entries]
        weight = self._usual_weight(len(phrases), words) * hotwords.factor if weight is None else weight
        shares, strings, bonuses = self._shares(hotwords, words), list[str](), list[float]()
        also_hot: list[int] = []
        for entries, own in phrases:
            for variant in islice(product(*[word.variants for word in entries]), MAX_VARIANTS):
                strings += self._steps.of_phrase(variant)
                for longer, labels in self._inside_longer_words(variant):
                    strings += self._steps.of_phrase(longer)
                    also_hot += labels
            units = sum([word.units * shares.get(word.labels[0], 1) for word in entries])
            bonus = max((weight if own is None else own) * units, _LEAST_BONUS)
            bonuses += [bonus] * (len(strings) - len(bonuses))
        if not strings:
            return None, weight
        is_hot, labels_lead = self._hot_labels(words, also_hot, filling), self._graph.units.has_context
        steps, edges = StepStrings.of(strings), self._steps.edges
        return Automaton(
            self._units,
            edges,
            steps,
            np.array(bonuses, "f4"),
            is_hot,
            labels_lead,
            self._graph.family.hotwords.head_start,
        ), weight
