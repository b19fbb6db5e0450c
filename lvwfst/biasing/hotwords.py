"""Turns a list of hotwords into the automaton for one graph. csrc/search/graph/phrase_matcher.h has the method."""

from collections.abc import Container, Sequence
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from lvwfst.acoustic.family import HotwordDefaults
from lvwfst.base.problems import examples, log
from lvwfst.biasing.hotword_lookup import FoundWords, Hotword, lookup_for
from lvwfst.biasing.pronouncer import Pronouncer
from lvwfst.biasing.slots import SlotFilling
from lvwfst.formats.lists.hotwords import HotwordList
from lvwfst.graph.data import GraphData
from lvwfst.search.graph._hotwords import Automaton, PhraseTrie

_ONLY_IN_PHRASE = 2  # As in `PhraseMatcher`
# A phrase that brings a new word is the only way to it, so it must count as earning even with a weight of 0.
_LEAST_BONUS = 1e-5
_MOST_KEPT_SCALES = 4


class SpokenHotwords(NamedTuple):
    """The phrases that a graph can say."""

    words: FoundWords  # Of them all
    sizes: np.ndarray  # int32 [phrases]: how many words each has
    weights: np.ndarray  # [phrases]: each one's own, or NaN
    new_words: tuple[str, ...]  # Those that must be joined to the network first


class Phrases:
    """A list's phrases as a search matches them, at any acoustic scale. Threads may share one."""

    def __init__(self, trie: PhraseTrie, defaults: HotwordDefaults, factor: float, letters_in_unit: float) -> None:
        """The `factor` is on the default weight."""
        self._trie = trie
        self._defaults = defaults
        self._factor = factor
        self._letters_in_unit = letters_in_unit
        self._by_scale: dict[float, Automaton] = {}

    def _letter_weight(self, acoustic_scale: float) -> float:
        return self._factor * self._defaults.weight_at(acoustic_scale)

    def usual_weight(self, acoustic_scale: float) -> float:
        """What a phone or token earns by default, on average."""
        return round(self._letter_weight(acoustic_scale) * self._letters_in_unit, 2)

    def automaton(self, acoustic_scale: float) -> Automaton:
        if not (found := self._by_scale.get(acoustic_scale)):
            head_start = self._defaults.head_start_nats * acoustic_scale
            found = Automaton(self._trie, self._letter_weight(acoustic_scale), head_start)
            kept = self._by_scale if len(self._by_scale) < _MOST_KEPT_SCALES else {}
            self._by_scale = kept | {acoustic_scale: found}
        return found


def _sums(of_words: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """For each phrase."""
    return np.add.reduceat(of_words, sizes.cumsum() - sizes)


def _kept(words: FoundWords, keeps: np.ndarray) -> FoundWords:
    steps, entries = (list(compress(column, keeps.tolist())) for column in (words.steps, words.entries))
    return FoundWords(steps, words.units[keeps], words.letters[keeps], entries)


class HotwordCompiler:
    """Looks a list's phrases up, weighs them, and makes their trie. Threads may share one."""

    def __init__(self, graph: GraphData, pronouncer: Pronouncer) -> None:
        self._graph = graph
        self._pronouncer = pronouncer
        self._lookup = lookup_for(graph, pronouncer)
        self._defaults = self._lookup.defaults
        self._has_lm = len(graph.vocabulary) > 0

    def spoken(self, hotwords: HotwordList, slot_words: Container[str]) -> SpokenHotwords:
        """Warns of the phrases that the graph cannot say, even with the `slot_words`."""
        readings = self._pronouncer.spoken_phrases(hotwords.phrases)
        words = self._lookup.look_up(" ".join(readings).split(" "), slot_words, hotwords.name)
        sizes = np.array([reading.count(" ") + 1 for reading in readings], np.int32)
        weights = np.array(list(hotwords.phrases.values()), float)
        if not words.units.all():
            can_say = _sums(words.units == 0, sizes) == 0
            missing = list(compress(hotwords.phrases, ~can_say))
            log.warning(
                f"{hotwords.name}: the graph cannot say {len(missing):,} of the hotwords: {examples(missing)}. "
                f"{self._lookup.remedy()}."
            )
            words = _kept(words, can_say.repeat(sizes))
            sizes = sizes[can_say]
            weights = weights[can_say]
        new_words = (word.text for word in words.entries if not word.labels[0] and self._graph.takes_new_words)
        return SpokenHotwords(words, sizes, weights, tuple(dict.fromkeys(new_words)))

    def phrases(
        self, hotwords: SpokenHotwords, weight: float | None, factor: float, filling: SlotFilling | None
    ) -> Phrases | None:
        """Those with no weight of their own get `weight`, or without that, `factor` times the default."""
        words, sizes, weights, _ = hotwords
        if not len(sizes):
            return None
        if weight is not None:
            weights = np.where(np.isnan(weights), weight, weights)
        shares = self._shares(hotwords)
        bonuses = np.empty((len(sizes), 2), np.float32)
        bonuses[:, 0] = np.fmax(weights * _sums(words.units * shares, sizes), _LEAST_BONUS)
        bonuses[:, 1] = np.isnan(weights) * _sums(words.letters * shares, sizes)
        steps = self._lookup.steps
        is_hot = self._hot_labels(words.entries, filling) if words.entries else None
        trie = PhraseTrie(steps.units, words.steps, sizes, bonuses, steps.longer_words, is_hot)
        factor *= self._defaults.share_for_list(len(sizes), self._has_lm)
        return Phrases(trie, self._defaults, factor, int(words.letters.sum()) / int(words.units.sum()))

    def _shares(self, hotwords: SpokenHotwords) -> np.ndarray | float:
        """Of the weight, for each word. One that is new to the LM, or was added to it, earns less."""
        if not hotwords.words.entries:
            return 1.0
        labels = np.array([word.labels[0] for word in hotwords.words.entries])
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
