"""Finds how a graph says each word of a list of hotwords."""

from collections.abc import Iterable
from itertools import islice, product
from typing import NamedTuple

from lvwfst.acoustic.family import HotwordDefaults
from lvwfst.base.problems import option
from lvwfst.base.writing import has_unspaced, letter_count
from lvwfst.biasing.hotword_steps import LabelSteps, PhoneSteps, TextSteps
from lvwfst.biasing.pronouncer import Pronouncer, WordEntry, pronounce
from lvwfst.graph.checks import require
from lvwfst.graph.data import GraphData

MAX_VARIANTS = 32
_MOST_REMEMBERED_WORDS = 50_000
_LONGEST_PART = 16


class Hotword(NamedTuple):
    """One word of a phrase."""

    labels: tuple[int, ...]  # Several for text without spaces that the vocabulary has in parts; 0 if it lacks the word
    variants: tuple[str, ...]  # The steps of each pronunciation
    units: int  # The phones or tokens of the shortest, which is what its weight is paid for
    text: str = ""  # As a slot would have it


class Lookup:
    """For a closed vocabulary with a lexicon. It remembers words, as lists overlap. Threads may share one."""

    def __init__(self, graph: GraphData, pronouncer: Pronouncer, steps: PhoneSteps) -> None:
        self.steps = steps
        self._graph = graph
        self._pronouncer = pronouncer
        self._known: dict[str, Hotword | None] = {}

    @property
    def takes_any_word(self) -> bool:
        """Whether the graph has a path for a word outside its vocabulary."""
        return self._graph.takes_new_words

    @property
    def defaults(self) -> HotwordDefaults:
        return self._graph.family.hotwords

    def remedy(self) -> str:
        """For the words that the graph cannot say."""
        graph = self._graph
        if graph.vocabulary and not graph.language.order:
            return "Put them into its grammar, or into a slot"
        if self.takes_any_word:
            return self._pronouncer.remedy()
        remedy = f"Compile it with them in {option('add_words')}"
        if graph.orthography:
            return remedy
        return f"{remedy}, or anew with the direct engine, which leaves room for new words"

    def look_up(self, words: Iterable[str], source: str) -> dict[str, Hotword | None]:
        """These words and others. One that cannot be said has None."""
        if len(self._known) >= _MOST_REMEMBERED_WORDS:
            self._known = {}
        known = self._known
        new = [word for word in dict.fromkeys(words) if word not in known]
        known.update(dict.fromkeys(new) | self._find(new, source))
        return known

    def _find(self, words: list[str], source: str) -> dict[str, Hotword]:
        pronouncer = self._pronouncer
        entries = pronouncer.look_up(words)
        if pronouncer.own is not None and not self.takes_any_word:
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
        steps_of = self.steps.of_units.__getitem__
        variants = dict.fromkeys("".join(map(steps_of, units)) for units in entry.variants)
        return Hotword((entry.label,), tuple(variants), min(map(len, entry.variants)), text)

    def _in_vocabulary(self, words: list[str]) -> dict[str, Hotword]:
        return {word: self._hotword(entry) for word, entry in pronounce(self._graph, words).items()}

    def _in_parts(self, texts: Iterable[str]) -> dict[str, Hotword]:
        """Those of a script without spaces that words of the vocabulary make up."""
        found = {}
        for text in filter(has_unspaced, texts):
            if parts := self._fewest_parts(text):
                variants = map(self.steps.between_parts.join, product(*(part.variants for part in parts)))
                labels = tuple(part.labels[0] for part in parts)
                found[text] = Hotword(labels, tuple(islice(variants, MAX_VARIANTS)), sum(part.units for part in parts))
        return found

    def _fewest_parts(self, text: str) -> list[Hotword] | None:
        spans = [(start, end) for end in range(1, len(text) + 1) for start in range(max(end - _LONGEST_PART, 0), end)]
        words = self._in_vocabulary([text[start:end] for start, end in spans])
        best: dict[int, list[Hotword]] = {0: []}  # By where the parts end
        for start, end in spans:
            if start in best and text[start:end] in words:
                parts = [*best[start], words[text[start:end]]]
                best[end] = min(best.get(end, parts), parts, key=len)
        return best.get(len(text))


class _OpenLookup(Lookup):
    """For a graph that can spell any word."""

    takes_any_word = True

    def _find(self, words: list[str], source: str) -> dict[str, Hotword]:
        return {word: self._hotword(entry) for word, entry in self._pronouncer.pronounce(words, source).items()}


class _LabelLookup(Lookup):
    """For a graph whose arcs do not tell how a word is said. A word is its label, and earns for each of its letters."""

    takes_any_word = False
    # A word earns all at its label, before most of it is heard. On dev, a family's higher weight then did harm.
    defaults = HotwordDefaults(weight=1.0)

    def remedy(self) -> str:
        return "It has only the words that it was built with"

    def _find(self, words: list[str], source: str) -> dict[str, Hotword]:
        found = self._in_vocabulary(words)
        return found | self._in_parts(word for word in words if word not in found)

    def _in_vocabulary(self, words: list[str]) -> dict[str, Hotword]:
        labels = zip(words, self._graph.words.labels_of(words).tolist(), strict=True)
        return {
            word: Hotword((label,), (LabelSteps.of_label(label),), letter_count(word))
            for word, label in labels
            if label
        }


def lookup_for(graph: GraphData, pronouncer: Pronouncer) -> Lookup:
    # An imported graph has no lexicon, and the arcs of an unfactored one are no whole phones.
    if not (graph.is_compiled and graph.is_factored):
        require(graph.slots is None, "it has slots, and no whole phones to join them to")
        return _LabelLookup(graph, pronouncer, LabelSteps(graph))
    steps = TextSteps(graph, graph.orthography.scheme) if graph.orthography else PhoneSteps(graph)
    lookup = _OpenLookup if graph.has_open_vocabulary else Lookup
    return lookup(graph, pronouncer, steps)
