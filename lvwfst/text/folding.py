"""How a model's written text reads as the words of a graph.

A model that writes text has capitals, punctuation and digits, and a graph has words in lower case. A *chunk* is the
text between two spaces, and a *reading* is one way to say it: "12-ounce," reads as "twelve ounce".
"""

import codecs
import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain, zip_longest
from typing import NamedTuple

from lvwfst.base.writing import UNSPACED
from lvwfst.text.casing import has_dotless_i, lower_key
from lvwfst.text.english import numbers as english_numbers
from lvwfst.text.english.abbreviations import SHORT_FORMS, expansions, expansions_begun
from lvwfst.text.languages import ENGLISH, language_name
from lvwfst.text.normalizer import Normalizer
from lvwfst.text.patterns import either, expanded, usual
from lvwfst.text.tokens import outer_split, pieces_of, plain_form

MOST_READINGS = 10
# A longer chunk has only its literal reading.
_LONGEST_READ = 48
# What may join the parts of one word. A period does so only in an abbreviation, as in U.S. and Ph.D.
_JOINER = re.compile(r"[-/]|(?<!\w{3})\.")
_INNER_MARKS = "-/.'·_"
_CAPITALS = re.compile(r"([^\W\d_]{2,}?)('?s)?")
_ELISION = re.compile(r"(\w{1,6}')(\w.*)")
_DIGIT = re.compile(r"\d")
# Any number that goes on begins like one of these continuations. The letters end an English ordinal.
_AFTER_DIGIT = (*"0123456789", "00", "000", "th", ".", ":00")
_AFTER_LETTER = ("t", "d", "h", "m", "z")


class Readings(NamedTuple):
    """The ways to say a chunk, as folded words in UTF-8 with one space between them."""

    whole: list[bytes]  # If it ends here. The literal one is first, and punctuation alone has only b"".
    begun: list[bytes]  # What is sure under each reading if it may go on. A space follows a word that is over.
    is_closed: bool  # Whether it ends in a script without spaces, so that the next chunk needs none


class Folding:
    """Reads the text that a model writes as the letters that a graph has. Threads may share one.

    Args:
        language: A code such as "en", in which numbers and abbreviations are read. With None they stay.
    """

    def __init__(self, language: str | None) -> None:
        self.language = language_name(language)
        self._is_english = self.language == ENGLISH
        self._short_forms = SHORT_FORMS if self._is_english else frozenset()
        self._has_plain_ascii = not has_dotless_i(self.language)

    def fold(self, text: str) -> str:
        """The letters that a graph spells a word with: in lower case and NFC, with straight apostrophes."""
        return lower_key(plain_form(text), self.language)

    def read(self, chunk: bytes) -> Readings:
        """The readings of a chunk, which may be empty or end inside a character."""
        small = chunk.lower()
        is_plain = small.isalpha() and (small[1:] == chunk[1:]) and self._has_plain_ascii
        if is_plain and small not in self._short_forms:
            return Readings([small], [small], False)
        text, used = codecs.utf_8_decode(chunk, "replace", False)
        before, core, after = outer_split(plain_form(text))
        if not core:
            return Readings([b""], [b""], False)
        whole = self._whole(before, core, after)
        is_closed = used == len(chunk) and not after and UNSPACED.match(core[-1]) is not None
        return Readings(_encoded(whole), _encoded(self._begun(before, core, after, whole)), is_closed)

    def guesses(self, chunk: bytes) -> list[bytes]:
        """How the numbers that start with a chunk may begin: b"1" may become twelve, or one hundred."""
        text = plain_form(chunk.decode(errors="ignore"))
        if not _DIGIT.search(text[-2:]) or len(text) > _LONGEST_READ:
            return []
        endings = _AFTER_LETTER if text[-1].isalpha() else _AFTER_DIGIT
        readings = {reading for ending in endings for reading in self._spoken(*outer_split(text + ending))}
        shortest: list[str] = []
        for reading in sorted(readings):
            if not (shortest and reading.startswith(shortest[-1] + " ")):
                shortest.append(reading)
        return _encoded(shortest)

    def _whole(self, before: str, core: str, after: str) -> list[str]:
        literal = self.fold(core)
        if len(core) > _LONGEST_READ:
            return [literal]
        readings = [literal, *self._spoken(before, core, after)][: MOST_READINGS - 1]
        # Lexicons have 'em, dogs', dr. and b.
        if before.endswith("'"):
            readings.append("'" + literal)
        is_short = len(core) == 1 or "." in core or literal.encode() in self._short_forms
        if after.startswith("'") or (after.startswith(".") and is_short):
            readings.append(literal + after[0])
        if not any(map(str.isalnum, core)):
            readings.append("")
        return list(dict.fromkeys(readings))[:MOST_READINGS]

    def _begun(self, before: str, core: str, after: str, whole: list[str]) -> list[str]:
        literal = whole[0]
        if not after:
            expected = expansions_begun(core) if self._is_english else ()
            # A sign such as $ is said after its number. Only one is let pass, or signs would be free.
            return [reading for reading in (*whole, *expected) if reading or len(core) == 1]
        begun = [reading and reading + " " for reading in whole]
        if len(after) == 1 and (after in _INNER_MARKS or core[-1].isdecimal()):
            begun.append(literal + after)
            if _JOINER.match(core + after, len(core)):
                begun.append(_JOINER.sub("", literal))
        return begun

    def _spoken(self, before: str, core: str, after: str) -> list[str]:
        """The readings that are not literal. The kinds take turns, so that each has its likeliest among the first."""
        kinds: list[Sequence[str]] = []
        if self._is_english:
            kinds.append(expansions(core, after.startswith(".")))
        if core.isalpha():
            kinds.append(expanded(self._word(core))[1:] if core[1:2].isupper() else ())
        else:
            kinds += self._by_rules(core, after) if self.language else []
            # Without its sign, -5 is another number.
            kinds.append([] if core[0] in "-." else self._by_pieces(core))
            kinds.append([] if _DIGIT.search(core) else self._joined(core))
        readings = filter(None, chain.from_iterable(zip_longest(*kinds)))
        return list(dict.fromkeys(map(self.fold, readings)))

    @cached_property
    def _normalizer(self) -> Normalizer:
        return Normalizer(self.language, spells_acronyms=False)

    def _by_rules(self, core: str, after: str) -> list[Sequence[str]]:
        """As an amount, a time, a date and so on."""
        if all(kind == "word" for kind, _, _ in pieces_of(core)):
            return []
        # A period marks an ordinal in many languages.
        phrases = self._normalizer.readings(core + "." if after.startswith(".") else core)
        kinds: list[Sequence[str]] = [expanded(" ".join(either(*map(" ".join, one.readings)) for one in phrases))]
        if self._is_english and core.isdecimal() and not core.startswith("0"):
            # Its neighbours are not known, so it may be a day, as in May 3, or an early year.
            as_date = english_numbers.ordinal(int(core)) if int(core) <= 31 else english_numbers.year(core, 1000)
            kinds.append([usual(as_date or "").replace("-", " ")])
        return kinds

    def _by_pieces(self, core: str) -> Sequence[str]:
        """With each mark as the edge of a word, and with numbers digit by digit."""
        patterns = []
        for kind, start, end in pieces_of(core, keeps_digits=self.language is None):
            piece = core[start:end]
            if kind == "word" or self.language is None:
                patterns.append(self._word(piece))
            elif kind == "number":
                patterns.append(self._digits(piece))
            else:
                patterns.append(" ".join(self._normalizer.words(piece)))
        pattern = " ".join(patterns)
        by_zero = expanded(pattern)
        # A speaker keeps to one name for 0.
        by_oh = [one.replace("zero", "oh") for one in by_zero] if self._is_english and "0" in core else []
        return list(filter(None, chain.from_iterable(zip_longest(by_zero, by_oh))))

    def _digits(self, number: str) -> str:
        """A number with a decimal sign is another number without it, so it is read as a whole."""
        parts = list(number) if number.isdecimal() else [number]
        return " ".join(word for part in parts for word in self._normalizer.words(part))

    def _word(self, word: str) -> str:
        """The pattern of a run of letters. Capitals may be said one by one."""
        found = _CAPITALS.fullmatch(word)
        letters = " ".join(found[1]) + "'s" * bool(found[2]) if found and found[1].isupper() else None
        return either(word, letters)

    def _joined(self, core: str) -> list[str]:
        """With its marks as nothing. Outside English a lexicon may also cut l'homme in two."""
        elision = None if self._is_english else _ELISION.fullmatch(core)
        return [_JOINER.sub("", core), *([" ".join(elision.groups())] if elision else [])]


def _encoded(readings: Iterable[str]) -> list[bytes]:
    return [reading.encode() for reading in dict.fromkeys(readings)]
