"""Pronounces words that a vocabulary lacks: from the whole lexicon, or else by a G2P model that has learnt from it."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lvwfst.acoustic.hmm.units import Units
from lvwfst.base.indexing import ranges
from lvwfst.base.problems import examples
from lvwfst.compiler.words.pronunciations import Pronunciations, pronunciations_of
from lvwfst.lexicon.guessed_words import Guesses
from lvwfst.lexicon.reading import LexiconFile, lexicon_file
from lvwfst.text.casing import CaseMatcher

if TYPE_CHECKING:
    from lvwfst.g2p.model import G2p

# Which words get a guess: those that the user brings, also the LM's own, or none
G2P_CHOICES = NEW, ALL, OFF = "new", "all", "off"
# A word keeps this many guesses, of those that cost at most so much more than its best. Both were chosen on dev.
MOST_GUESSES, GUESS_BEAM = 5, 5.0


class LexiconIndex:
    """Finds a few words in a large lexicon, in any letter case."""

    def __init__(self, file: LexiconFile) -> None:
        self.file = file
        self.words = dict(zip(file.words, range(len(file.words)), strict=True))  # Each has its last entry.
        last_entries = np.fromiter(map(self.words.__getitem__, file.words), np.int64, len(file.words))
        self._by_word = np.argsort(last_entries, kind="stable")
        self._keys = last_entries[self._by_word]

    @cached_property
    def _by_case(self) -> CaseMatcher:
        return CaseMatcher(self.words)

    def _entries_of(self, words: Iterable[str]) -> tuple[dict[str, str], LexiconFile]:
        """The lexicon's own form of each word that it has, and their entries."""
        twins = {word: twin for word in words if (twin := word if word in self.words else self._by_case.get(word))}
        keys = np.array([self.words[twin] for twin in set(twins.values())], np.int64)
        firsts, ends = np.searchsorted(self._keys, [keys, keys + 1])
        return twins, self.file.selected(self._by_word[ranges(firsts, ends - firsts)[0]])

    def look_up(self, words: Iterable[str], units: Units) -> Pronunciations:
        twins, entries = self._entries_of(words)
        table = pronunciations_of(entries, units, quiet=True) if twins else {}
        return {word: table[twin] for word, twin in twins.items()}

    def phones_of(self, words: Iterable[str]) -> dict[str, list[Sequence[str]]]:
        """As the lexicon writes them, whether or not a model has them."""
        twins, entries = self._entries_of(words)
        table: dict[str, list[Sequence[str]]] = {}
        for word, phones, _ in entries.entries():
            table.setdefault(word, []).append(phones)
        return {word: table[twin] for word, twin in twins.items()}


@dataclass
class Guesser:
    """Without a `model`, one is trained on the lexicon at the first need, and cached."""

    lexicon: LexiconFile
    units: Units
    model: "G2p | None" = None

    def load(self, trains: bool = True) -> "G2p | None":
        from lvwfst.g2p.cached import cached_g2p

        self.model = self.model or cached_g2p(self.lexicon, trains)
        return self.model

    def guess(self, words: Collection[str]) -> Pronunciations:
        """Leaves out a word with letters that the lexicon lacks. A tag such as [noise] is no word."""
        wanted = [word for word in words if any(map(str.isalpha, word)) and word[0] not in "<[$+"]
        if not wanted or not (model := self.load()):
            return {}
        guesses = model.apply(wanted, MOST_GUESSES, warn=False)
        entries = [
            (word, list(phones), cost) for word, own in guesses.items() for phones, cost in own if cost <= GUESS_BEAM
        ]
        return pronunciations_of(lexicon_file("the G2P model", entries), self.units, quiet=True) if entries else {}


def phones_of(table: Pronunciations, units: Units) -> Guesses:
    return {
        word: {" ".join(units.names[phone] for phone in phones): math.exp(-cost) for phones, cost in own.items()}
        for word, own in table.items()
    }


def describe_guesses(guesses: Pronunciations, units: Units) -> str:
    best = (" ".join([word, *(units.names[phone] for phone in next(iter(own)))]) for word, own in guesses.items())
    noun = "words" if len(guesses) > 1 else "word"
    return f"the lexicon lacks {len(guesses):,} {noun}, whose phones were guessed: {examples(best, 3)}"
