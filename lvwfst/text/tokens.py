"""Cuts text into tokens, and a token into its outer punctuation and its pieces. It knows no language."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from typing import NamedTuple

from lvwfst.base.writing import UNSPACED

# No rule reads a longer token as a whole.
MAX_TOKEN = 100
# Signs that are spoken, beside those of currencies. All other signs are punctuation.
SPOKEN_SIGNS = "%‰&+=@#°§©×÷±≈≠≤≥∞√℃℉№"
_INVISIBLE = "\u00ad\u200e\u200f\u2060\ufe0e\ufe0f\ufeff\u202a\u202b\u202c\u2066\u2067\u2068\u2069"
# Joiners, and the Tibetan sign between syllables
_PARTS_OF_WORDS = "\u200c\u200d\u0f0b"
_PLAIN_FORMS = dict.fromkeys("’‘ʼ`´′", "'") | dict.fromkeys("‐‑‒−", "-") | {"″": '"', "⁄": "/", "٫": ".", "٬": ","}
_LIGATURES = "ﬀﬁﬂﬃﬄﬅﬆ"

# <unk>, [noise], ++um++ and a slot's $name
_TAG = r"<[^<>\s@.]{1,60}>|\[(?!\d+\])[^\[\]\s]{1,60}\]|\+\+\w{1,60}\+\+|\$[^\W\d_][\w'-]{0,60}"
TAG = re.compile(_TAG)
# A token ends after a dash, an ellipsis, or the punctuation of a script without spaces.
_INNER_BREAK = re.compile(r"(?:--|\.\.\.|[—―…\u200b、。，；：！？]|(?<!\d)–)[^\w$€£<\[(\"“‘'「『（]*")
_BREAK_OR_TAG = re.compile(f"(?P<tag>{_TAG})|{_INNER_BREAK.pattern}")
_SIGNED_START = re.compile(r"(?:^|[^.-])(-\.?|\.)$")


class _Table(dict[int, str]):
    """For `str.translate`. It asks `entry` about each character once."""

    def __init__(self, entry: Callable[[str], str]) -> None:
        self._entry = entry

    def __missing__(self, code: int) -> str:
        self[code] = found = self._entry(chr(code))
        return found


def _plain(character: str) -> str:
    if character.isdecimal():
        return str(int(character))
    # Ligatures, letters of full width, and units such as ㎏
    if character in _LIGATURES or "！" <= character <= "～" or "㎀" <= character <= "㏟":
        return unicodedata.normalize("NFKC", character).replace("2", "²").replace("3", "³")
    return "" if character in _INVISIBLE else _PLAIN_FORMS.get(character, character)


def _shape(character: str) -> str:
    """A letter becomes a, a digit 0, a spoken sign $, and another numeral such as ½ or ² becomes n."""
    if character in _INVISIBLE or character in _PARTS_OF_WORDS:
        return "j"
    plain = _plain(character)[0]
    category = unicodedata.category(plain)
    if category == "Nd":
        return "0"
    if category[0] == "M":
        return "j"
    if category[0] == "L" or (UNSPACED.match(plain) and category == "Nl"):
        return "a"
    return "n" if category[0] == "N" else "$" if category == "Sc" or plain in SPOKEN_SIGNS else plain


_PLAIN, _SHAPES = _Table(_plain), _Table(_shape)
# These match shapes, in which j is an accent or a joiner: a part of a word that cannot start one.
_CORE = re.compile(r"[a0n$](?:.*[a0n$])?(?:(?<=a)j+)?", re.DOTALL)
# In a script without spaces, a model's text may be cut before a vowel sign.
_CORE_OR_MARKS = re.compile(r"[aj0n$](?:.*[aj0n$])?", re.DOTALL)
_PIECE = re.compile(r"(?P<word>a[aj]*(?:['·]a[aj]*)*)|(?P<number>0+(?:[.,'\s]0+)*)|(?P<sign>[$n])")
_PIECE_WITH_DIGITS = re.compile(r"(?P<word>[a0][aj0]*(?:(?:['·](?=a)|(?<=0)[.,:](?=0))[aj0]+)*)|(?P<sign>[$n])")
# The ending of don't and we'll is part of the word.
_ATOM = re.compile(r"(?:[aj0n]|(?<=0)[.,:](?=0))+(?P<ending>'aa?(?![aj0]))?|\$")
_BETWEEN_SLASHES, _BETWEEN_HYPHENS = re.compile(r"[^–/_]+"), re.compile(r"[^-]+")


class Token(NamedTuple):
    """For the text `("Hello!")`, the core is Hello, and starts at 2."""

    before: str
    core: str
    after: str
    start: int  # Of the core, within the run of characters between blanks that it comes from
    is_tag: bool = False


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


def touch(first: Written, second: Written) -> bool:
    """Whether no punctuation parts them."""
    return bool(first.text and second.text) and not first.after and not second.before


def plain_form(text: str) -> str:
    """In NFC, with straight apostrophes, ASCII digits and hyphens, and no invisible characters."""
    return text.replace("`", "'") if text.isascii() else unicodedata.normalize("NFC", text.translate(_PLAIN))


def _with_sign(shape: str, first: int) -> int:
    """Where a core starts, given its first letter or digit. The sign of -5 and the point of .5 belong to the number."""
    if shape[first] in "0$" and (sign := _SIGNED_START.search(shape[max(first - 3, 0) : first])):
        return first - len(sign[1]) if "0" in shape[first : first + 2] else first
    return first


def _token(text: str, start: int) -> Token:
    shape = text.translate(_SHAPES)
    core = _CORE.search(shape)
    if core is None:
        return Token("", "", text, start)
    first, last = core.span()
    if (tag := TAG.search(text, 0, 200)) and tag.start() <= first and last <= tag.end():
        return Token(text[: tag.start()], tag[0], text[tag.end() :], start + tag.start(), True)
    first = _with_sign(shape, first)
    return Token(text[:first], text[first:last], text[last:], start + first)


def outer_split(text: str) -> tuple[str, str, str]:
    """The punctuation in front, the core, and the punctuation behind. Punctuation alone has only the last."""
    if text.isalpha():
        return "", text, ""
    shape = text.translate(_SHAPES)
    core = _CORE_OR_MARKS.search(shape)
    if core is None:
        return "", "", text
    first = _with_sign(shape, core.start())
    return text[:first], text[first : core.end()], text[core.end() :]


def tokens_of(text: str) -> list[Token]:
    """Of a run of characters between blanks. Most have one token, and punctuation alone has an empty core."""
    tokens, start = [], 0
    for found in _BREAK_OR_TAG.finditer(text):
        # A tag that is stuck to a word is cut from it.
        cuts = [found.end()] if not found["tag"] else []
        if found["tag"] and text[max(found.start() - 1, 0) : found.start()].isalnum():
            cuts.append(found.start())
        if found["tag"] and _CORE.search(text[found.end() : found.end() + 2].translate(_SHAPES)):
            cuts.append(found.end())
        for cut in cuts:
            if cut > start:
                tokens.append(_token(text[start:cut], start))
            start = cut
    return [*tokens, _token(text[start:], start)] if start < len(text) else tokens


def atoms_of(text: str) -> Iterator[tuple[int, int]]:
    """The spans of the least parts that may start or end a name: "anti-McDonald's" has anti, McDonald and 's."""
    # A letter of a script without spaces stands alone, as a sign does.
    shape = UNSPACED.sub(lambda found: "$" if found[0].isalpha() else found[0], text).translate(_SHAPES)
    for atom in _ATOM.finditer(shape):
        start, end = atom.span()
        if atom["ending"] and text[end - 1] in "sS" and len(atom["ending"]) == 2:
            yield start, end - 2
            start = end - 2
        yield start, end


def parts_of(core: str, is_word: Callable[[str], bool]) -> list[tuple[int, int]]:
    """The spans between slashes and underscores. One that is no word is cut at its hyphens too."""
    shape, parts = core.translate(_SHAPES), []
    for group in _BETWEEN_SLASHES.finditer(shape):
        start, end = group.span()
        is_whole = "-" in group[0] and is_word(core[start:end])
        parts += [(start, end)] if is_whole else [part.span() for part in _BETWEEN_HYPHENS.finditer(shape, start, end)]
    return parts


def pieces_of(core: str, keeps_digits: bool = False) -> Iterator[tuple[str, int, int]]:
    """The kind and span of each word, number and sign. With `keeps_digits`, digits count as letters."""
    for piece in (_PIECE_WITH_DIGITS if keeps_digits else _PIECE).finditer(core.translate(_SHAPES)):
        yield piece.lastgroup or "", *piece.span()
