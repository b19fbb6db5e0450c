"""Finds telephone numbers in a text of any language, by their shape and by the words before them."""

import re
from collections.abc import Iterator
from itertools import pairwise

from lvwfst.text.tables import word_set

# E.164 allows 15 digits, which may follow the two of a prefix and hold a (0).
_FEWEST_DIGITS, _MOST_DIGITS = 7, 18
# Groups of digits with the signs that may part them, as far as they go
_GROUPS = re.compile(r"(?:\(?\+ ?)?\(?\d+(?:(?:\) ?[-/]? ?| ?\(| [-/] |/ |[-./ ])\d+)*", re.ASCII)
_HAS_ENOUGH_DIGITS = re.compile(rf"\d(?:[^\w,:]{{0,4}}\d){{{_FEWEST_DIGITS - 1}}}")
_PLAIN_SIGNS = str.maketrans(
    dict.fromkeys("\u00a0\u2009\u202f\n\t", " ")
    | dict.fromkeys("‐‑‒–−－", "-")
    | dict(zip("＋（）０１２３４５６７８９", "+()0123456789", strict=True))
)
_JOINED_BEFORE = re.compile(r"(?:[A-Za-z_$€£¥#/=-]|\d[,:.])$")
_JOINED_AFTER = re.compile(r"[,:]\d|[%°]|(?!x\d|ext)[A-Za-z_]")
_EXTENSION = re.compile(r",? ?\(?(?:x|ext\.?|extension|poste|доб\.?):? ?\d{1,6}\b", re.IGNORECASE)

_THOUSANDS = re.compile(r"(?:\+ ?)?[1-9]\d{0,2}([ .])\d{3}(?:\1\d{3})*")
_DECIMAL = re.compile(r"[+(]*\d+\.\d+")
_DATE_OR_TIME = re.compile(
    r"\(?(?:\d\d?([-./])\d\d?\1(?:(?:19|20)\d\d|\d\d(?!\1\d))(?!\d)"
    r"|(?:19|20)\d\d(?:[-./]\d\d?[-./]\d\d?(?!\d)| ?[-/] ?(?:19|20)\d\d$)"
    r"|[0-2]?\d\.[0-5]\d ?- ?[0-2]?\d\.[0-5]\d(?![.\d]))"
)
_INTERNATIONAL = re.compile(r"\(?(?:\+ ?\(?[1-9]|00 ?[1-9]\d{0,2}\D)")
_WITH_TRUNK_PREFIX = re.compile(r"\(?0[1-9]")
_WITH_AREA_IN_BRACKETS = re.compile(
    r"(?:\d{1,2}[- ]?)?\(\d{2,3}\)[- ]{0,3}(?:\d[- ])?\d{3,5}[-. ]?(?:\d{4}|\d\d[- ]\d\d)"
)
_NORTH_AMERICAN = re.compile(r"(?:1[-. ])?[2-9]\d\d(?:[-./ ]| - |/ )\d{3}(?:[-. ]| - )\d{4}|[2-9]\d\d[-. ]0\d{3}")
# What is one even among other numbers, as after a postal code
_UNMISTAKABLE = re.compile(r"(?<![^ ])(?:\(\d{3}\) ?\d{3}[-. ]|(?:1[-.])?\d{3}[-.]\d{3}[-.])\d{4}(?![^ ])")
# Those of China, and of Russia with its trunk prefix
_MOBILE = re.compile(r"1[3-9]\d[- ]\d{4}[- ]\d{4}|8[- ]\d{3}[- ]\d{3}[- ]\d\d[- ]\d\d")

# One of the last words before a number says that it is a telephone's, or starts with one of the stems.
_WORDS_BEFORE = 4
_CHARACTERS_BEFORE = 60
_CUES = word_set("""
    tel tél tlf tfno tfn tlfno ph fax cell mobile mobil móvil portable handy cellulare celular telemóvel gsm whatsapp
    call dial ring bel bellen llame llama llamar appelez appeler appelle chiama chiamare ligue ligar ruf rufen anrufen
    rufnummer puh puhelin тел факс τηλ
""")
_CUE_STEMS = re.compile(r"phone|t[eé]l[eé](?:f[oó]|pho)n|телефон|звони|τηλέφων|电话|電話|手机|手機|전화|โทร|هاتف|تلفن")
_WORD = re.compile(r"[^\W_]+")


def _has_cue(before: str) -> bool:
    words = _WORD.findall(re.split(r"[!?;]|(?<=\w{5})\. ", before.lower())[-1])[-_WORDS_BEFORE:]
    return any(word in _CUES or _CUE_STEMS.search(word) for word in words)


def _is_series(text: str) -> bool:
    """As 250 500 1000 and 256 512 1024 are."""
    if not text.replace(" ", "").isdecimal():
        return False
    values = [int(group) for group in text.split()]
    steps = list(pairwise(values))
    is_rising = len(steps) > 1 and all(low < high for low, high in steps)
    return is_rising and (all(value % 10 == 0 for value in values) or all(high == 2 * low for low, high in steps))


def _is_number(text: str, before: str) -> bool:
    count = sum(map(str.isdecimal, text))
    if not _FEWEST_DIGITS <= count <= _MOST_DIGITS or _DATE_OR_TIME.match(text) or _is_series(text):
        return False
    if _THOUSANDS.fullmatch(text):
        # As in Spain and Poland, a number may look like an amount.
        is_likely = count >= 11 if text.startswith("+") else count in (8, 9) and _has_cue(before)
        return is_likely and not text.endswith("000")
    if _DECIMAL.fullmatch(text):
        return len(text) == 8 and text[3] == "." and _has_cue(before)
    if _INTERNATIONAL.match(text):
        return count >= 8
    if _WITH_TRUNK_PREFIX.match(text) and 9 <= count <= 13:
        return True
    if any(shape.fullmatch(text) for shape in (_WITH_AREA_IN_BRACKETS, _NORTH_AMERICAN, _MOBILE)):
        return True
    return count <= 13 and not (text.isdecimal() and text.endswith("000")) and _has_cue(before)


def _spans_within(groups: str, before: str, after: str) -> list[tuple[int, int]]:
    head, _, tail = groups.rpartition(" ")
    # A count may follow a number of fixed length, as in "212 555 0147 24 hours a day".
    has_fixed_length = _NORTH_AMERICAN.fullmatch(head) or _WITH_AREA_IN_BRACKETS.fullmatch(head)
    if has_fixed_length and len(tail) < 3 and _is_number(head, before):
        return [(0, len(head))]
    if _JOINED_AFTER.match(after):
        return []
    if _is_number(groups, before):
        return [(0, len(groups))]
    return [found.span() for found in _UNMISTAKABLE.finditer(groups)]


def telephone_numbers(text: str) -> Iterator[tuple[int, int]]:
    """The span of each, with any extension."""
    if not _HAS_ENOUGH_DIGITS.search(text):
        return
    text = text.translate(_PLAIN_SIGNS)
    for found in _GROUPS.finditer(text):
        start, end = found.span()
        before = text[max(start - _CHARACTERS_BEFORE, 0) : start]
        if _JOINED_BEFORE.search(before[-2:]) and not found[0].startswith("("):
            continue
        # A bracket that does not close within the number is around it.
        if found[0].startswith("(") and ")" not in found[0]:
            start += 1
        for first, last in _spans_within(text[start:end], before, text[end : end + 3]):
            extension = _EXTENSION.match(text, start + last)
            yield start + first, extension.end() if extension else start + last
