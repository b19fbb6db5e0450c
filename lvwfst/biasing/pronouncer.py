"""Pronounces words for a stored graph: from its vocabulary, or else as compiling would."""

import os
import threading
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lvwfst.base.files.encoding import named_encoding, text_encoding
from lvwfst.base.problems import Error, log, option, wrong_type
from lvwfst.biasing.graph_lexicons import GraphLexicons
from lvwfst.compiler.words.new_words import LexiconIndex, describe_guesses, phones_of
from lvwfst.compiler.words.phrase_reader import PhraseReader
from lvwfst.compiler.words.pronunciations import CostWithPauses, Pronunciations, pronunciations_of
from lvwfst.graph.data import GraphData
from lvwfst.graph.parts import LexiconArrays
from lvwfst.lexicon.guessed_words import add_guesses
from lvwfst.lexicon.lexicon import Lexicon, LexiconSource, lexicon_with
from lvwfst.lexicon.reading import LexiconFile

if TYPE_CHECKING:
    from lvwfst.text.normalizer import Normalizer

_MOST_REMEMBERED_GUESSES = 50_000


class WordEntry(NamedTuple):
    label: int  # 0 for a word outside the vocabulary
    variants: dict[tuple[int, ...], float]  # Phones and their cost


def _cost(lexicon: LexiconArrays, at: int) -> float:
    cost = float(lexicon.costs[at])
    return cost if lexicon.pause_costs is None else CostWithPauses.of(cost, lexicon.pause_costs[at].tolist())


def pronounce(graph: GraphData, words: Iterable[str]) -> dict[str, WordEntry]:
    """Leaves out the words that have no pronunciation."""
    words, lexicon, found = list(dict.fromkeys(words)), graph.lexicon, {}
    labels = graph.words.labels_of(words)
    for word, label, first, end in zip(
        words, labels.tolist(), *np.searchsorted(lexicon.words, [labels, labels + 1]).tolist(), strict=True
    ):
        variants = {
            tuple(lexicon.phones[lexicon.offsets[at] : lexicon.offsets[at + 1]].tolist()): _cost(lexicon, at)
            for at in range(first, end)
        }
        if variants:
            found[word] = WordEntry(label, variants)
    return found


class Pronouncer:
    """Pronounces any word for one graph. Threads may share one.

    A word is taken from the first that has it: the user's `own` pronunciations, the graph's vocabulary, the words that
    were added to the graph, and the lexicon that it was compiled from. Any other is spelled or guessed. If `own` is a
    file, the guesses are added to it.
    """

    def __init__(self, graph: GraphData, own: LexiconSource | None = None) -> None:
        self._graph = graph
        self._sources = GraphLexicons.of(graph)
        self._encoding = named_encoding()
        self._file = own if isinstance(own, str | os.PathLike) else None
        self._guessed: Pronunciations = {}
        self._writing = threading.Lock()
        listed = None if own is None else _own_entries(graph, own)
        self._own = LexiconIndex(listed) if listed else None

    @property
    def own(self) -> Lexicon | None:
        return lexicon_with(self._own.file) if self._own else None

    @cached_property
    def _reader(self) -> PhraseReader:
        return self._sources.reader_with(self._own.words) if self._own else self._sources.reader

    @property
    def normalizer(self) -> "Normalizer":
        return self._reader.normalizer

    def spoken(self, tokens: Sequence[str]) -> Sequence[str]:
        """The words of a written phrase. One that the vocabulary has needs no lexicon to be loaded."""
        if self._reader.are_plain(tokens) or self._graph.words.labels_of(tokens).all():
            return tokens
        return self._reader(tokens)

    @cached_property
    def listed_words(self) -> list[str]:
        """Those whose phones the user gave, here or when the graph was compiled."""
        added = self._graph.later_words.added_lexicon
        return [*(self._own.words if self._own else ()), *(added.words if added else ())]

    @property
    def origin(self) -> object:
        """Two pronouncers of one graph say every word alike if they have the same."""
        return self._own

    def in_case(self, word: str) -> str:
        """Gives a word the case of the vocabulary, if that has only one."""
        return self._sources.in_case(word)

    def remedy(self) -> str:
        """For words that `pronounce` leaves out."""
        if self._sources.speller:
            return "Write them with letters that the model has"
        return f"Write them as they are said, or give their phones in {option('pronunciations')}"

    def look_up(self, words: Iterable[str]) -> dict[str, WordEntry]:
        """Only those that the user or the vocabulary has."""
        words = list(dict.fromkeys(words))
        own = self._sources.look_up(self._own, words) if self._own else {}
        return pronounce(self._graph, words) | {word: WordEntry(0, variants) for word, variants in own.items()}

    def pronounce(self, words: Iterable[str], source: str) -> dict[str, WordEntry]:
        """Leaves out the words that cannot be said. New guesses are reported under the name `source`."""
        words = list(dict.fromkeys(words))
        found = self.look_up(words)
        if lacking := [word for word in words if word not in found]:
            found |= {word: WordEntry(0, own) for word, own in self._pronounce_new(lacking, source).items()}
        return found

    def _pronounce_new(self, words: list[str], source: str) -> Pronunciations:
        table: Pronunciations = {}
        for index in self._sources.lexicons:
            table |= self._sources.look_up(index, (word for word in words if word not in table))
        words = [word for word in words if word not in table]
        if speller := self._sources.speller:
            spelled = {word: speller.spellings(unicodedata.normalize("NFC", word)) for word in words}
            return table | {word: dict.fromkeys(own, 0.0) for word, own in spelled.items() if own}
        if not words or not (guesser := self._sources.guesser):
            return table
        guessed = self._guessed = self._guessed if len(self._guessed) < _MOST_REMEMBERED_GUESSES else {}
        if new := guesser.guess([word for word in words if word not in guessed]):
            guessed.update(new)
            self._report(new, source)
        return table | {word: guessed[word] for word in words if word in guessed}

    def _report(self, guesses: Pronunciations, source: str) -> None:
        units, remedy = self._graph.units, f"To correct them, name a file for them in {option('pronunciations')}"
        if self._file is not None:
            remedy = f"They were added to {self._file}, where you can correct them"
            with self._writing, text_encoding(self._encoding):
                add_guesses(self._file, phones_of(guesses, units))
        log.info(f"{source}: {describe_guesses(guesses, units)}. {remedy}.", extra={"kind": "texts with guessed words"})


def _own_entries(graph: GraphData, own: LexiconSource) -> LexiconFile | None:
    """A file that is not there yet is for the guesses alone."""
    if not isinstance(own, str | os.PathLike | Mapping):
        raise wrong_type("pronunciations", own, "a file, a dict or a Lexicon")
    if not graph.is_compiled:
        raise Error(f"{graph.name}: an imported graph has no lexicon, so it takes no {option('pronunciations')}.")
    if not (own if isinstance(own, Mapping) else os.path.exists(own)):
        return None
    sources = GraphLexicons.of(graph)
    if (listed := sources.own_entries(own)) is None:
        return None
    # Checks every line now.
    pronunciations_of(listed, sources.listed_units)
    return listed
