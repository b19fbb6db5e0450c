"""A list of hotwords: a phrase on each line, perhaps with its own weight, as in `jean valjean :3.5`."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from numbers import Real

from lvwfst.base.files.text import NumberedLines
from lvwfst.base.problems import Error, StrPath, log, option
from lvwfst.formats.lists.hotword_weights import with_weights
from lvwfst.formats.lists.spreadsheet import QUOTED, list_lines, numbered_lines, without_header, without_quotes

MAX_PHRASES = 100_000
MAX_PHRASE_WORDS = 50
MAX_PHRASE_LETTERS = 1000
MAX_WEIGHT = 1000
_WANTED = "a file, a list of strings, a dict of weights, or what `compile_hotwords` returns"


@dataclass(eq=False)
class HotwordList:
    name: str  # For messages
    phrases: Mapping[str, float | None]  # Each has one space between its words, and any weight of its own.
    factor: float = 1  # On the default weight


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
    texts = list(source) if isinstance(source, Mapping) else source
    lines = _within_limits("hotwords", numbered_lines("hotwords", texts, _WANTED))
    if not isinstance(source, Mapping):
        return _listed("hotwords", lines, with_weights("hotwords", lines, quoted=()))
    weights = list(source.values())
    return _listed("hotwords", lines, {number: (text, weights[number - 1]) for number, text in lines})


def hotwords_of_file(path: StrPath, lines: Iterable[tuple[int, str]]) -> HotwordList:
    filled = ((at, line) for at, line in lines if line[0] != "#" and line.strip(',;-" \t'))
    listed = without_header(_within_limits(str(path), filled))
    quoted = {number for number, line in listed if QUOTED.fullmatch(line)}
    listed = without_quotes(listed)
    return _listed(str(path), listed, with_weights(str(path), listed, quoted))


def _within_limits(name: str, lines: Iterable[tuple[int, str]]) -> NumberedLines:
    listed = list(islice(lines, MAX_PHRASES + 1))
    too_long = [number for number, line in listed if len(line) > MAX_PHRASE_LETTERS]
    if too_long or len(listed) > MAX_PHRASES:
        raise _too_much(f"{name}:{too_long[0] if too_long else listed[-1][0]}")
    return listed


def _listed(name: str, lines: NumberedLines, weighted: Mapping[int, tuple[str, object]]) -> HotwordList:
    """`weighted` has the text and the weight of some lines, by their numbers."""
    phrases: dict[str, float | None] = {}
    for number, line in lines:
        text, weight = weighted.get(number) or (line, None)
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
