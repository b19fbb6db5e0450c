"""Reads English tokens that hold digits: amounts, money, times, dates and the like.

Each reader returns a pattern of the readings (see `patterns.py`), or None if the token is not of its kind.
"""

import re
import unicodedata
from functools import lru_cache

from lvwfst.text.english_words import (
    BETWEEN_NUMBERS,
    CENTS,
    CURRENCIES,
    MONTHS,
    PER,
    SHORT_SCALES,
    UNITS,
)
from lvwfst.text.languages import ENGLISH
from lvwfst.text.numbers import MAX_DIGITS, NumberWords, number_words
from lvwfst.text.patterns import either, usual

_VULGAR = "¼½¾⅐⅑⅒⅓⅔⅕⅖⅗⅘⅙⅚⅛⅜⅝⅞"
_NUMBER = r"(?:\d+(?:,\d{2,3})*(?:\.\d+)?|\.\d+)"
_AMOUNT = rf"(?:\d{{1,2}}/\d{{1,3}}|\d*[{_VULGAR}]|{_NUMBER})"
_MERIDIEM = r"[ap]\.?m"
_CLOCK = r"(?:[01]?\d|2[0-4]):[0-5]\d"

MERIDIEM = re.compile(_MERIDIEM, re.IGNORECASE)
MONEY = re.compile(rf"(-?)(?:US|[AC])?([{CURRENCIES}])({_NUMBER})(?:[-–][{CURRENCIES}]?({_NUMBER}))?([A-Za-z]{{0,2}})")
QUANTITY = re.compile(rf"([-+]?)({_AMOUNT})(?:[-–]({_AMOUNT}))?")
PHONE = re.compile(r"\+?(?:\d{1,3}[-.])?\(?\d{3}[-.)]-?\d{3}[-.]\d{4}|\d{3}-\d{4}|\d+(?:-\d+){2,}|\+\d{7,}|\d{5}-\d{4}")
_WITH_UNIT = re.compile(rf"{QUANTITY.pattern}(-?)([^\d.,].*)")
_TIME = re.compile(rf"(\d\d?)(?:[:.]([0-5]\d))?(?::([0-5]\d))?({_MERIDIEM})?", re.IGNORECASE)
_TIME_RANGE = re.compile(rf"({_CLOCK}|\d\d?)({_MERIDIEM})?[-–]({_CLOCK}|\d\d?)({_MERIDIEM})?", re.IGNORECASE)
_ISO_DATE = re.compile(r"([12]\d{3})([-/])(\d\d?)\2(\d\d?)")
_DATE = re.compile(r"(\d\d?)([-/.])(\d\d?)\2([12]\d{3}|(?<=/)\d\d)")
_ORDINAL = re.compile(r"(\d{1,12}|\d{1,3}(?:,\d{3}){1,3})(?:st|nd|rd|th)", re.IGNORECASE)
_PLURAL = re.compile(r"(\d{1,3}0)'?[sS]")
_YEARS = re.compile(r"(1[5-9]\d\d|20\d\d)[-–/](\d\d|\d{4})")
_HEIGHT = re.compile(r"(\d)'(\d\d?)")
_DOTTED = re.compile(r"\d+(?:\.\d+){2,}")
_OPERATION = re.compile(rf"({_NUMBER})([x*^:<>])({_NUMBER})")
_DENOMINATORS = {2: "half|halves", 4: "quarter"}
_USUAL_DENOMINATORS = (*range(2, 11), 12, 16, 32, 64, 100)
# A number of this many digits, with no commas and not round, is a code.
_DIGITS_OF_A_CODE = 7
_PLACE_OF_AND = re.compile(r"hundred (?!thousand|\w+illion)|(?:thousand|illion) (?=\S+$)")
_LEADING_ONE = re.compile(r"^one (?=hundred|(?:thousand|\w+illion)(?:th)?$)|^one (?=(thousand|\w+illion))")


def _words() -> NumberWords:
    return number_words(ENGLISH)


def inflected(forms: str, is_one: bool) -> str:
    singular, _, plural = forms.partition("|")
    return singular if is_one else plural or singular + "s"


def _with_small_words(said: str) -> str:
    """Allows the "and" and the "a" of "a hundred and five"."""
    said = _PLACE_OF_AND.sub(r"\g<0>{|and} ", said)
    return _LEADING_ONE.sub(lambda found: "{one|a} " if found[1] else "{one|a|} ", said)


@lru_cache(maxsize=10_000)
def _cardinal(number: int) -> str:
    hundreds, rest = divmod(number, 100)
    in_hundreds = None
    if 10 < hundreds < 100 and hundreds % 10:
        in_hundreds = f"{_cardinal(hundreds)} hundred" + (f" {{|and}} {_cardinal(rest)}" if rest else "")
    return either(_with_small_words(_words().cardinal(number)), in_hundreds)


def ordinal(number: int) -> str:
    return _with_small_words(_words().ordinal(number))


def digits(text: str) -> str:
    return "plus " * text.startswith("+") + _words().digits(text)


def number(text: str) -> str:
    """Digits, with any commas and points. What is no one number is read a run of digits at a time."""
    if text.startswith("."):
        return f"point {digits(text)}"
    if text.isdecimal() and len(text) >= _DIGITS_OF_A_CODE and not text.endswith("000"):
        return digits(text)
    if text.isdecimal() and len(text) <= MAX_DIGITS and not text.startswith("0"):
        return _cardinal(int(text))
    runs = (" point ".join(map(_words().whole, re.findall(r"\d+", run))) for run in re.split(r"[^\d.]", text))
    return _words().plain(text) or " ".join(runs)


def year(text: str, earliest: int = 1500) -> str | None:
    if not (len(text) == 4 and text.isdecimal() and earliest <= int(text) < 2100):
        return None
    return either(_words().year(int(text)), _in_pairs(text), _cardinal(int(text)))


def _in_pairs(text: str) -> str | None:
    """As in "one oh five" and "twelve thirty four"."""
    if len(text) not in (3, 4) or text.startswith("0") or text.endswith("00"):
        return None
    return f"{number(text[:-2])} {_two_digits(text[-2:])}"


def _two_digits(text: str) -> str:
    return f"oh {digits(text[1])}" if text.startswith("0") else number(text)


def fraction(text: str, after_whole: bool = False) -> str | None:
    """As in 3/4, ¾ and 2¾."""
    if text[-1] in _VULGAR:
        below_one = fraction(unicodedata.normalize("NFKC", text[-1]).replace("⁄", "/"), after_whole or len(text) > 1)
        return f"{number(text[:-1])} {below_one}" if len(text) > 1 else below_one
    above, slash, below = text.partition("/")
    if not (slash and above.isdecimal() and below.isdecimal() and len(text) < MAX_DIGITS):
        return None
    if not 0 < int(above) < int(below) or int(below) not in _USUAL_DENOMINATORS or (above, below) == ("9", "11"):
        return None
    name = inflected(_DENOMINATORS.get(int(below)) or usual(ordinal(int(below))).removeprefix("one "), above == "1")
    count = (
        "one" if above == "1" and not after_whole else number(above) if above != "1" else "an" if below == "8" else "a"
    )
    return f"{'and ' * after_whole}{count} {name}"


def _amount(text: str) -> str:
    return fraction(text) or number(text)


def quantity(text: str) -> str | None:
    """An amount or a range of two, with any sign."""
    if not (found := QUANTITY.fullmatch(text)):
        return None
    sign, first, last = found.groups()
    if last and "/" in last and first.isdecimal() and (rest := fraction(last, after_whole=True)):
        return f"{number(first)} {rest}"
    return {"-": "minus ", "+": "plus ", "": ""}[sign] + _amount(first) + (f" to {_amount(last)}" if last else "")


def unit(text: str, is_one: bool) -> str | None:
    """As in kg, mg/kg and km/h."""
    first, *others = text.split("/")
    if first not in UNITS or not all(other in PER for other in others):
        return None
    return " per ".join([inflected(UNITS[first], is_one), *(inflected(PER[other], True) for other in others)])


def money(text: str, names_currency: bool = True) -> str | None:
    """In "$5 million" the currency is named after the next word."""
    amount, slash, per = text.partition("/")
    if not (found := MONEY.fullmatch(amount)) or (slash and per not in PER):
        return None
    sign, currency, first, last, scale = found.groups()
    if scale and scale.lower() not in SHORT_SCALES:
        return None
    whole, _, cents = first.partition(".")
    if len(cents) == 2 and currency in CENTS and names_currency and not (last or scale):
        words = (
            [f"{number(whole)} {unit(currency, whole == '1')}"] if whole.strip("0") or (cents == "00" and whole) else []
        )
        words += [f"{number(str(int(cents)))} {inflected(CENTS[currency], cents == '01')}"] * (cents != "00")
    else:
        words = [number(first), f"to {number(last)}" if last else "", SHORT_SCALES.get(scale.lower(), "")]
        words += [inflected(UNITS[currency], first == "1" and not (last or scale))] * names_currency
    return " ".join(["minus" * bool(sign), *words, f"per {inflected(PER[per], True)}" if slash else ""])


def time(text: str, before_meridiem: bool = False) -> str | None:
    if not (found := _TIME.fullmatch(text)):
        return None
    hour, minutes, seconds, meridiem = found.groups()
    has_meridiem = before_meridiem or meridiem
    if int(hour) > 24 or not (has_meridiem or ":" in text) or (seconds and not minutes):
        return None
    words = [number(str(int(hour)))]
    if minutes and minutes != "00":
        words.append(_two_digits(minutes))
    elif not has_meridiem:
        words.append("o'clock" if 1 <= int(hour) <= 12 else "hundred")
    if seconds and seconds != "00":
        words.append(f"and {number(str(int(seconds)))} {inflected('second', seconds == '01')}")
    return " ".join([*words, f"{meridiem[0].lower()} m" if meridiem else ""])


def _time_range(text: str) -> str | None:
    found = _TIME_RANGE.fullmatch(text)
    if not found or not (":" in text or found[4]):
        return None
    ends = [(found[at] + (found[at + 1] or "")) for at in (1, 3)]
    first, last = (time(end, before_meridiem=bool(found[4]) or ":" not in end) for end in ends)
    return f"{first} to {last}" if first and last else None


def _date(text: str) -> str | None:
    """The month comes first, as in the US, unless it cannot or the date has points."""
    if found := _ISO_DATE.fullmatch(text):
        in_year, month, day = found[1], int(found[3]), int(found[4])
    elif found := _DATE.fullmatch(text):
        in_year, month, day = found[4], int(found[1]), int(found[3])
        month, day = (day, month) if month > 12 or (found[2] == "." and day <= 12) else (month, day)
    else:
        return None
    if not (1 <= month <= 12 and 1 <= day <= 31):
        return None
    said_year = _two_digits(in_year) if len(in_year) == 2 else year(in_year, 1000) or number(in_year)
    return f"{MONTHS[month - 1]} {ordinal(day)} {said_year}"


def _with_unit(text: str) -> str | None:
    if not (found := _WITH_UNIT.fullmatch(text)):
        return None
    amount, hyphen, name = text[: found.start(4)], found[4], found[5]
    said = {"k": "thousand", "K": "k", "M": "million", "bn": "billion", "x": "times"}.get(name)
    said = said or unit(name, amount in ("1", "-1") or bool(hyphen))
    return said and f"{quantity(amount)} {said}"


def _other_forms(text: str) -> str | None:
    if found := _ORDINAL.fullmatch(text):
        return ordinal(int(found[1].replace(",", "")))
    if found := _PLURAL.fullmatch(text):
        said = usual(year(found[1], 1100) or number(found[1]))
        return said[:-1] + "ies" if said.endswith("y") else said + "s"
    if found := _YEARS.fullmatch(text):
        return (
            f"{year(found[1])} to {_two_digits(found[2]) if len(found[2]) == 2 else year(found[2]) or number(found[2])}"
        )
    if PHONE.fullmatch(text) and not text.endswith("000"):
        return digits(text)
    if found := _HEIGHT.fullmatch(text):
        return f"{number(found[1])} foot {number(found[2])}"
    if found := _OPERATION.fullmatch(text):
        return f"{number(found[1])} {BETWEEN_NUMBERS.get(found[2], 'to')} {number(found[3])}"
    return number(text) if _DOTTED.fullmatch(text) else None


def read(text: str) -> str | None:
    """Any of the kinds, as it is read with no regard to its neighbours."""
    if text.isdecimal():
        return year(text) or either("nine one one" * (text == "911"), number(text), _in_pairs(text))
    readers = (money, time, _time_range, _date, _other_forms, quantity, _with_unit)
    return next(filter(None, (reader(text) for reader in readers)), None)
