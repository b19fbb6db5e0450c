"""Writes the hotwords and slot values in a model's text as the user spelled them.

A phrase is found by its *key*: its folded atoms (see `atoms_of`), with spaces between. A word of the text offers the
atoms that it is written with, and those of the words that it was read as. So "Schoeffer" is found in "schoeffer's,",
and "twelve ounce" in "12-ounce".
"""

import re
from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import accumulate, chain, islice, pairwise, product
from typing import NamedTuple

from lvwfst.base.word import Word, spaced_texts, with_texts
from lvwfst.text.english.words import NO_NOUNS
from lvwfst.text.folding import Folding
from lvwfst.text.languages import ENGLISH
from lvwfst.text.normalizer import Normalizer
from lvwfst.text.sentences import parts_sentences
from lvwfst.text.tables import word_set
from lvwfst.text.tokens import atoms_of

# The hotwords US and Will must not change every "us" and "will".
_FUNCTION_WORDS = NO_NOUNS | word_set("am be him may me might must us will")
_MOST_READINGS = 32
_CAPITALS = re.compile("[A-Z]{2}")
_JOINERS = re.compile(r"[-.]")
_FIRST_CHUNK = re.compile(r"(.*?\w\S*)(\s.*\w.*)")
# How many characters around a phrase can tell where a sentence ends
_CONTEXT = 40


class _Match(NamedTuple):
    start: int  # In the characters of the text
    end: int
    phrase: str


class Spellings:
    """The phrases of one list. Threads may share one.

    Args:
        are_exact: Whether the phrases are known to have been said, as a slot's values are. Otherwise a function word
            keeps the model's letter case.
    """

    def __init__(self, folding: Folding, phrases: Collection[str], are_exact: bool = False) -> None:
        self._folding = folding
        self._are_exact = are_exact
        self._phrases = phrases

    def _key(self, text: str) -> str:
        if text.isascii() and text.isalpha():
            return self._folding.fold(text)
        return " ".join([self._folding.fold(text[start:end]) for start, end in atoms_of(text)])

    @cached_property
    def _by_key(self) -> dict[str, str]:
        """A phrase's own letters count before another's reading, and an earlier phrase before a later one."""
        own: dict[str, str] = {}
        read: dict[str, str] = {}
        for phrase in self._phrases:
            if not (key := self._key(phrase)):
                continue
            own.setdefault(key, phrase)
            for reading in self._readings(phrase):
                read.setdefault(self._key(reading), phrase)
        read.pop("", None)
        return read | own

    @cached_property
    def _normalizer(self) -> Normalizer:
        return Normalizer(self._folding.language)

    def _readings(self, phrase: str) -> list[str]:
        """Its other ways to be said. They are fewer than a chunk's, as the hotword 3 must not change "third"."""
        if phrase.replace(" ", "").replace("'", "").isalpha() and not _CAPITALS.search(phrase):
            return []
        parts = [part.readings for part in self._normalizer.readings(phrase, is_phrase=True)]
        spoken = [" ".join(chain(*words)) for words in islice(product(*parts), _MOST_READINGS)]
        return [*spoken, *([] if any(map(str.isdecimal, phrase)) else [_JOINERS.sub("", phrase)])]

    @cached_property
    def _beginnings(self) -> set[str]:
        return {key[:at] for key in self._by_key if " " in key for at, letter in enumerate(key) if letter == " "}

    def applied(self, words: Sequence[Word]) -> tuple[list[Word], int]:
        """The words with the phrases respelled, and how many of them no later word can draw into a phrase."""
        texts = spaced_texts(words)
        text = "".join(texts)
        edges = list(accumulate(map(len, texts), initial=0))
        matches, open_from = self._matches(text, words, edges)
        sure = bisect_left(edges, open_from + 1) - 1
        if not matches:
            return list(words), sure
        return with_texts(words, _shared_out(self._respelled(text, matches), edges)), sure

    def _steps(
        self, text: str, spans: list[tuple[int, int]], words: Sequence[Word], edges: list[int]
    ) -> list[set[tuple[int, str]]]:
        """For each atom, the ways on from it: the atom that comes next, and the key of what lies between."""
        steps = [{(at + 1, self._folding.fold(text[start:end]))} for at, (start, end) in enumerate(spans)]
        firsts = [at for at, word in enumerate(words) if word.spaced != ""]
        for first, end in pairwise([*firsts, len(words)]):
            start_atom = bisect_left(spans, (edges[first], 0))
            end_atom = bisect_left(spans, (edges[end], 0))
            if start_atom < end_atom and not (words[first].unknown and end == first + 1):
                steps[start_atom].add((end_atom, self._key(" ".join([word.word for word in words[first:end]]))))
        return steps

    def _matches(self, text: str, words: Sequence[Word], edges: list[int]) -> tuple[list[_Match], int]:
        """With the first character of a phrase that may be under way at the end."""
        spans = list(atoms_of(text))
        steps = self._steps(text, spans, words, edges)
        matches = set()
        open_from = len(text)
        for first, (start, _) in enumerate(spans):
            waiting = set(steps[first])
            while waiting:
                after, key = waiting.pop()
                if key in self._by_key:
                    matches.add(_Match(start, spans[after - 1][1], self._by_key[key]))
                if key not in self._beginnings:
                    continue
                if after == len(spans):
                    open_from = min(open_from, start)
                else:
                    waiting.update((later, f"{key} {more}") for later, more in steps[after])
        within_sentence = (one for one in matches if _has_end(one.phrase) or not _has_end(text[one.start : one.end]))
        return sorted(within_sentence, key=lambda one: (one.start - one.end, one)), open_from

    def _respelled(self, text: str, matches: list[_Match]) -> list[str]:
        """What stands in the place of each character. Of phrases that overlap, the earlier in `matches` wins."""
        cells = list(text)
        taken: set[int] = set()
        for match in matches:
            start, end, phrase = _with_punctuation(text, match)
            old = text[start:end]
            free = [at for at in range(start, end) if at not in taken]
            if len(old) == len(phrase) and self._folding.fold(old) == self._folding.fold(phrase):
                for at in free if self._sets_case_of(phrase) else ():
                    cells[at] = phrase[at - start]
            elif len(free) == len(old):
                cells[start:end] = _in_place_of(old, phrase)
            taken.update(free)
        return cells

    def _sets_case_of(self, phrase: str) -> bool:
        is_function_word = self._folding.language == ENGLISH and phrase.lower() in _FUNCTION_WORDS
        return self._are_exact or not is_function_word


def _in_place_of(old: str, phrase: str) -> list[str]:
    """What stands for each character of the old text. Where the two have as many words, each keeps its place."""
    old_parts = re.split("( )", old)
    new_parts = re.split("( )", phrase)
    are_alike = len(old_parts) == len(new_parts) and all(old_parts)
    pairs = list(zip(old_parts, new_parts, strict=True)) if are_alike else [(old, phrase)]
    return [cell for part, new in pairs for cell in (new, *[""] * (len(part) - 1))]


def _has_end(text: str) -> bool:
    """Whether a sentence ends inside it."""
    return any(parts_sentences("", word, following) for word, following in pairwise(text.split()))


def _with_punctuation(text: str, match: _Match) -> _Match:
    """Takes in the model's punctuation where the phrase has its own, as U.S. and Yahoo! do."""
    start, end, phrase = match
    phrase = phrase.rstrip(",;: ")
    spans = list(atoms_of(phrase))
    before = phrase[: spans[0][0]]
    after = phrase[spans[-1][1] :]
    if text.endswith(before, 0, start):
        start -= len(before)
    if after and text.startswith(after, end):
        return _Match(start, end + len(after), phrase)
    if not text.startswith(".", end) or text.startswith("..", end):
        return _Match(start, end, phrase)
    # The period of an abbreviation goes with it.
    last = text[start : end + 1].split()[-1]
    following = text[end + 1 : end + _CONTEXT].split()[:1]
    is_gone = not phrase.lower().endswith(last[:-1].lower()) and text.startswith(". ", end)
    is_abbreviation = is_gone and bool(following) and not parts_sentences("", last, following[0])
    return _Match(start, end + (is_abbreviation or after.endswith((".", "!", "?"))), phrase)


def _shared_out(cells: list[str], edges: list[int]) -> Iterator[str]:
    """Each word's text. A phrase that stands in the place of several words gives each of them one of its own."""
    texts: list[str] = []
    last = 0  # The last word that has a text
    for start, end in pairwise(edges):
        text = "".join(cells[start:end])
        if text and not cells[start] and texts:
            texts[last] += text
            text = ""
        last = len(texts) if text else last
        texts.append(text)
    for at, text in enumerate(texts):
        parts = _FIRST_CHUNK.fullmatch(text) if texts[at + 1 : at + 2] == [""] else None
        if parts:
            texts[at + 1] = parts[2]
        yield parts[1] if parts else text
