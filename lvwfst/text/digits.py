"""Writes the numbers of a transcript in digits. text2num finds them, and this decides which are meant as numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from text_to_num import find_numbers

from lvwfst.base.word import Word, spaced_texts, with_texts
from lvwfst.text.languages import ENGLISH
from lvwfst.text.tables import word_set
from lvwfst.text.tokens import outer_split

LANGUAGES = ("da", "de", "en", "es", "fr", "it", "nl", "pt")
# No number spans a pause of so many seconds.
PAUSE = 0.7
# Alone, a smaller number stays a word: "one of them", "a third".
_LEAST_CARDINAL, _LEAST_ORDINAL = 3, 10
# Alone, these are mostly other words: "take care", "new", "you are".
_ALSO_WORDS = {"de": "acht", "fr": "neuf", "it": "sei"}
_CHUNK = re.compile(r"\s*\S+")
_MILLION = 10**6
_SCALES = word_set("hundred thousand million billion")
_ZEROS = ("oh", "o")
# Plurals and fractions, which text2num reads as if they were singular
_NO_NUMBER = re.compile(r"(?:hundred|thousand|\w+illion|third|\w+th)s")
_IDIOMS = (["no", "one"], ["at", "one", "point"])  # Their second word is no number.


@dataclass
class _Token:
    """A word of the text, as text2num takes it."""

    place: int  # Among the words
    before: str
    core: str
    after: str
    said: str
    stands_apart: bool = False  # From the token before
    is_word: bool = False  # Whether it is known to be no number

    def text(self) -> str:
        return self.said

    def nt_separated(self, _previous: "_Token") -> bool:
        return self.stands_apart

    def not_a_number_part(self) -> bool:
        return self.is_word


class _Number(NamedTuple):
    first: int  # Among the tokens
    end: int
    text: str
    value: float
    is_ordinal: bool


def _tokens(words: Sequence[Word]) -> list[_Token]:
    tokens: list[_Token] = []
    for place, text in enumerate(spaced_texts(words)):
        is_pause = place > 0 and words[place].start - words[place - 1].end >= PAUSE
        for chunk in _CHUNK.findall(text):
            before, core, after = outer_split(chunk)
            is_parted = bool(before.strip() or (tokens and tokens[-1].after))
            tokens.append(_Token(place, before, core, after, core.lower(), is_pause or is_parted))
    return tokens


def _found(tokens: list[_Token], language: str) -> list[_Number]:
    found = find_numbers(tokens, language, 0)
    return [_Number(one.start, one.end, one.text, one.value, one.is_ordinal) for one in found]


def _are_in_row(tokens: list[_Token], earlier: _Number, later: _Number) -> bool:
    """Whether two counts stand side by side, with at most a comma between."""
    are_counts = not (earlier.is_ordinal or later.is_ordinal)
    is_near = not tokens[later.first].stands_apart or tokens[later.first - 1].after == ","
    return are_counts and earlier.end == later.first and is_near


def _is_year(century: _Number, rest: _Number) -> bool:
    """As in "nineteen eighty four". "Fifteen twenty" and "fifteen sixteen" are likelier to be estimates."""
    if not (century.text.isdecimal() and 13 <= century.value <= 20 and len(rest.text) == 2):
        return False
    step = rest.value - century.value
    return not ((0 < step <= 10 and rest.value % 10 == 0) or (step == 1 and rest.value < 20))


def _mark_english_words(tokens: list[_Token]) -> None:
    """Tells text2num what it would misread."""
    said = [token.said for token in tokens]
    for at, token in enumerate(tokens):
        is_idiom = not token.stands_apart and any(said[at - 1 : at - 1 + len(one)] == one for one in _IDIOMS)
        is_duration = token.said == "second" and at > 1 and said[at - 2] == "a"  # As in "a thirty second timer"
        token.is_word = is_idiom or is_duration or token.said in _ZEROS or _NO_NUMBER.fullmatch(token.said) is not None
    found = _found(tokens, ENGLISH)
    for earlier, later in pairwise(found):
        # An oh is a digit only between others.
        between = tokens[earlier.end : later.first]
        if all(token.said in _ZEROS and not (token.stands_apart or token.after) for token in between):
            for token in between:
                token.said = "zero"
                token.is_word = False
    for number in found:
        # "Three thousand and four thousand" is not 3004 and a thousand.
        ands = [token for token in tokens[number.first : number.end] if token.said == "and"]
        if ands and _SCALES.intersection(said[number.end : number.end + 1]):
            ands[-1].is_word = True


def _english_numbers(tokens: list[_Token]) -> list[_Number]:
    _mark_english_words(tokens)
    said = [token.said for token in tokens]
    numbers: list[_Number] = []
    for number in _found(tokens, ENGLISH):
        if said[number.first] in _SCALES:
            # "A hundred" is a number, and "a few hundred" and "half a hundred" are none.
            earlier_words = said[max(number.first - 2, 0) : number.first]
            has_article = earlier_words[-1:] == ["a"] and not tokens[number.first].stands_apart
            is_lone = number.end == number.first + 1
            if has_article and earlier_words[0] != "half" and not (is_lone and number.value >= _MILLION):
                number = number._replace(first=number.first - 1)
            elif is_lone:
                continue
        is_joined = numbers and numbers[-1].end == number.first and not tokens[number.first].stands_apart
        if is_joined and _is_year(numbers[-1], number):
            century = numbers.pop()
            year = century.text + number.text
            number = _Number(century.first, number.end, year, float(year), False)
        numbers.append(number)
    return numbers


def _is_meant(number: _Number, tokens: list[_Token], language: str) -> bool:
    """Of a number with no other beside it."""
    if number.end > number.first + 1:
        return True
    least = _LEAST_ORDINAL if number.is_ordinal else _LEAST_CARDINAL
    return least <= number.value < _MILLION and tokens[number.first].said != _ALSO_WORDS.get(language)


def with_digits(words: Sequence[Word], language: str) -> tuple[list[Word], int]:
    """The words with their numbers written in digits, and how many of them no later word can draw into a number."""
    tokens = _tokens(words)
    chunks = [token.before + token.core + token.after for token in tokens]
    numbers = _english_numbers(tokens) if language == ENGLISH else _found(tokens, language)
    in_rows = {one for pair in pairwise(numbers) if _are_in_row(tokens, *pair) for one in pair}
    for number in numbers:
        if number in in_rows or _is_meant(number, tokens, language):
            # German's 23. may end a sentence too.
            after = tokens[number.end - 1].after.removeprefix("." if number.text.endswith(".") else "")
            chunks[number.first : number.end] = [""] * (number.end - number.first)
            chunks[number.first] = tokens[number.first].before + number.text + after
    texts = [""] * len(words)
    for token, chunk in zip(tokens, chunks, strict=True):
        texts[token.place] += chunk
    open_from = _open_from(tokens, _found(tokens, language))
    return with_texts(words, texts), tokens[open_from].place if open_from < len(tokens) else len(words)


def _open_from(tokens: list[_Token], numbers: list[_Number]) -> int:
    """The first token of the numbers that may still go on."""
    first = len(tokens)
    for number in reversed(numbers):
        # One word may link two parts of a number, as "point" does.
        others = sum(token.said not in (*_ZEROS, "and") for token in tokens[number.end : first])
        if others > 1 or any(token.stands_apart for token in tokens[number.end : first + 1]):
            break
        first = number.first
    return first - (first > 0 and tokens[first - 1].said == "a")
