"""How a model's written text reads as the words of a graph.

A model that writes text has capitals, punctuation and digits, and a graph has words in lower case. A *chunk* is the
text between two spaces, and a *reading* is one way to say it: "12-ounce," reads as "twelve ounce".
"""

import codecs
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import chain, zip_longest
from typing import NamedTuple

from lvwfst.base.writing import UNSPACED
from lvwfst.text.casing import has_dotless_i, lower_key
from lvwfst.text.english import forms as english_forms
from lvwfst.text.english import numbers as english_numbers
from lvwfst.text.english.abbreviations import SHORT_FORMS, expansions, expansions_begun
from lvwfst.text.languages import ENGLISH, language_name
from lvwfst.text.normalizer import Normalizer
from lvwfst.text.patterns import either, expanded, usual
from lvwfst.text.tables import word_table
from lvwfst.text.tokens import outer_split, pieces_of, plain_form

MOST_READINGS = 10
# A longer chunk has only its literal reading.
_LONGEST_READ = 48
# What may stand for nothing inside a word. A period does so only in an abbreviation, as in U.S. and Ph.D.
_JOINER = re.compile(r"(?:[-/]|(?<!\w{3})\.)(?!(?<=\d.)\d)")
_INNER_MARKS = "-/.'·_"
_WITH_PLURAL = re.compile(r"([^\W\d_]{2,}?)('?s)?")
_ELISION = re.compile(r"(\w{1,6}')(\w.*)")
_ONLY_NUMBERS = re.compile(r"\d+(?:[-:/]\d+)*")
# What stands before the number that a chunk ends in, that number, and the start of an ending such as st or oz
_OPEN_NUMBER = re.compile(r"(.*?)([$€£]?\d[\d,.:]*)(?:(?<=\d)([a-z])\.?)?")
# Any number that goes on begins like one of these continuations.
_AFTER_DIGIT = (*"0123456789", "00", "000", "th", ".", ":00")
_ENDINGS = ("st", "nd", "rd", "th", "am", "pm", "oz", "lb", "kg", "km", "cm", "mm", "ml", "mg", "ft", "er", "re", "me")
_MOST_REMEMBERED = 20_000
_SIGNS = "%€$&"
# The words for those, where the normalizer has none
_SIGN_WORDS = word_table("""
    da procent euro dollar og, de prozent euro dollar und, nl procent euro dollar en, sv procent euro dollar och,
    es por-ciento euros dólares y, fr pour-cent euros dollars et, it per-cento euro dollari e,
    pl procent euro dolarów i, pt por-cento euros dólares e
""")


class Readings(NamedTuple):
    """The ways to say a chunk, as folded words in UTF-8 with one space between them."""

    whole: list[bytes]  # If it ends here, the likeliest first after the literal one. Punctuation alone has only b"".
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
        sign_words = _SIGN_WORDS.get((self.language or "").partition("_")[0], "").split()
        self._sign_words = {ord(sign): f" {word} " for sign, word in zip(_SIGNS, sign_words, strict=False)}
        # Each search has a cache of its own, which may last for only one utterance.
        self._readings = lru_cache(_MOST_REMEMBERED)(self._find_readings)
        self._longer_numbers = lru_cache(_MOST_REMEMBERED)(self._find_longer_numbers)
        self._usual = lru_cache(_MOST_REMEMBERED)(self._find_usual)

    def fold(self, text: str) -> str:
        """The letters that a graph spells a word with: in lower case and NFC, with straight apostrophes."""
        return lower_key(plain_form(text), self.language)

    def read(self, chunk: bytes) -> Readings:
        """The readings of a chunk, which may be empty or end inside a character."""
        small = chunk.lower()
        is_plain = small.isalpha() and small[1:] == chunk[1:] and self._has_plain_ascii
        if is_plain and small not in self._short_forms:
            return Readings([small], [small], False)
        text, used = codecs.utf_8_decode(chunk, "replace", False)
        # Bytes that make no character are a letter that no word has, and not punctuation, which is free.
        if "\ufffd" in text:
            return Readings([self.fold(text).encode()], [self.fold(text).encode()], False)
        readings = self._readings(text)
        if used == len(chunk):
            return readings
        return Readings([self.fold(text + "\ufffd").encode()], readings.begun, False)

    def _find_readings(self, text: str) -> Readings:
        before, core, after = outer_split(plain_form(text))
        if not core:
            return Readings([b""], [b""], False)
        whole = self._whole(before, core, after)
        is_closed = not after and UNSPACED.match(core[-1]) is not None
        return Readings(_encoded(whole), _encoded(self._begun(core, after, whole)), is_closed)

    def guesses(self, chunk: bytes) -> list[bytes]:
        """How the numbers that start with a chunk may begin: b"1" may become twelve, or one hundred."""
        found = _OPEN_NUMBER.fullmatch(chunk.decode(errors="replace")) if len(chunk) <= _LONGEST_READ else None
        if not found or not (numbers := self._longer_numbers(found[2], found[3])):
            return []
        starts = self.read(found[1].encode()).whole
        return [(start + b" " + number).lstrip() for start in starts for number in numbers]

    def _find_longer_numbers(self, number: str, letter: str | None) -> list[bytes]:
        """Of readings that begin alike, only the shortest is needed."""
        endings = [ending for ending in _ENDINGS if ending[0] == letter] if letter else _AFTER_DIGIT
        chunks = (outer_split(plain_form(number + ending)) for ending in endings)
        shortest: list[str] = []
        for reading in sorted({reading for _, core, after in chunks for reading in self._spoken(core, after)}):
            if not (shortest and reading.startswith(shortest[-1] + " ")):
                shortest.append(reading)
        return _encoded(shortest)

    def _whole(self, before: str, core: str, after: str) -> list[str]:
        literal = self.fold(core)
        if len(core) > _LONGEST_READ:
            return [literal]
        readings = [literal, *self._spoken(core, after)]
        # Lexicons have 'em, dogs', dr. and b.
        if before.endswith("'"):
            readings.append("'" + literal)
        is_short = len(core) == 1 or "." in core or literal.encode() in self._short_forms
        if after.startswith("'") or (after.startswith(".") and is_short and core[-1].isalpha()):
            readings.append(literal + after[0])
        # A sign or an accent alone may be no more than punctuation.
        if len(core) == 1 and not core.isalnum() and not UNSPACED.match(core):
            readings.append("")
        return list(dict.fromkeys(readings))[:MOST_READINGS]

    def _begun(self, core: str, after: str, whole: list[str]) -> list[str]:
        literal = whole[0]
        if not after:
            return [*whole, *(expansions_begun(core) if self._is_english else ())]
        begun = [reading and reading + " " for reading in whole]
        if len(after) == 1 and (after in _INNER_MARKS or core[-1].isdecimal()):
            begun.append(literal + after)
            if _JOINER.match(core + after, len(core)):
                begun.append(_JOINER.sub("", literal))
        return begun

    def _spoken(self, core: str, after: str) -> list[str]:
        """The readings that are not literal. The kinds take turns, so that each has its likeliest among the first."""
        kinds: list[Sequence[str]] = [expansions(core, after.startswith("."))] if self._is_english else []
        if core.isalpha():
            kinds.append(() if core[1:].islower() else expanded(_letters(core))[1:])
        elif self.language is None or all(kind == "word" for kind, _, _ in pieces_of(core)):
            kinds += self._by_marks(core)
        elif self._is_english and (form := english_forms.read(core, may_be_singular=True)):
            kinds += self._by_form(core, form)
        else:
            kinds += [self._by_rules(core, after), *self._by_marks(core)]
        return list(dict.fromkeys(map(self.fold, _in_turns(kinds))))

    @cached_property
    def _normalizer(self) -> Normalizer:
        return Normalizer(self.language, spells_acronyms=False)

    def _by_form(self, core: str, form: str) -> list[list[str]]:
        """Of an English amount, time, date and so on, whose pattern is `form`."""
        kinds = [expanded(form)]
        if core.isdecimal() and not core.startswith("0"):
            # Its neighbours are not known, so it may be a day, as in May 3, or an early year.
            as_date = english_numbers.ordinal(int(core)) if int(core) <= 31 else english_numbers.year(core, 1000)
            kinds.append((usual(as_date or ""),))
        # Models put marks of their own between the numbers that they hear.
        if _ONLY_NUMBERS.fullmatch(core):
            kinds.append(self._by_pieces(core))
        return [[reading.replace("-", " ") for reading in kind] for kind in kinds]

    def _by_rules(self, core: str, after: str) -> Sequence[str]:
        """As the normalizer reads it. A period marks an ordinal in many languages."""
        phrases = self._normalizer.readings(core.translate(self._sign_words) + "." * after.startswith("."))
        return expanded(" ".join(either(*map(" ".join, one.readings)) for one in phrases))

    def _by_marks(self, core: str) -> list[Sequence[str]]:
        """With its marks as the edges of words, and as nothing. Outside English a lexicon may also cut l'homme."""
        # Without its sign, -5 is another number. A vowel sign after a mark would be lost too.
        if core[0] in "-." or len(core) not in [end for _, _, end in pieces_of(core)]:
            return []
        elision = None if self._is_english else _ELISION.fullmatch(core)
        return [self._by_pieces(core), [_JOINER.sub("", core)], [" ".join(elision.groups())] if elision else []]

    def _by_pieces(self, core: str) -> tuple[str, ...]:
        """Each run of letters or digits as a word, and one by one."""
        patterns = []
        for kind, start, end in pieces_of(core, keeps_digits=self.language is None):
            piece = core[start:end]
            if kind == "word" or self.language is None:
                patterns.append(_letters(piece))
            else:
                by_digits = " ".join(map(self._usual, piece)) if piece.isdecimal() else None
                patterns.append(either(by_digits, self._usual(piece)))
        by_zero = expanded(" ".join(patterns))
        # A speaker keeps to one name for 0.
        by_oh = [one.replace("zero", "oh") for one in by_zero] if self._is_english and "0" in core else []
        return tuple(_in_turns([by_zero, by_oh]))

    def _find_usual(self, text: str) -> str:
        return " ".join(self._normalizer.words(text.translate(self._sign_words)))


def _letters(word: str) -> str:
    """The pattern of a run of letters. Capitals may be said one by one, and models let small ones slip in: CQQf."""
    found = _WITH_PLURAL.fullmatch(word)
    if not found or sum(map(str.isupper, found[1])) <= max(len(found[1]) / 2, 1):
        return word
    as_plural = " ".join(found[1]) + "'s" if found[2] else None
    return either(word, as_plural, " ".join(word) if word.isalpha() else None)


def _in_turns(kinds: Iterable[Sequence[str]]) -> Iterator[str]:
    return filter(None, chain.from_iterable(zip_longest(*kinds)))


def _encoded(readings: Iterable[str]) -> list[bytes]:
    return [reading.encode() for reading in dict.fromkeys(readings)]
