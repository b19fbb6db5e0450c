"""The ways to say a number in English: as a count, a rank, a year, a fraction or a string of digits.

Each function returns a pattern of the readings (see `patterns.py`), or None if the text is not of its kind.
"""

import re
import unicodedata
from functools import lru_cache
from itertools import groupby

from lvwfst.text.languages import ENGLISH
from lvwfst.text.numbers import MAX_DIGITS, NumberWords, number_words
from lvwfst.text.patterns import either, usual

VULGAR = "¼½¾⅐⅑⅒⅓⅔⅕⅖⅗⅘⅙⅚⅛⅜⅝⅞"
_PLAIN = re.compile(r"([1-9]\d{0,2}(?:,\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3}|\d*)(?:\.(\d+))?")
_DENOMINATORS = {2: "half|halves"}
_USUAL_DENOMINATORS = (*range(2, 11), 12, 16, 32, 64, 100)
# A number of this many digits, with no commas and not round, is a code.
_DIGITS_OF_A_CODE = 7
_PLACE_OF_AND = re.compile(r"hundred (?!thousand|\w+illion)|(?:thousand|illion) (?=\S+$)")
# One may be "a" before any of these, and left out before those of the first kind.
_LEADING_ONE = re.compile(r"^one (?=hundred|(?:thousand|\w+illion)(?:th)?$)|^one (?=(thousand|\w+illion))")
_REPEATS = {2: "double", 3: "triple"}


def _words() -> NumberWords:
    return number_words(ENGLISH)


def inflected(forms: str, is_one: bool) -> str:
    singular, _, plural = forms.partition("|")
    return singular if is_one else plural or singular + "s"


def _with_small_words(said: str) -> str:
    """Allows the "a" and the "and" of "a hundred and five"."""
    said = _PLACE_OF_AND.sub(r"\g<0>{|and} ", said)
    return _LEADING_ONE.sub(lambda found: "{one|a} " if found[1] else "{one|a|} ", said)


@lru_cache(maxsize=10_000)
def cardinal(value: int) -> str:
    said = _words().usual(value)
    hundreds, rest = divmod(value, 100)
    in_hundreds = None
    if 10 < hundreds < 100 and hundreds % 10:
        in_hundreds = f"{cardinal(hundreds)} hundred" + (f" {{|and}} {cardinal(rest)}" if rest else "")
    # Most speakers say "and" in every place or in none, so the former must not count as many departures.
    return either(_with_small_words(said), _PLACE_OF_AND.sub(r"\g<0>and ", said), in_hundreds)


@lru_cache(maxsize=10_000)
def ordinal(value: int) -> str:
    return _with_small_words(_words().usual(value, "ORDINAL"))


def digits(text: str) -> str:
    """One by one, with any plus sign in front. Other signs are silent."""
    said = _words().digits(text)
    runs = [(word, len(list(run))) for word, run in groupby(said.split())]
    with_repeats = " ".join(
        either(" ".join([word] * count), f"{_REPEATS[count]} {word}" if count in _REPEATS else None)
        for word, count in runs
    )
    # Most speakers keep to one name for 0, so those readings come before the mixed ones.
    names = ("zero", "oh", "{zero|oh}")
    return "plus " * text.startswith("+") + either(*(with_repeats.replace("zero", name) for name in names))


def two_digits(text: str) -> str:
    """As the minutes of a time, or the end of a year."""
    return f"{{oh|zero}} {_words().digits(text[1])}" if text.startswith("0") else cardinal(int(text))


def _in_pairs(text: str) -> str | None:
    """As in "one oh five" and "twelve thirty four"."""
    if len(text) not in (3, 4) or text.endswith("00"):
        return None
    return f"{two_digits(text[:2]) if len(text) == 4 else _words().digits(text[0])} {two_digits(text[-2:])}"


def digit_group(text: str) -> str:
    """A group of a telephone number: by digits, by pairs, or as in "eight hundred"."""
    is_whole = not text.startswith("0") and (len(text) == 2 or (len(text) <= 4 and text.endswith("00")))
    ends_in_hundred = len(text) == 4 and text.startswith("0") and text.endswith("00") and text != "0000"
    return either(
        digits(text),
        cardinal(int(text)) if is_whole else _in_pairs(text),
        f"{two_digits(text[:2])} hundred" if ends_in_hundred else None,
    )


def _whole(text: str) -> str:
    if len(text) > MAX_DIGITS or (text.startswith("0") and len(text) > 1):
        return digit_group(text)
    return cardinal(int(text))


def _decimal(whole: str, decimals: str) -> str:
    before = {"": "{|zero|oh|nought}", "0": "{zero|oh|nought|}"}.get(whole) or _whole(whole)
    significant = decimals.rstrip("0")
    after = either(
        *(_words().digits(decimals).replace("zero", name) for name in ("zero", "oh")),
        cardinal(int(decimals)) if len(decimals) == 2 and not decimals.startswith("0") else None,
        _words().digits(significant),
    )
    with_half = f"{before} and a half" if significant == "5" and whole.strip("0") else None
    return either(f"{before} point {after}", with_half)


def number(text: str) -> str:
    """Digits, with any commas and points. What is no one number is read a run of digits at a time."""
    if text.isdecimal() and len(text) >= _DIGITS_OF_A_CODE and not text.endswith("000"):
        return either(digits(text), _whole(text))
    if found := _PLAIN.fullmatch(text):
        whole = found[1].replace(",", "")
        return _decimal(whole, found[2]) if found[2] else _whole(whole)
    runs = (" {point|dot} ".join(map(_whole, re.findall(r"\d+", run))) for run in re.split(r"[^\d.]", text))
    return _words().plain(text) or " ".join(runs)


def year(text: str, earliest: int = 1500) -> str | None:
    if not (len(text) == 4 and text.isdecimal() and earliest <= int(text) < 2100):
        return None
    return either(_words().usual(int(text), "YEAR"), _in_pairs(text), cardinal(int(text)))


@lru_cache(maxsize=10_000)
def bare(text: str) -> str:
    """Digits that may be a count, a year, or the number of a room or a flight."""
    if text == "0":
        return "{zero|oh}"
    as_code = either(_in_pairs(text), digits(text)) if len(text) > 2 else None
    return either("nine one one" if text == "911" else year(text), number(text), as_code)


def fraction(text: str, after_whole: bool = False) -> str | None:
    """As in 3/4, ¾ and 2¾."""
    if text[-1] in VULGAR:
        below_one = fraction(unicodedata.normalize("NFKC", text[-1]).replace("⁄", "/"), after_whole or len(text) > 1)
        return f"{number(text[:-1])} {below_one}" if len(text) > 1 else below_one
    above, slash, below = text.partition("/")
    if not (slash and above.isdecimal() and below.isdecimal() and len(text) < MAX_DIGITS):
        return None
    if not 0 < int(above) < int(below) or int(below) not in _USUAL_DENOMINATORS or (above, below) == ("9", "11"):
        return None
    name = inflected(_DENOMINATORS.get(int(below)) or usual(ordinal(int(below))).removeprefix("one "), above == "1")
    name = either(name.replace("fourth", "quarter"), name)
    article = "an" if below == "8" else "a"
    if after_whole:
        return f"and {either(article, 'one') if above == '1' else number(above)} {name}"
    said = f"{either('one', article) if above == '1' else number(above)} {name}"
    return either(said, "half" if below == "2" else None, f"{number(above)} {{over|out of}} {number(below)}")
