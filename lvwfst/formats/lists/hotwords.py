"""A list of hotwords: a phrase on each line, perhaps with its own weight, as in `jean valjean :3.5`."""

import os
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import compress, islice
from numbers import Real
from operator import not_

from lvwfst.base.files.text import NumberedLines, given_strings
from lvwfst.base.problems import Error, StrPath, log, option
from lvwfst.formats.lists.hotword_weights import with_weights
from lvwfst.formats.lists.spreadsheet import (
    QUOTED,
    list_lines,
    numbered_lines,
    tidy_lines,
    without_header,
    without_quotes,
)

MAX_PHRASES = 100_000
MAX_PHRASE_WORDS = 50
MAX_PHRASE_LETTERS = 1000
MAX_WEIGHT = 1000
_WANTED = "a file, a list of strings, a dict of weights, or what `compile_hotwords` returns"


class HotwordList:
    def __init__(self, name: str, phrases: Mapping[str, float | None], factor: float = 1) -> None:
        self.name = name  # For messages
        self.phrases = phrases  # Each has one space between its words, and any weight of its own.
        self.factor = factor  # On the default weight


# A file, its lines, each phrase's weight, or a list that has been read
Hotwords = StrPath | Iterable[str] | Mapping[str, float] | HotwordList


def _weight(where: str, value: object) -> float:
    with suppress(ValueError):
        if isinstance(value, str | Real) and 0 <= float(value) <= MAX_WEIGHT:
            return float(value)
    raise Error(f"{where}: {str(value)[:30]!r} is no weight. Give one from 0 to {MAX_WEIGHT:,}, as in 'jean :3.5'.")


def _too_much(where: str) -> Error:
    return Error(
        f"{where}: hotwords are at most {MAX_PHRASES:,} phrases, each of {MAX_PHRASE_WORDS} words and "
        f"{MAX_PHRASE_LETTERS:,} letters. Put more text into the LM: compile with {option('adapt')}."
    )


def hotword_list(source: Hotwords | None) -> HotwordList | None:
    return None if source is None else given_hotwords(source)


def given_hotwords(source: Hotwords) -> HotwordList:
    if isinstance(source, HotwordList):
        return source
    if isinstance(source, str | os.PathLike):
        found = hotwords_of_file(source, list_lines(source))
        if not found.phrases:
            log.warning(f"{source}: there are no words here, so none is boosted. Write one phrase a line.")
        return found
    if isinstance(source, Mapping):
        lines = _within_limits("hotwords", numbered_lines("hotwords", list(source), _WANTED))
        weights = list(source.values())
        return _listed("hotwords", [], lines, [(text, weights[number - 1]) for number, text in lines])
    return _of_strings(given_strings("hotwords", source, _WANTED))


def _of_strings(strings: list[str]) -> HotwordList:
    """Most are bare words, which need no reading. That matters where each call brings a new list."""
    if len(strings) > MAX_PHRASES or max(map(len, strings), default=0) > MAX_PHRASE_LETTERS:
        _within_limits("hotwords", tidy_lines(enumerate(strings, 1)))
    are_bare = [string.replace("'", "").isalpha() for string in strings]
    bare = unicodedata.normalize("NFC", " ".join(compress(strings, are_bare))).split()
    lines = tidy_lines(compress(enumerate(strings, 1), map(not_, are_bare)))
    return _listed("hotwords", bare, lines, with_weights("hotwords", lines, (), len(bare)) if lines else ())


def hotwords_of_file(path: StrPath, lines: Iterable[tuple[int, str]]) -> HotwordList:
    filled = ((at, line) for at, line in lines if line[0] != "#" and line.strip(',;-" \t'))
    listed = without_header(_within_limits(str(path), filled))
    quoted = {number for number, line in listed if QUOTED.fullmatch(line)}
    return _listed(str(path), [], listed, with_weights(str(path), without_quotes(listed), quoted, 0))


def _within_limits(name: str, lines: Iterable[tuple[int, str]]) -> NumberedLines:
    listed = list(islice(lines, MAX_PHRASES + 1))
    for count, (number, line) in enumerate(listed):
        if count == MAX_PHRASES or len(line) > MAX_PHRASE_LETTERS:
            raise _too_much(f"{name}:{number}")
    return listed


def _listed(name: str, bare: list[str], lines: NumberedLines, weighted: Iterable[tuple[str, object]]) -> HotwordList:
    """`weighted` has the text and the weight of each of the `lines`, which come beside the `bare` words."""
    phrases: dict[str, float | None] = dict.fromkeys(bare)
    for (number, _), (text, weight) in zip(lines, weighted, strict=True):
        words = text.split()
        if len(words) > MAX_PHRASE_WORDS:
            raise _too_much(f"{name}:{number}")
        if not words:
            raise Error(f"{name}:{number}: a weight without a phrase. Write both on one line, as in 'jean :3.5'.")
        # A phrase that is there both with and without a weight has that weight.
        if weight is None:
            phrases.setdefault(" ".join(words))
        else:
            phrases[" ".join(words)] = _weight(f"{name}:{number}", weight)
    return HotwordList(name, phrases)
