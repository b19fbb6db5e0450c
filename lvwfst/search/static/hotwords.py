"""Turns a list of hotwords into the automaton for one graph. csrc/search/phrase_matcher.h has the method."""

from collections.abc import Iterable, Sequence
from itertools import chain, islice, product
from typing import NamedTuple

import numpy as np

from lvwfst.compiler.orthography import Speller
from lvwfst.formats.hotwords import HotwordList
from lvwfst.graph.data import GraphData
from lvwfst.problems import examples, log, option
from lvwfst.search.lexicon_lookup import WordEntry, pronounce, split_unspaced
from lvwfst.search.static._hotwords import Automaton
from lvwfst.search.static.hotword_steps import PhoneSteps, StepStrings, TextSteps
from lvwfst.writing import has_unspaced

MAX_VARIANTS = 32
_MOST_REMEMBERED_WORDS = 50_000


class _Word(NamedTuple):
    labels: tuple[int, ...]  # Several for text without spaces that the vocabulary has in parts
    variants: tuple[str, ...]  # The steps of each
    units: int  # The phones or tokens of the shortest, which is what its weight is paid for


class HotwordCompiler:
    """It remembers words, as the lists of one user overlap. Threads may share one."""

    def __init__(self, graph: GraphData) -> None:
        self._graph, self._known = graph, dict[str, _Word | None]()
        self._speller = Speller(graph.word_edges) if graph.has("spelling") else None
        self._steps = TextSteps(graph) if graph.manifest.recipe.spelled else PhoneSteps(graph)
        self._units, self._has_lm = StepStrings.of(self._steps.of_units), len(graph.vocabulary) > 0

    def _word(self, entry: WordEntry) -> _Word:
        steps_of = self._steps.of_units.__getitem__
        variants = {"".join(map(steps_of, units)): None for units in entry.variants}
        return _Word((entry.label,), tuple(variants), min(map(len, entry.variants)))

    def _word_in_parts(self, text: str) -> _Word | None:
        if not has_unspaced(text) or not (parts := list(map(self._word, split_unspaced(self._graph, text)))):
            return None
        variants = map(self._steps.between_parts.join, product(*(part.variants for part in parts)))
        labels = tuple(part.labels[0] for part in parts)
        return _Word(labels, tuple(islice(variants, MAX_VARIANTS)), sum(part.units for part in parts))

    def _look_up(self, words: Iterable[str]) -> dict[str, _Word | None]:
        known = self._known = self._known if len(self._known) < _MOST_REMEMBERED_WORDS else {}
        new = [word for word in words if word not in known]
        entries = pronounce(self._graph, new, self._speller)
        for word in new:
            known[word] = self._word(entries[word]) if word in entries else self._word_in_parts(word)
        return known

    def _sayable(self, hotwords: HotwordList) -> list[tuple[list[_Word], float | None]]:
        known = self._look_up([word for phrase in hotwords.phrases for word in phrase.words])
        found, missing = [], []
        for words, weight in hotwords.phrases:
            entries = [entry for word in words if (entry := known[word])]
            if len(entries) == len(words):
                found.append((entries, weight))
            else:
                missing.append(" ".join(words))
        if missing:
            add = f"Compile it with them in {option('add_words')}"
            log.warning(
                f"{hotwords.name}: the graph cannot say {len(missing):,} of the hotwords: {examples(missing)}. "
                f"{'Write them with letters that the model has' if self._speller else add}."
            )
        return found

    def _usual_weight(self, size: int, words: Sequence[_Word]) -> float:
        """The family's weight is for a phone or a letter, and a word piece holds several."""
        letters = self._steps.letters("".join([word.variants[0] for word in words]))
        letters_in_unit = letters / sum([word.units for word in words]) if words else 1
        return round(self._graph.family.hotwords.weight_for(size, self._has_lm) * letters_in_unit, 2)

    def _hot_labels(self, words: Sequence[_Word]) -> np.ndarray | None:
        if not self._steps.has_homophones:
            return None
        is_hot = np.zeros(len(self._graph.words.names), np.uint8)
        is_hot[[0, *chain.from_iterable(word.labels for word in words)]] = True
        return is_hot

    def compile(self, hotwords: HotwordList, weight: float | None) -> tuple[Automaton | None, float]:
        """Also gives the weight of the phrases that have none of their own. With no phrase there is no automaton."""
        phrases = self._sayable(hotwords)
        words = [word for entries, _ in phrases for word in entries]
        weight = self._usual_weight(len(phrases), words) * hotwords.factor if weight is None else weight
        strings, bonuses = list[str](), list[float]()
        for entries, own in phrases:
            _, variants, units = zip(*entries, strict=True)
            for variant in islice(product(*variants), MAX_VARIANTS):
                strings += self._steps.of_phrase(variant)
            bonuses += [(weight if own is None else own) * sum(units)] * (len(strings) - len(bonuses))
        if not strings:
            return None, weight
        is_hot, labels_lead = self._hot_labels(words), self._graph.units.has_context
        return Automaton(self._units, StepStrings.of(strings), np.array(bonuses, "f4"), is_hot, labels_lead), weight
