"""Finds how a graph says each word of a list of hotwords."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Container, Iterable, Sequence
from itertools import compress, islice, product, repeat
from typing import NamedTuple

import numpy as np

from lvwfst.acoustic.family import HotwordDefaults
from lvwfst.base.problems import option
from lvwfst.base.writing import IDEOGRAPH, has_unspaced, letter_count
from lvwfst.biasing.hotword_steps import NEXT_VARIANT, LabelSteps, PhoneSteps, Steps, TextSteps, steps_of
from lvwfst.biasing.pronouncer import Pronouncer, WordEntry, pronounce
from lvwfst.graph.data import GraphData
from lvwfst.search.graph._hotwords import MOST_VARIANTS
from lvwfst.text.casing import rough_keys

_MOST_REMEMBERED_WORDS = 50_000
_LONGEST_PART = 16
_SURROGATE = re.compile("[\ud800-\udfff]")  # What a bad byte leaves in a string


class Hotword(NamedTuple):
    """How a lexicon or a vocabulary has one word of a phrase."""

    labels: tuple[int, ...]  # Several for text without spaces that the vocabulary has in parts; 0 if it lacks the word
    variants: tuple[str, ...]  # The steps of each pronunciation
    units: int  # The phones of the shortest
    text: str = ""  # As a slot would have it


_UNSAID = Hotword((0,), (), 0)


class FoundWords(NamedTuple):
    """Each field has an item for each word that was looked up."""

    steps: list[str]  # Those of its variants
    letters: np.ndarray  # The letters or phones for which the default weight is paid; 0 if the graph cannot say it
    entries: Sequence[Hotword] = ()  # Only where another word may have the same steps


class FoundPhrases(NamedTuple):
    words: FoundWords  # Of them all
    sizes: np.ndarray  # int32 [phrases]: how many words each has

    def sums(self, of_words: np.ndarray) -> np.ndarray:
        """For each phrase."""
        return np.add.reduceat(of_words, self.sizes.cumsum() - self.sizes)

    def can_say(self) -> np.ndarray:
        """bool [phrases]"""
        return np.logical_not(self.sums(self.words.letters == 0))

    def selected(self, keeps: np.ndarray) -> "FoundPhrases":
        """`keeps` is bool [phrases]."""
        words = self.words
        kept = keeps.repeat(self.sizes)
        steps = list(compress(words.steps, kept))
        entries = list(compress(words.entries, kept))
        return FoundPhrases(FoundWords(steps, words.letters[kept], entries), self.sizes[keeps])


def _letter_counts(words: list[str]) -> np.ndarray:
    """As `letter_count` has them, but with each jamo of a Hangul syllable."""
    if not (text := "\n".join(words)).isascii():
        words = IDEOGRAPH.sub("..", unicodedata.normalize("NFD", text)).split("\n")
    return np.fromiter(map(len, words), np.int32, len(words))


def _fewest_parts(text: str, in_vocabulary: Callable[[list[str]], Container[str]]) -> list[str] | None:
    """The words of a vocabulary that make up a text without spaces."""
    spans = [(start, end) for end in range(1, len(text) + 1) for start in range(max(end - _LONGEST_PART, 0), end)]
    words = in_vocabulary([text[start:end] for start, end in spans])
    best: dict[int, list[str]] = {0: []}  # By where the parts end
    for start, end in spans:
        if start in best and text[start:end] in words:
            parts = [*best[start], text[start:end]]
            best[end] = min(best.get(end, parts), parts, key=len)
    return best.get(len(text))


class Lookup(ABC):
    """Looks words up for one kind of steps. Threads may share one."""

    steps: Steps

    def __init__(self, graph: GraphData, pronouncer: Pronouncer) -> None:
        self._graph = graph
        self._pronouncer = pronouncer

    @property
    def defaults(self) -> HotwordDefaults:
        return self._graph.family.hotwords

    def remedy(self) -> str:
        """For the words that the graph cannot say."""
        graph = self._graph
        if graph.vocabulary and not graph.language.order:
            return "Put them into its grammar, or into a slot"
        if graph.takes_new_words or graph.has_open_vocabulary:
            return self._pronouncer.remedy()
        remedy = f"Compile it with them in {option('add_words')}"
        if graph.orthography:
            return remedy
        return f"{remedy}, or anew with the direct engine, which leaves room for new words"

    def look_up(self, phrases: Collection[str], slot_words: Container[str], source: str) -> FoundPhrases:
        """The graph can say the `slot_words` beside its own. Guesses are reported under the name `source`."""
        return self._as_they_are(list(map(self._spoken, phrases)), slot_words, source)

    def units_of(self, words: FoundWords) -> np.ndarray:
        """The phones or tokens of each, for which a stated weight is paid."""
        return words.letters

    def _spoken(self, phrase: str) -> str:
        return "" if _SURROGATE.search(phrase) else " ".join(self._pronouncer.spoken(phrase.split()))

    def _as_they_are(self, phrases: Collection[str], slot_words: Container[str], source: str) -> FoundPhrases:
        sizes = np.fromiter(map(str.count, phrases, repeat(" ")), np.int32, len(phrases)) + 1
        return FoundPhrases(self._words(" ".join(phrases).split(" "), slot_words, source), sizes)

    @abstractmethod
    def _words(self, words: list[str], slot_words: Container[str], source: str) -> FoundWords: ...


class _TextLookup(Lookup):
    """For a graph that spells. A word is its text, and any other spelling that a lexicon gives it."""

    steps: TextSteps

    def __init__(self, graph: GraphData, pronouncer: Pronouncer, steps: TextSteps) -> None:
        super().__init__(graph, pronouncer)
        self.steps = steps
        self._respelled = steps.respelled.union(rough_keys(pronouncer.listed_words))

    def look_up(self, phrases: Collection[str], slot_words: Container[str], source: str) -> FoundPhrases:
        """What the model can write, it is taken to write. Only the other phrases are read as they are spoken."""
        found = self._as_they_are(phrases, slot_words, source)
        if found.words.letters.all():
            return found
        pairs = zip(phrases, found.can_say().tolist(), strict=True)
        return self._as_they_are([one if can_say else self._spoken(one) for one, can_say in pairs], slot_words, source)

    def _words(self, words: list[str], slot_words: Container[str], source: str) -> FoundWords:
        steps = self.steps.of_words(words)
        if self._respelled and not self._respelled.isdisjoint(keys := rough_keys(words)):
            places = [place for place, key in enumerate(keys) if key in self._respelled]
            self._add_spellings(steps, {place: words[place] for place in places}, source)
        letters = _letter_counts(words)
        for place in self.steps.counter.unwritten(steps):
            letters[place] = 0
        if not self._graph.has_open_vocabulary:
            for place in np.flatnonzero(self._graph.words.labels_of(words) == 0).tolist():
                letters[place] *= self._has_other_path(words[place], slot_words)
        return FoundWords(steps, letters)

    def units_of(self, words: FoundWords) -> np.ndarray:
        return self.steps.counter.count(words.steps)

    def _add_spellings(self, steps: list[str], words: dict[int, str], source: str) -> None:
        """`words` is by the place in `steps`."""
        for entries in (self._pronouncer.pronounce(words.values(), source), pronounce(self._graph, words.values())):
            for place, word in words.items():
                spellings = map(self.steps.of_tokens, entries[word].variants if word in entries else ())
                steps[place] = NEXT_VARIANT.join(dict.fromkeys([*steps[place].split(NEXT_VARIANT), *spellings]))

    def _has_other_path(self, word: str, slot_words: Container[str]) -> bool:
        """For a word that a closed vocabulary lacks."""
        if self._pronouncer.in_case(word) in slot_words or self.steps.is_reading(word):
            return True
        return has_unspaced(word) and bool(_fewest_parts(word, lambda parts: pronounce(self._graph, parts)))


class _EntryLookup(Lookup):
    """For a graph whose words are entries of its vocabulary or of a lexicon."""

    @abstractmethod
    def _in_vocabulary(self, words: list[str]) -> dict[str, Hotword]: ...

    def _in_parts(self, texts: Iterable[str]) -> dict[str, Hotword]:
        """Those of a script without spaces that words of the vocabulary make up."""
        found = {}
        for text in filter(has_unspaced, texts):
            if words := _fewest_parts(text, self._in_vocabulary):
                parts = list(map(self._in_vocabulary(words).__getitem__, words))
                variants = map(" ".join, product(*(part.variants for part in parts)))
                labels = tuple(part.labels[0] for part in parts)
                found[text] = Hotword(labels, tuple(islice(variants, MOST_VARIANTS)), sum(part.units for part in parts))
        return found


class _PhoneLookup(_EntryLookup):
    """For a graph with a lexicon of sounds. It remembers words, as lists overlap and guessing is slow."""

    steps: PhoneSteps

    def __init__(self, graph: GraphData, pronouncer: Pronouncer, steps: PhoneSteps) -> None:
        super().__init__(graph, pronouncer)
        self.steps = steps
        self._known: dict[str, Hotword] = {}

    def _words(self, words: list[str], slot_words: Container[str], source: str) -> FoundWords:
        if len(self._known) >= _MOST_REMEMBERED_WORDS:
            self._known = {}
        known = self._known
        new = [word for word in dict.fromkeys(words) if word not in known]
        known.update(dict.fromkeys(new, _UNSAID) | self._find(new, source))
        entries = [known[word] for word in words]
        if not self._graph.takes_new_words:
            entries = [entry if entry.labels[0] or entry.text in slot_words else _UNSAID for entry in entries]
        # Words earn by their shortest pronunciations, and by default as much in all as their first ones would.
        shortest = np.array([entry.units for entry in entries])
        in_first = sum(len(entry.variants[0].replace(" ", "")) for entry in entries if entry.variants)
        phones = shortest * in_first / max(shortest.sum(), 1)
        return FoundWords([NEXT_VARIANT.join(entry.variants) for entry in entries], phones, entries)

    def units_of(self, words: FoundWords) -> np.ndarray:
        return np.array([entry.units for entry in words.entries])

    def _find(self, words: list[str], source: str) -> dict[str, Hotword]:
        pronouncer = self._pronouncer
        entries = pronouncer.look_up(words)
        if pronouncer.origin and not self._graph.takes_new_words:
            # The user's phones for a word of the vocabulary would have no path.
            entries |= pronounce(self._graph, words)
        found = {word: self._hotword(entry, pronouncer.in_case(word)) for word, entry in entries.items()}
        found |= self._in_parts(word for word in words if word not in found)
        # A grammar has no place for another word, unless it has slots.
        if self._graph.slots:
            texts = {word: pronouncer.in_case(word) for word in words}
            entries = pronouncer.pronounce((texts[word] for word in words if word not in found), source)
            found |= {word: self._hotword(entries[text], text) for word, text in texts.items() if text in entries}
        return found

    def _hotword(self, entry: WordEntry, text: str = "") -> Hotword:
        variants = tuple(map(self.steps.of_phones, entry.variants))
        return Hotword((entry.label,), variants, min(map(len, variants)), text)

    def _in_vocabulary(self, words: list[str]) -> dict[str, Hotword]:
        return {word: self._hotword(entry) for word, entry in pronounce(self._graph, words).items()}


class _LabelLookup(_EntryLookup):
    """For a graph whose arcs do not tell how a word is said. A word is its label, and earns for each of its letters."""

    steps: LabelSteps
    # A word earns all at its label, before most of it is heard. On dev, a family's higher weight then did harm.
    defaults = HotwordDefaults(weight=1.0)

    def __init__(self, graph: GraphData, pronouncer: Pronouncer, steps: LabelSteps) -> None:
        super().__init__(graph, pronouncer)
        self.steps = steps

    def remedy(self) -> str:
        return "It has only the words that it was built with"

    def _words(self, words: list[str], slot_words: Container[str], source: str) -> FoundWords:
        found = self._in_vocabulary(words)
        found |= self._in_parts(word for word in words if word not in found)
        entries = [found.get(word, _UNSAID) for word in words]
        return FoundWords(["".join(entry.variants) for entry in entries], np.array([entry.units for entry in entries]))

    def _in_vocabulary(self, words: list[str]) -> dict[str, Hotword]:
        labels = self._graph.words.labels_of(words)
        rows = zip(words, labels.tolist(), self.steps.of_labels[labels].tolist(), strict=True)
        return {word: Hotword((label,), (steps,), letter_count(word)) for word, label, steps in rows if label}


def lookup_for(graph: GraphData, pronouncer: Pronouncer) -> Lookup:
    match steps_of(graph):
        case TextSteps() as text:
            return _TextLookup(graph, pronouncer, text)
        case PhoneSteps() as phones:
            return _PhoneLookup(graph, pronouncer, phones)
        case labels:
            return _LabelLookup(graph, pronouncer, labels)
