"""The rules for English that look at a token's neighbours, and those for abbreviations and acronyms."""

import re
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from lvwfst.text import english_numbers as numbers
from lvwfst.text.english_words import (
    ALWAYS,
    BEFORE_NUMBERS,
    BEFORE_YEARS,
    BETWEEN_NUMBERS,
    CURRENCIES,
    LABELS,
    MONTHS,
    NEVER_LAST,
    NUMBERED,
    RULERS,
    SCALES,
    SENTENCE_STARTERS,
    SHORT_MONTHS,
    SHORT_WORDS,
    TITLE_OR_ROAD,
    TITLES,
    UNITS,
    WITH_PERIOD,
)

# No rule reads a longer token as a whole.
MAX_TOKEN = 100
ABBREVIATIONS = frozenset([*ALWAYS, *WITH_PERIOD, *TITLES, *LABELS, *TITLE_OR_ROAD, *SHORT_MONTHS, "co", "al"])
_WITHOUT_PERIOD = frozenset([*ALWAYS, *TITLE_OR_ROAD])
_DOTTED = re.compile(r"[A-Za-z](?:\.[A-Za-z])+")
_ROMAN = re.compile(r"(X{0,3}|XL|LX{0,3})(IX|IV|V?I{0,3})")
_ROMAN_VALUES = {"I": 1, "V": 5, "X": 10, "L": 50}
_ADDRESS = re.compile(
    r"(?:[a-z]+://|www\.).+|[\w.+-]+@[\w-]+(?:\.[\w-]+)+|(?:[\w-]+\.)+(?:com|org|net|edu|gov|io|uk|txt|pdf)(?:/.*)?"
)
_ACRONYM = re.compile(r"([A-Z]{2,8})('?s)?")
# The consonants that may start and end an English word of four letters
_ONSET = r"(?:[^AEIOU]|[BCFGKPS]L|[BCDFGKPTW]R|[CGKPRSTW]H|S[CKMNPQTW]|[DT]W|[GK]N|S[CPT]R)?"
_CODA = r"(?:[LMNRW]?(?:[^AEIOU]|[CGPST]H|CK|TCH|[CFPSX]T|S[KMP]|([BDFGLNRSTZ])\1|GN)?S?)"
_WORD_LIKE = re.compile(rf"{_ONSET}[AEIOUY](?:.*[AEIOUY])?{_CODA}")
_SHORT_WORD_LIKE = re.compile(r"[^AEIOU][AEIOUY][^AEIOU]")


class Written(NamedTuple):
    """A token in its plain form, as the rules see it. A neighbour that is missing has no text."""

    text: str = ""
    before: str = ""
    after: str = ""
    is_number: bool = False  # Whether it holds a digit, and is to be read

    @property
    def has_period(self) -> bool:
        return self.after.startswith(".") and not self.after.startswith("..")

    @property
    def is_name(self) -> bool:
        return self.text[:1].isupper()


NOTHING = Written()


def is_abbreviation(token: Written) -> bool:
    """Whether it could be one, so that its lower case must not be taken for a word of the lexicon."""
    key = token.text.lower()
    return token.has_period and (key in _WITHOUT_PERIOD or key in WITH_PERIOD or _DOTTED.fullmatch(key) is not None)


def needs_neighbours(token: Written, may_be_acronym: bool) -> bool:
    """Whether its words may depend on them. Any token's may after a number."""
    text, key = token.text, token.text.lower()
    if key in ABBREVIATIONS and (token.has_period or key in TITLE_OR_ROAD or key in SHORT_MONTHS or key in TITLES):
        return True
    if token.is_number or (len(text) < 2 and not text.isalpha()) or _ROMAN.fullmatch(text.removesuffix("'s")):
        return True
    return text.isupper() and (may_be_acronym or key in ALWAYS or "." in text)


def is_address(text: str) -> bool:
    return "." in text and len(text) <= 10 * MAX_TOKEN and _ADDRESS.fullmatch(text.lower()) is not None


def is_word_like(capitals: str) -> bool:
    """Whether capitals can be said as a word, as STOP and NASA can."""
    stem = capitals.partition("'")[0]
    if stem.lower() in SHORT_WORDS or not stem.isascii():
        return True
    if len(stem) > 4:
        # Names are spelled in too many ways for a closer test.
        return not set(stem).isdisjoint("AEIOUY")
    return len(stem) > 2 and (_WORD_LIKE if len(stem) > 3 else _SHORT_WORD_LIKE).fullmatch(stem) is not None


def acronym(text: str) -> str | None:
    """The letters of capitals that cannot be said as a word. DVDs ends in d's."""
    found = _ACRONYM.fullmatch(text)
    return " ".join(found[1]) + "'s" * bool(found[2]) if found and not is_word_like(found[1]) else None


def shouted(row: Sequence[Written]) -> list[bool]:
    """For each token, whether it stands in a run of capitals that are words. Those are no acronyms."""
    flags: list[bool] = []
    for has_small, group in groupby(row, lambda token: token.text != token.text.upper()):
        run = [token.text for token in group]
        words = 0 if has_small else sum(text.isupper() and (text in "AI" or is_word_like(text)) for text in run)
        # A number between small letters and capitals goes with the former.
        first = next((at for at, text in enumerate(run) if text.isupper()), 0) if flags else 0
        flags += [False] * first + [words >= (1 if len(run) == len(row) else 2)] * (len(run) - first)
    return flags


def _touch(first: Written, second: Written) -> bool:
    """Whether no punctuation parts them."""
    return bool(first.text and second.text) and not first.after and not second.before


def _is_month(token: Written) -> bool:
    key = token.text.lower()
    if key in ("may", "march") or key in SHORT_MONTHS:
        return token.is_name or (key in SHORT_MONTHS and token.has_period)
    return key in MONTHS


def _follows_month(previous: Written, token: Written) -> bool:
    after = previous.after.removeprefix("." if previous.text.lower() in SHORT_MONTHS else "")
    return _is_month(previous) and not after and not token.before


def _title_or_road(previous: Written, token: Written, following: Written) -> str | None:
    title, road = TITLE_OR_ROAD[token.text.lower()]
    starts_sentence = following.text.lower() in SENTENCE_STARTERS
    has_name_after = bool(following.text) and token.after in ("", ".") and not starts_sentence
    is_capitalized = token.is_name and not token.text.isupper()
    if has_name_after and is_capitalized and not following.is_name:
        has_name_after = False
    has_name_before = _touch(previous, token) and (previous.is_number or previous.is_name)
    if has_name_before and not has_name_after:
        return road
    if previous.is_number and previous.text[-1].isalpha() and has_name_before:
        return road
    if token.text.isupper() and not token.has_period and not has_name_after:
        return None
    return title if has_name_after or title == "doctor" else road


def _abbreviation(previous: Written, token: Written, following: Written) -> str | None:
    key, has_period = token.text.lower(), token.has_period
    if key in TITLE_OR_ROAD:
        return _title_or_road(previous, token, following)
    if key in ALWAYS:
        return ALWAYS[key]
    if key in SHORT_MONTHS and _is_month(token) and (following.is_number or previous.is_number):
        return SHORT_MONTHS[key]
    if key in TITLES and token.is_name and following.is_name and token.after == "." * (has_period or len(key) == 3):
        return TITLES[key]
    if not has_period:
        return None
    if key in LABELS and following.is_number and token.after == ".":
        return LABELS[key]
    if key == "co" and token.is_name:
        return "company"
    return token.text if key == "al" and previous.text == "et" else WITH_PERIOD.get(key)


def _roman(previous: Written, token: Written, following: Written) -> str | None:
    text, name = token.text.removesuffix("'s"), previous.text.lower()
    if not (text and _touch(previous, token) and _ROMAN.fullmatch(text)):
        return None
    values = [_ROMAN_VALUES[letter] for letter in text]
    value = sum(-one if one < later else one for one, later in zip(values, [*values[1:], 0], strict=True))
    # One letter may be the pronoun, or an initial.
    if name in NUMBERED:
        is_clear = previous.text.istitle() and (name == "war" or not _touch(token, following))
        said = numbers.number(str(value)) if len(text) > 1 or (is_clear and text != "L") else None
    elif name in RULERS and previous.is_name:
        is_clear = text in "VX" and previous.text.istitle() and not following.is_name
        said = f"the {numbers.ordinal(value)}" if len(text) > 1 or is_clear else None
    else:
        return None
    return said and said + token.text[len(text) :]


def _is_scale(token: Written, following: Written) -> bool:
    return following.text.lower() in SCALES and _touch(token, following)


def _day(previous: Written, token: Written, following: Written) -> str | None:
    first, dash, last = token.text.replace("–", "-").partition("-")
    days = [first, last] if dash else [first]
    if not all(day.isdecimal() and len(day) <= 2 and 1 <= int(day) <= 31 for day in days):
        return None
    said = " to ".join(numbers.ordinal(int(day)) for day in days)
    if _follows_month(previous, token):
        return said
    if _is_month(following) and _touch(token, following):
        return f"{'the ' * (previous.text.lower() != 'the')}{said} of"
    return None


def _number(previous: Written, token: Written, following: Written) -> str | None:
    text = token.text
    if len(previous.text) == 1 and previous.text in CURRENCIES and _touch(previous, token):
        return numbers.money(previous.text + text) or numbers.read(text)
    if _is_scale(token, following):
        return numbers.money(text, names_currency=False) or numbers.quantity(text) or numbers.read(text)
    said = _day(previous, token, following)
    if _touch(token, following) and numbers.MERIDIEM.fullmatch(following.text):
        said = numbers.time(text, before_meridiem=True)
    elif _touch(token, following) and numbers.unit(following.text, False):
        said = numbers.quantity(text)
    if previous.text.isdecimal() and previous.is_number and _touch(previous, token):
        said = said or numbers.fraction(text, after_whole=True)
    # The country code or the area code of a telephone number
    if text.lstrip("+").isdecimal() and following.is_number:
        is_area = len(text) == 3 and numbers.PHONE.fullmatch(following.text)
        said = numbers.digits(text) if is_area or text.startswith("+") else said
    if previous.text.lower() in BEFORE_YEARS and not text.endswith("000"):
        said = said or numbers.year(text, 1000)
    return said or numbers.read(text)


def _sign(previous: Written, token: Written, following: Written) -> str | None:
    if not following.is_number or following.before:
        return None
    if token.text in CURRENCIES and token.text:
        is_suffix = previous.is_number and _touch(previous, token)
        return "" if not is_suffix and not token.after and numbers.money(token.text + following.text) else None
    sign = token.text or token.after
    if previous.is_number and not previous.after and sign in BETWEEN_NUMBERS:
        return BETWEEN_NUMBERS[sign]
    return "number" if sign == "#" else BEFORE_NUMBERS.get(sign)


def after_number(previous: Written, token: Written) -> str | None:
    """A unit, or a.m. and p.m."""
    if not (previous.is_number and _touch(previous, token)):
        return None
    if numbers.MERIDIEM.fullmatch(token.text) and previous.text[-1].isdecimal():
        return f"{token.text[0].lower()} m"
    return numbers.unit(token.text, previous.text == "1") if numbers.QUANTITY.fullmatch(previous.text) else None


def currency_after(previous: Written, token: Written) -> str:
    """The word that "$5 million" leaves for last."""
    found = _is_scale(previous, token) and previous.is_number and numbers.MONEY.fullmatch(previous.text)
    return numbers.inflected(UNITS[found[2]], False) if found and numbers.money(previous.text) else ""


def read(previous: Written, token: Written, following: Written) -> str | None:
    """The words of an abbreviation, a number or a sign, with blanks between them. Anything else gives None."""
    text = token.text
    if max(len(previous.text), len(following.text)) > MAX_TOKEN:
        previous = following = NOTHING
    if len(text) > MAX_TOKEN:
        return None
    if token.is_number:
        if text.startswith("#") and text[1:].isdecimal():
            return f"number {numbers.number(text[1:])}"
        said = _number(previous, token, following)
        return said and f"{BEFORE_NUMBERS.get(token.before[-1:], '')} {said}"
    if len(text) < 2 and (said := _sign(previous, token, following)) is not None:
        return said
    said = after_number(previous, token) or _abbreviation(previous, token, following)
    if _DOTTED.fullmatch(text):
        return said or text.replace(".", " ")
    return said or _roman(previous, token, following)


def period_ends_sentence(previous: Written, token: Written, following: Written) -> bool:
    """For a token that has a period after it, and no other punctuation."""
    key, opens = token.text.lower(), following.is_name and following.text.lower() in SENTENCE_STARTERS
    if key in NEVER_LAST and not after_number(previous, token):
        return False
    if len(key) == 1 and token.is_name and key != "i":
        return opens and not following.has_period
    if key == "etc" or after_number(previous, token) or (numbers.MERIDIEM.search(key[-3:]) and token.is_number):
        is_time = numbers.MERIDIEM.search(key[-3:])
        return opens if is_time else following.is_name
    reading = _abbreviation(previous, token, following)
    if reading or _DOTTED.fullmatch(key[:MAX_TOKEN]):
        return opens and (reading != "doctor" or not token.is_name)
    return True
