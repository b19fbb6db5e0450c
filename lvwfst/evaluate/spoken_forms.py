"""Puts references and hypotheses into one spoken form, so that 25 against twenty-five is no error."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import groupby
from typing import NamedTuple

from lvwfst.formats.transcripts.alternatives import Item, first_words, is_optional, rewritten
from lvwfst.text.normalizer import Normalizer

_LONGEST_ACRONYM = 8
_NUMERAL = re.compile(r"\d+(?:[.,:/]\d+)*|[¼-¾⅐-⅞]")
_GROUP_COMMA = re.compile(r"(?<=\d),(?=\d{3}(?!\d))")
_Reading = tuple[str, ...]


class NumberWord(str):
    """A word of a number that was written in digits.

    150 and $1.50 may both be said "one fifty", and yet they differ. So the words of a reading that is not the usual one
    match only words that were spelled out, or those of the same `numerals`.
    """

    numerals: str
    is_usual: bool

    @classmethod
    def of(cls, word: str, numerals: str, is_usual: bool) -> "NumberWord":
        made = cls(word)
        made.numerals = numerals
        made.is_usual = is_usual
        return made


class _Part(NamedTuple):
    """What the normalizer reads as one."""

    readings: tuple[_Reading, ...]
    numerals: str  # Empty unless it is written in digits
    is_optional: bool

    def words(self, reading: _Reading, is_usual: bool = False) -> _Reading:
        words = tuple(f"({word})" for word in reading) if self.is_optional else reading
        if not self.numerals:
            return words
        return tuple(NumberWord.of(word, self.numerals, is_usual) for word in words)


class SpokenForms:
    """It has no lexicon, since the two sides need not share one. Letter case is left for the scoring to judge."""

    def __init__(self, language: str | None) -> None:
        self._normalizer = Normalizer(language, keep_case=True, spells_acronyms=False)
        # A biasing list is met again with each utterance.
        self.of_word = cache(self._normalizer.words)

    def of_both(
        self, reference: Sequence[Item], hypothesis: Sequence[Item], optional_words: bool
    ) -> tuple[list[Item], list[Item]]:
        """Where there are several readings, they become alternatives."""
        parts_of = cache(partial(self._parts, optional_words=optional_words))
        said = _spoken(reference, _all_parts(hypothesis, parts_of), parts_of)
        heard = _spoken(hypothesis, _all_parts(reference, parts_of), parts_of)
        return _spelled_as_in(said, first_words(heard)), _spelled_as_in(heard, first_words(said))

    def _parts(self, words: tuple[str, ...], optional_words: bool) -> list[_Part]:
        parts = []
        for are_optional, run in groupby(words, is_optional) if optional_words else [(False, iter(words))]:
            text = " ".join(run)
            has_numerals = _NUMERAL.search(text) is not None
            for start, end, readings in self._normalizer.readings(text):
                numerals = " ".join(_NUMERAL.findall(_GROUP_COMMA.sub("", text[start:end]))) if has_numerals else ""
                parts.append(_Part(readings, numerals, are_optional))
        return parts


_PartsOf = Callable[[tuple[str, ...]], list[_Part]]


def _all_parts(items: Sequence[Item], parts_of: _PartsOf) -> list[_Part]:
    parts: list[_Part] = []

    def note(words: list[str]) -> list[str]:
        parts.extend(parts_of(tuple(words)))
        return words

    rewritten(items, note)
    return parts


def _spoken(items: Sequence[Item], others: list[_Part], parts_of: _PartsOf) -> list[Item]:
    """A further reading is kept only if the other side can match it, lest it win just by being short."""
    spelled_out = {word.lower() for part in others if not part.numerals for one in part.readings for word in one}
    in_digits = {(part.numerals, part.readings[0]) for part in others if part.numerals}
    digits_of = {reading: numerals for numerals, reading in in_digits if numerals.isdecimal()}

    def sounds_like_another(previous: _Part, part: _Part) -> bool:
        """As 20 5 sounds like 25."""
        digits = previous.numerals + part.numerals
        is_pair = previous.numerals.isdecimal() and part.numerals.isdecimal()
        return is_pair and digits_of.get(previous.readings[0] + part.readings[0], digits) != digits

    def spoken(words: list[str]) -> Iterator[Item]:
        parts = parts_of(tuple(words))
        for at, part in enumerate(parts):
            usual = part.words(part.readings[0], is_usual=not (at and sounds_like_another(parts[at - 1], part)))
            further = [
                part.words(one)
                for one in part.readings[1:]
                if (part.numerals, one) in in_digits or not spelled_out.isdisjoint(map(str.lower, one))
            ]
            yield from [(usual, *further)] if further else usual

    return rewritten(items, spoken)


def _spelled_as_in(items: list[Item], others: list[str]) -> list[Item]:
    """FBI becomes its letters if the other side has only those, as it does for F.B.I. and f b i."""
    small = [other.lower() for other in others]
    runs = ["".join(run) for length, run in groupby(small, len) if length == 1]
    lengths = range(2, _LONGEST_ACRONYM + 1)
    spelled = {run[at : at + length] for run in runs for at in range(len(run)) for length in lengths} - set(small)

    def respelled(words: list[str]) -> Iterable[str]:
        return (piece for word in words for piece in (word if word.lower() in spelled else [word]))

    return rewritten(items, respelled) if spelled else items
