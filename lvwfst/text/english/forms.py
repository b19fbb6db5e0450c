"""Reads English tokens that hold digits: amounts, money, times, dates and the like.

Each reader returns a pattern of the readings (see `patterns.py`), or None if the token is not of its kind.
"""

import re

from lvwfst.text.english.numbers import (
    VULGAR,
    bare,
    cardinal,
    digit_group,
    digits,
    fraction,
    inflected,
    number,
    ordinal,
    two_digits,
    year,
)
from lvwfst.text.english.words import (
    BETWEEN_NUMBERS,
    CENTS,
    CURRENCIES,
    MONTHS,
    OTHER_UNIT_NAMES,
    PER,
    SHORT_SCALES,
    UNITS,
)
from lvwfst.text.patterns import either, usual

_NUMBER = r"(?:\d+(?:,\d{2,3})*(?:\.\d+)?|\.\d+)"
_AMOUNT = rf"(?:\d{{1,2}}/\d{{1,3}}|\d*[{VULGAR}]|{_NUMBER})"
_MERIDIEM = r"[ap]\.?m"
_CLOCK = r"(?:[01]?\d|2[0-4]):[0-5]\d"

MERIDIEM = re.compile(_MERIDIEM, re.IGNORECASE)
MONEY = re.compile(rf"(-?)(?:US|[AC])?([{CURRENCIES}])({_NUMBER})(?:[-–][{CURRENCIES}]?({_NUMBER}))?([A-Za-z]{{0,2}})")
QUANTITY = re.compile(rf"([-+]?)({_AMOUNT})(?:[-–]({_AMOUNT}))?")
_CODE = re.compile(r"\+?(?:\d{1,3}[-.])?\d{3}[-.]\d{3}[-.]\d{4}|\d{3}-\d{4}|\d+(?:-\d+){2,}|\+\d{7,}|\d{5}-\d{4}")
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
_SIGNS = {"-": "{minus|negative}", "+": "plus", "": ""}
_AFTER_AMOUNT = {"k": "{thousand|k}", "K": "{k|thousand}", "M": "million", "bn": "billion", "x": "{times|x}"}
_THROUGH = "{to|through}"


def article(word: str) -> str:
    return "an" if word.startswith(("hour", "ounce")) else "a"


def _amount(text: str) -> str:
    return fraction(text) or number(text)


def quantity(text: str) -> str | None:
    """An amount or a range of two, with any sign."""
    if not (found := QUANTITY.fullmatch(text)):
        return None
    sign, first, last = found.groups()
    if last and "/" in last and first.isdecimal() and (rest := fraction(last, after_whole=True)):
        return f"{number(first)} {rest}"
    return f"{_SIGNS[sign]} {_amount(first)}" + (f" {_THROUGH} {_amount(last)}" if last else "")


def is_part(text: str) -> bool:
    """Whether it is a fraction below one, after which a unit may be singular."""
    return ("/" in text or len(text) == 1) and fraction(text) is not None


def quantity_of(text: str, noun: str) -> str | None:
    """An amount before a singular noun. It may be said with an article, as in "an hour" and "half a cup"."""
    if text == "1":
        return either("one", article(noun))
    if not is_part(text):
        return quantity(text)
    is_half = text in ("1/2", "½")
    return either(fraction(text), f"half {article(noun)}" if is_half else f"{fraction(text)} of {article(noun)}")


def _unit_name(sign: str, is_one: bool) -> str:
    return either(*(inflected(forms, is_one) for forms in [PER[sign], *OTHER_UNIT_NAMES.get(PER[sign], ())]))


def _per(sign: str) -> str:
    return f"{{per|{article(PER[sign])}}} {_unit_name(sign, True)}"


def unit(text: str, is_one: bool, may_be_singular: bool = False) -> str | None:
    """As in kg, mg/kg and km/h. After any number it is singular in "a ten mile walk"."""
    first, *others = text.split("/")
    if first not in UNITS or not all(other in PER for other in others):
        return None
    name = either(_unit_name(first, is_one), _unit_name(first, is_one or may_be_singular))
    return " ".join([name, *map(_per, others)])


def _with_cents(whole: str, cents: str, currency: str) -> str:
    main = f"{quantity_of(whole, UNITS[currency])} {unit(currency, whole == '1')}" if whole else ""
    if cents == "00" and whole:
        return main
    count = cardinal(int(cents))
    small = f"{count} {inflected(CENTS[currency], cents == '01')}"
    if not whole.strip("0"):
        return either(small, f"{count} p" if currency == "£" else None)
    return either(f"{main} {{|and}} {small}", f"{number(whole)} {two_digits(cents)}", f"{main} {count}")


def money(text: str, names_currency: bool = True, may_be_singular: bool = False) -> str | None:
    """In "$5 million" the currency is named after the next word."""
    amount, slash, per = text.partition("/")
    if not (found := MONEY.fullmatch(amount)) or (slash and per not in PER):
        return None
    sign, currency, first, last, scale = found.groups()
    if scale and scale.lower() not in SHORT_SCALES:
        return None
    whole, _, cents = first.partition(".")
    is_simple = names_currency and not (last or scale)
    if is_simple and len(cents) == 2 and currency in CENTS:
        words = [_with_cents(whole, cents, currency)]
    else:
        words = ["{one|a}" if first == "1" and not last else number(first)]
        words += [f"to {number(last)}" if last else "", SHORT_SCALES.get(scale.lower(), "")]
        words += [unit(currency, is_simple and first == "1", may_be_singular) or ""] * names_currency
    return " ".join([_SIGNS[sign], *words, _per(per) if slash else ""])


def meridiem(text: str) -> str:
    letter = text[0].lower()
    return f"{{{letter} m|{letter}m}}"


def _by_the_hands(hour: int, minutes: int, has_meridiem: bool) -> str | None:
    """As in "half past seven" and "ten to eight"."""
    # Quarter to twelve a.m. would be twelve hours off.
    if not minutes or not 1 <= hour <= 12 or (hour == 11 and minutes > 30 and has_meridiem):
        return None
    distance = min(minutes, 60 - minutes)
    name = inflected("minute", distance == 1)
    said = f"{cardinal(distance)} {name if distance % 5 else '{|' + name + '}'}"
    if minutes == 30:
        return f"half past {cardinal(hour)}"
    said = either("{|a} quarter" if distance == 15 else None, said)
    side, nearest = ("{past|after}", hour) if minutes < 30 else ("{to|till}", hour % 12 + 1)
    return f"{said} {side} {cardinal(nearest)}"


def _clock(hour: int, minutes: int, has_meridiem: bool) -> str:
    if minutes:
        return either(f"{cardinal(hour)} {two_digits(f'{minutes:02}')}", _by_the_hands(hour, minutes, has_meridiem))
    if has_meridiem:
        return f"{cardinal(hour)} {{|o'clock}}"
    return cardinal(hour) + (" {o'clock|}" if 1 <= hour <= 12 else " {hundred|hundred hours|o'clock}")


def _clock_without_meridiem(written_hour: str, minutes: int) -> str:
    """With the readings that only a clock of 24 hours has."""
    hour = int(written_hour)
    ways = [_clock(hour, minutes, False)]
    if len(written_hour) == 2 and hour < 10:
        ways.append(f"{two_digits(written_hour)} {two_digits(f'{minutes:02}') if minutes else 'hundred {|hours}'}")
    if not 1 <= hour <= 12:
        ways.append(f"{_clock(hour % 12 or 12, minutes, True)} {meridiem('p' if hour % 24 else 'a')}")
    if not minutes and not hour % 12:
        ways.append("{|twelve} " + ("noon" if hour == 12 else "midnight"))
    return either(*ways)


def time(text: str, before_meridiem: bool = False) -> str | None:
    if not (found := _TIME.fullmatch(text)):
        return None
    hour, minutes, seconds, half_day = found.groups()
    has_meridiem = before_meridiem or half_day
    if int(hour) > 24 or not (has_meridiem or ":" in text) or (seconds and not minutes):
        return None
    said = _clock(int(hour), int(minutes or 0), True) if has_meridiem else _clock_without_meridiem(hour, int(minutes))
    if seconds and seconds != "00":
        in_full = f"and {cardinal(int(seconds))} {inflected('second', seconds == '01')}"
        said += " " + either(in_full, two_digits(seconds))
    return f"{said} {meridiem(half_day) if half_day else ''}"


def _time_range(text: str) -> str | None:
    found = _TIME_RANGE.fullmatch(text)
    if not found or not (":" in text or found[4]):
        return None
    ends = [(found[at] + (found[at + 1] or "")) for at in (1, 3)]
    first, last = (time(end, before_meridiem=bool(found[4]) or ":" not in end) for end in ends)
    return f"{first} {{to|till|until}} {last}" if first and last else None


def month_and_day(month: str, day: int) -> str:
    return either(f"{month} {{|the}} {ordinal(day)}", f"{{the|}} {ordinal(day)} of {month}")


def _date(text: str) -> str | None:
    """The month comes first, as in the US, unless it cannot or the date has points."""
    by_numbers = None
    if found := _ISO_DATE.fullmatch(text):
        in_year, month, day = found[1], int(found[3]), int(found[4])
    elif found := _DATE.fullmatch(text):
        in_year, month, day = found[4], int(found[1]), int(found[3])
        by_numbers = " ".join(
            either(cardinal(int(part)), two_digits(part)) for part in (found[1], found[3]) if int(part)
        )
        month, day = (day, month) if month > 12 or (found[2] == "." and day <= 12) else (month, day)
    else:
        return None
    if not (1 <= month <= 12 and 1 <= day <= 31):
        return None
    said_year = two_digits(in_year) if len(in_year) == 2 else year(in_year, 1000) or number(in_year)
    return f"{either(month_and_day(MONTHS[month - 1], day), by_numbers)} {said_year}"


def _with_unit(text: str, may_be_singular: bool) -> str | None:
    if not (found := _WITH_UNIT.fullmatch(text)):
        return None
    amount, hyphen, name = text[: found.start(4)], found[4], found[5]
    if name in _AFTER_AMOUNT:
        return f"{quantity(amount)} {_AFTER_AMOUNT[name]}"
    said = unit(name, amount in ("1", "-1") or bool(hyphen), may_be_singular or is_part(amount))
    return said and f"{quantity_of(amount, usual(said))} {said}"


def _other_forms(text: str) -> str | None:
    if found := _ORDINAL.fullmatch(text):
        return ordinal(int(found[1].replace(",", "")))
    if found := _PLURAL.fullmatch(text):
        said = usual(year(found[1], 1100) or number(found[1]))
        return said[:-1] + "ies" if said.endswith("y") else said + "s"
    if found := _YEARS.fullmatch(text):
        last = two_digits(found[2]) if len(found[2]) == 2 else year(found[2]) or number(found[2])
        return f"{year(found[1])} {{to|through|}} {last}"
    if _CODE.fullmatch(text) and not text.endswith("000"):
        by_groups = "plus " * text.startswith("+") + " ".join(map(digit_group, re.findall(r"\d+", text)))
        # 500-1500 may be a range.
        is_range = re.fullmatch(r"[1-9]\d\d-[1-9]\d{3}", text)
        return either(digits(text), by_groups, quantity(text) if is_range else None)
    if found := _HEIGHT.fullmatch(text):
        feet, inches = number(found[1]), number(found[2])
        name = inflected("inch|inches", found[2] == "1")
        return either(f"{feet} {{foot|feet}} {inches} {{|{name}}}", f"{feet} {inches}")
    if found := _OPERATION.fullmatch(text):
        return f"{number(found[1])} {BETWEEN_NUMBERS.get(found[2], 'to')} {number(found[3])}"
    return number(text) if _DOTTED.fullmatch(text) else None


def read(text: str, may_be_singular: bool = False) -> str | None:
    """Any of the kinds, as it is read with no regard to its neighbours. `may_be_singular` is as for `unit`."""
    if text.isdecimal():
        return bare(text)
    return (
        money(text, may_be_singular=may_be_singular)
        or time(text)
        or _time_range(text)
        or _date(text)
        or _other_forms(text)
        or quantity(text)
        or _with_unit(text, may_be_singular)
    )
