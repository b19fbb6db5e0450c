"""Lexicon entries of several words, such as "new york". A graph's words hold no spaces, so each gets its share."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import accumulate, chain, pairwise

import numpy as np
from rapidfuzz.distance import Levenshtein

from lvwfst.acoustic.hmm.units import Units
from lvwfst.base.problems import Error
from lvwfst.compiler.words.new_words import MOST_GUESSES, LexiconIndex
from lvwfst.compiler.words.orthography import Speller
from lvwfst.lexicon.reading import Entry, LexiconFile, cut_to_fit, joined_lexicons, lexicon_file
from lvwfst.text.casing import CaseMatcher


class UsualPhones:
    """How words are said when the user gives no phones. It serves to judge those that the user does give.

    `lexicon` is called at the first need, which most lists never have.
    """

    def __init__(self, units: Units, lexicon: Callable[[], LexiconIndex | None], speller: Speller | None) -> None:
        self.units = units
        self._lexicon = cache(lexicon)
        self.speller = speller

    @classmethod
    def of_file(cls, units: Units, file: LexiconFile | None, speller: Speller | None = None) -> "UsualPhones":
        return cls(units, lambda: LexiconIndex(file) if file else None, speller)

    def listed(self, words: Collection[str]) -> dict[str, list[Sequence[str]]]:
        return index.phones_of(words) if words and (index := self._lexicon()) else {}

    def of(self, words: Collection[str]) -> dict[str, list[Sequence[str]]]:
        """From the lexicon, or else spelled or guessed. The best comes first. A word may be left out."""
        found = self.listed(words)
        lacking = [word for word in words if word not in found]
        if self.speller:
            names = self.units.names
            found |= {word: [[names[unit] for unit in own] for own in self.speller.spellings(word)] for word in lacking}
        elif lacking and (index := self._lexicon()):
            from lvwfst.g2p.cached import cached_g2p

            guesses = cached_g2p(index.file).apply(lacking, MOST_GUESSES, warn=False)
            found |= {word: [guess.phones for guess in own] for word, own in guesses.items()}
        return {word: own for word, own in found.items() if own}


def plain_phones(phones: Sequence[str]) -> list[str]:
    """Without letter case, stress digits, or Kaldi's marks of place."""
    return [phone.casefold().partition("_")[0].rstrip("012") or phone for phone in phones]


def _shares(phones: Sequence[str], expected: Sequence[Sequence[str]]) -> list[Sequence[str]]:
    """Cuts a phrase's phones where they best match those expected of its words. Each word gets at least one."""
    steps = Levenshtein.opcodes(plain_phones(list(chain(*expected))), plain_phones(phones))
    places = {}  # From a place in the expected phones to one in the given
    for step in steps:
        for place in range(step.src_start, step.src_end):
            places[place] = min(step.dest_start + place - step.src_start, step.dest_end)
    cuts = [0]
    for word, end in enumerate(accumulate(map(len, expected[:-1])), 1):
        cuts.append(min(max(places[end], cuts[-1] + 1), len(phones) - len(expected) + word))
    return [phones[start:end] for start, end in pairwise([*cuts, len(phones)])]


def _word_entries(phrases: Sequence[Entry], usual: UsualPhones) -> list[Entry]:
    expected: Mapping[str, list[Sequence[str]]] = usual.of({word for text, _, _ in phrases for word in text.split()})
    entries = []
    for text, phones, cost in phrases:
        words = text.split()
        # Failing all else, a word has about as many phones as letters.
        shares = _shares(phones, [expected[word][0] if word in expected else word for word in words])
        entries += [(word, list(share), cost / len(words)) for word, share in zip(words, shares, strict=True)]
    return entries


def _phrase_rows(file: LexiconFile) -> np.ndarray:
    return np.flatnonzero([" " in word for word in file.words])


def _with_entries(file: LexiconFile, kept: np.ndarray, entries: Sequence[Entry], lines: Sequence[int]) -> LexiconFile:
    old = file.selected(kept)
    joined = joined_lexicons(file.path, old, lexicon_file(file.path, entries))
    return replace(joined, lines=np.r_[old.lines, lines])


def lexicon_for_graph(file: LexiconFile, units: Units) -> LexiconFile:
    """A whole lexicon in a model's phones, and without spaces in its words.

    "new york" becomes new_york, as LMs write it. It also pronounces york, if that has no entry of its own.
    """
    file = cut_to_fit(file, units.names)
    if not len(rows := _phrase_rows(file)):
        return file
    listed = CaseMatcher(file.words)
    phrases = list(file.selected(rows).entries())
    needed = [
        (text, phones, 0.0)
        for text, phones, _ in phrases
        if len(phones) >= len(words := text.split()) and not all(word in listed for word in words)
    ]
    shares = {
        (word, tuple(phones)): None for word, phones, _ in _word_entries(needed, UsualPhones.of_file(units, file))
    }
    file = replace(file, words=[word.replace(" ", "_") for word in file.words])
    if not (new := [(word, list(phones), 0.0) for word, phones in shares if word not in listed]):
        return file
    return _with_entries(file, np.arange(len(file.words)), new, [0] * len(new))


def word_by_word(file: LexiconFile, usual: UsualPhones) -> LexiconFile:
    """The user's own entries in a model's phones. Each word of a phrase gets its share, beside its usual phones."""
    file = cut_to_fit(file, usual.units.names)
    if not len(rows := _phrase_rows(file)):
        return file
    phrases = list(file.selected(rows).entries())
    lines: list[int] = []
    for row, (text, phones, _) in zip(rows.tolist(), phrases, strict=True):
        if len(phones) < len(text.split()):
            raise Error(f"{file.where(row)}: {text!r} has fewer phones than words. Write it without spaces.")
        lines += [file.lines[row]] * len(text.split())
    entries = _word_entries(phrases, usual)
    listed = usual.listed(dict.fromkeys(word for word, _, _ in entries if word not in file.words))
    entries += [(word, list(phones), 0.0) for word, own in listed.items() for phones in own]
    lines += [0] * (len(entries) - len(lines))
    return _with_entries(file, np.delete(np.arange(len(file.words)), rows), entries, lines)
