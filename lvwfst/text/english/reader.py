"""The rules for English that look at a token's neighbours, and those for abbreviations and acronyms."""

import re
from collections.abc import Hashable, Sequence
from itertools import groupby

from lvwfst.text.english import forms, numbers
from lvwfst.text.english.words import (
    ALWAYS,
    BEFORE_NUMBERS,
    BEFORE_YEARS,
    BETWEEN_NUMBERS,
    CURRENCIES,
    LABELS,
    MONTHS,
    NEVER_LAST,
    NO_NOUNS,
    NUMBERED,
    RULERS,
    SCALES,
    SENTENCE_STARTERS,
    SHORT_MONTHS,
    SHORT_WORDS,
    TITLE_OR_ROAD,
    TITLES,
    UNIT_NAMES,
    WITH_PERIOD,
)
from lvwfst.text.numbers import ROMAN, roman_value
from lvwfst.text.patterns import either, usual
from lvwfst.text.tokens import MAX_TOKEN, NOTHING, Written, touch

ABBREVIATIONS = frozenset([*ALWAYS, *WITH_PERIOD, *TITLES, *LABELS, *TITLE_OR_ROAD, *SHORT_MONTHS, "co", "al"])
_WITHOUT_PERIOD = frozenset([*ALWAYS, *TITLE_OR_ROAD])
_DOTTED = re.compile(r"[A-Za-z](?:\.[A-Za-z])+")
_ADDRESS = re.compile(
    r"(?:[a-z]+://|www\.).+|[\w.+-]+@[\w-]+(?:\.[\w-]+)+|(?:[\w-]+\.)+(?:com|org|net|edu|gov|io|uk|txt|pdf)(?:/.*)?"
)
_ACRONYM = re.compile(r"([A-Z]{2,8})('?s)?")
# The consonants that may start and end an English word of four letters
_ONSET = r"(?:[^AEIOU]|[BCFGKPS]L|[BCDFGKPTW]R|[CGKPRSTW]H|S[CKMNPQTW]|[DT]W|[GK]N|S[CPT]R)?"
_CODA = r"(?:[LMNRW]?(?:[^AEIOU]|[CGPST]H|CK|TCH|[CFPSX]T|S[KMP]|([BDFGLNRSTZ])\1|GN)?S?)"
_WORD_LIKE = re.compile(rf"{_ONSET}[AEIOUY](?:.*[AEIOUY])?{_CODA}")
_DAY = re.compile(r"(0?[1-9]|[12]\d|3[01])(st|nd|rd|th)?", re.IGNORECASE)
_SHORT_WORD_LIKE = re.compile(r"[^AEIOU][AEIOUY][^AEIOU]")


def is_abbreviation(token: Written) -> bool:
    """Whether it could be one, so that its lower case must not be taken for a word of the lexicon."""
    key = token.text.lower()
    return token.has_period and (key in _WITHOUT_PERIOD or key in WITH_PERIOD or _DOTTED.fullmatch(key) is not None)


def needs_neighbours(token: Written, may_be_acronym: bool) -> bool:
    """Whether its words may depend on them. Any token's may after a number."""
    text, key = token.text, token.text.lower()
    if key in ABBREVIATIONS and (token.has_period or key in TITLE_OR_ROAD or key in SHORT_MONTHS or key in TITLES):
        return True
    if token.is_number or (len(text) < 2 and not text.isalpha()) or ROMAN.fullmatch(text.removesuffix("'s")):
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
    has_name_before = touch(previous, token) and (previous.is_number or previous.is_name)
    if has_name_before and not has_name_after:
        # A name may be written in lower case.
        return either(road, title if token.after in ("", ".") and following.text and not starts_sentence else None)
    if previous.is_number and previous.text[-1].isalpha() and has_name_before:
        return either(road, title if following.is_name else None)
    if token.text.isupper() and not token.has_period and not has_name_after:
        return None
    if has_name_after and following.is_name and not has_name_before:
        return title
    # There is a name on both sides, as in "Visit St. Louis" and "Oak Dr. North", or on neither.
    return either(title, road) if has_name_after or title == "doctor" else either(road, title)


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
        return "{company|co}"
    return token.text if key == "al" and previous.text == "et" else WITH_PERIOD.get(key)


def _roman(previous: Written, token: Written, following: Written) -> str | None:
    text, name = token.text.removesuffix("'s"), previous.text.lower()
    if not (text and touch(previous, token) and ROMAN.fullmatch(text)):
        return None
    value = roman_value(text)
    # One letter may be the pronoun, or an initial.
    if name in NUMBERED:
        is_clear = previous.text.istitle() and (name == "war" or not touch(token, following))
        said = numbers.number(str(value)) if len(text) > 1 or (is_clear and text != "L") else None
    elif name in RULERS and previous.is_name:
        is_clear = text in "VX" and previous.text.istitle() and not following.is_name
        said = f"the {numbers.ordinal(value)}" if len(text) > 1 or is_clear else None
    else:
        return None
    return said and said + token.text[len(text) :]


def _is_scale(token: Written, following: Written) -> bool:
    return following.text.lower() in SCALES and touch(token, following)


def _may_be_noun(token: Written, following: Written) -> bool:
    """Whether the following word could be what an amount describes, as in "a $5 bill"."""
    return touch(token, following) and following.text.isalpha() and following.text.lower() not in NO_NOUNS


def _day(previous: Written, token: Written, following: Written) -> str | None:
    days = [_DAY.fullmatch(part) for part in token.text.replace("–", "-").split("-", 1)]
    values = [int(day[1]) for day in days if day]
    if len(values) < len(days):
        return None
    said = " {to|through} {|the} ".join(map(numbers.ordinal, values))
    is_before_month = _is_month(following) and touch(token, following)
    has_article = previous.text.lower() == "the"
    if token.text[-1].isalpha():
        if len(values) > 1 or not (is_before_month or _follows_month(previous, token)):
            return None
        return f"{{|the}} {said}" if not is_before_month else f"{'{|the}' * (not has_article)} {said} {{|of}}"
    as_count = forms.quantity(token.text.removeprefix("0"))
    if _follows_month(previous, token):
        return either(f"{{|the}} {said}", as_count)
    if is_before_month:
        return either(f"{'{the|}' * (not has_article)} {said} {{of|}}", as_count)
    # In lower case, may and march are likelier to be verbs.
    if touch(previous, token) and previous.text in MONTHS:
        return either(forms.read(token.text), f"{{|the}} {said}")
    if touch(token, following) and following.text in MONTHS:
        return either(forms.read(token.text), f"{'{the|}' * (not has_article)} {said} of")
    return None


def month_name(text: str) -> str | None:
    key = text.lower().removesuffix(".")
    return SHORT_MONTHS.get(key) or (key if text.lower() in MONTHS else None)


def day_number(text: str) -> int | None:
    return int(found[1]) if (found := _DAY.fullmatch(text)) else None


def date(first: str, second: str) -> str | None:
    """A month and a day, in either order."""
    month, day = month_name(first) or month_name(second), day_number(first) or day_number(second)
    return forms.month_and_day(month, day) if month and day else None


def _number(previous: Written, token: Written, following: Written) -> str | None:
    text, is_before_noun = token.text, _may_be_noun(token, following)
    if len(previous.text) == 1 and previous.text in CURRENCIES and touch(previous, token):
        return forms.money(previous.text + text, may_be_singular=is_before_noun) or forms.read(text)
    if _is_scale(token, following):
        return forms.money(text, names_currency=False) or forms.quantity_of(text, "million") or forms.read(text)
    said = _day(previous, token, following)
    unit = touch(token, following) and forms.unit(following.text, True)
    if touch(token, following) and forms.MERIDIEM.fullmatch(following.text):
        said = forms.time(text, before_meridiem=True)
    elif unit:
        said = forms.quantity_of(text, usual(unit))
    if previous.text.isdecimal() and previous.is_number and touch(previous, token):
        said = numbers.fraction(text, after_whole=True) or said
    if previous.text.lower() in BEFORE_YEARS and not text.endswith("000"):
        said = said or numbers.year(text, 1000)
    if is_before_noun and (forms.is_part(text) or (text == "1" and following.text.lower() in UNIT_NAMES)):
        said = said or forms.quantity_of(text, following.text.lower())
    return said or forms.read(text, is_before_noun)


def _sign(previous: Written, token: Written, following: Written) -> str | None:
    if not following.is_number or following.before:
        return None
    if token.text in CURRENCIES and token.text:
        is_suffix = previous.is_number and touch(previous, token)
        return "" if not is_suffix and not token.after and forms.money(token.text + following.text) else None
    sign = token.text or token.after
    if previous.is_number and not previous.after and sign in BETWEEN_NUMBERS:
        return BETWEEN_NUMBERS[sign]
    return "number" if sign == "#" else BEFORE_NUMBERS.get(sign)


def after_number(previous: Written, token: Written, following: Written = NOTHING) -> str | None:
    """A unit, or a.m. and p.m."""
    if not (previous.is_number and touch(previous, token)):
        return None
    if forms.MERIDIEM.fullmatch(token.text) and previous.text[-1].isdecimal():
        return forms.meridiem(token.text)
    if not forms.QUANTITY.fullmatch(previous.text):
        return None
    return forms.unit(token.text, previous.text == "1", forms.is_part(previous.text) or _may_be_noun(token, following))


def currency_after(previous: Written, token: Written, following: Written) -> str:
    """The word that "$5 million" leaves for last."""
    found = _is_scale(previous, token) and previous.is_number and forms.MONEY.fullmatch(previous.text)
    if not (found and forms.money(previous.text)):
        return ""
    return forms.unit(found[2], False, _may_be_noun(token, following)) or ""


def read(previous: Written, token: Written, following: Written) -> str | None:
    """The pattern of the readings of an abbreviation, a number or a sign. Anything else gives None."""
    text = token.text
    if max(len(previous.text), len(following.text)) > MAX_TOKEN:
        previous = following = NOTHING
    if len(text) > MAX_TOKEN:
        return None
    if token.is_number:
        if text.startswith("#") and text[1:].isdecimal():
            return f"number {either(numbers.number(text[1:]), numbers.bare(text[1:]))}"
        said = _number(previous, token, following)
        return said and f"{BEFORE_NUMBERS.get(token.before[-1:], '')} {said}"
    if len(text) < 2 and (said := _sign(previous, token, following)) is not None:
        return said
    said = after_number(previous, token, following) or _abbreviation(previous, token, following)
    if _DOTTED.fullmatch(text):
        return said or text.replace(".", " ")
    return said or _roman(previous, token, following)


def role(token: Written) -> Hashable:
    """All that the rules above ask of a neighbour."""
    text, key = token.text[: MAX_TOKEN + 1], token.text.lower()
    shape = (token.before, token.after, len(text) > MAX_TOKEN, text.isalpha(), token.is_name, text.istitle())
    if token.is_number:
        money = forms.MONEY.fullmatch(text)
        amount = (text == "1", text.isdecimal(), forms.is_part(text), forms.QUANTITY.fullmatch(text) is not None)
        return *shape, *amount, text[-1].isalpha(), text[-1].isdecimal(), money and forms.money(text) and money[2]
    tables = (SCALES, MONTHS, SHORT_MONTHS, NUMBERED, RULERS, BEFORE_YEARS, SENTENCE_STARTERS, NO_NOUNS, UNIT_NAMES)
    unit = forms.unit(text, True)
    return (
        *shape,
        *[key in table for table in tables],
        key if key in ("", "et", "the", "war", "may", "march", *CURRENCIES) else None,
        text in MONTHS,
        forms.MERIDIEM.fullmatch(text) is not None,
        unit is not None,
        forms.article(usual(unit or key)),
    )


def period_ends_sentence(previous: Written, token: Written, following: Written) -> bool:
    """For a token that has a period after it, and no other punctuation."""
    key, opens = token.text.lower(), following.is_name and following.text.lower() in SENTENCE_STARTERS
    if key in NEVER_LAST and not after_number(previous, token):
        return False
    if len(key) == 1 and token.is_name and key != "i":
        return opens and not following.has_period
    if key == "etc" or after_number(previous, token) or (forms.MERIDIEM.search(key[-3:]) and token.is_number):
        is_time = forms.MERIDIEM.search(key[-3:])
        return opens if is_time else following.is_name
    reading = _abbreviation(previous, token, following)
    if reading or _DOTTED.fullmatch(key[:MAX_TOKEN]):
        return opens and (usual(reading or "") != "doctor" or not token.is_name)
    return True
