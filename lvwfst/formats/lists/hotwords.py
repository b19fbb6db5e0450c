"""A list of hotwords: a phrase on each line, perhaps with its own weight, as in `jean valjean :3.5`."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import islice
from numbers import Real
from typing import NamedTuple

from lvwfst.base.files.text import NumberedLines
from lvwfst.base.problems import Error, StrPath, log, option
from lvwfst.formats.lists.hotword_weights import with_weights
from lvwfst.formats.lists.spreadsheet import QUOTED, list_lines, numbered_lines, without_header, without_quotes

MAX_PHRASES = 100_000
MAX_PHRASE_WORDS = 50
MAX_PHRASE_LETTERS = 1000
MAX_WEIGHT = 1000
# A file, its lines, or each phrase's weight
Hotwords = StrPath | Iterable[str] | Mapping[str, float]
_WANTED = "a file, a list of strings, or a dict of weights"


class Phrase(NamedTuple):
    words: tuple[str, ...]
    weight: float | None


class HotwordList(NamedTuple):
    name: str  # For messages
    phrases: tuple[Phrase, ...]  # Each is there once.
    factor: float = 1  # On the default weight


def _weight(where: str, value: object) -> float:
    with suppress(ValueError):
        if isinstance(value, str | Real) and 0 <= float(value) <= MAX_WEIGHT:
            return float(value)
    raise Error(f"{where}: {str(value)[:30]!r} is no weight. Give one from 0 to {MAX_WEIGHT:,}, as in 'jean :3.5'.")


def _phrase(where: str, text: str, weight: object) -> Phrase:
    words = tuple(text.split())
    if len(words) > MAX_PHRASE_WORDS:
        raise _too_much(where)
    if not words:
        raise Error(f"{where}: a weight without a phrase. Write both on one line, as in 'jean :3.5'.")
    return Phrase(words, None if weight is None else _weight(where, weight))


def _too_much(where: str) -> Error:
    return Error(
        f"{where}: hotwords are at most {MAX_PHRASES:,} phrases, each of {MAX_PHRASE_WORDS} words and "
        f"{MAX_PHRASE_LETTERS:,} letters. Put more text into the LM: compile with {option('adapt')}."
    )


def hotword_list(source: Hotwords | None) -> HotwordList | None:
    if source is None:
        return None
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
    return _listed("hotwords", lines, [(text, weights[number - 1]) for number, text in lines])


def hotwords_of_file(path: StrPath, lines: Iterable[tuple[int, str]]) -> HotwordList:
    filled = ((at, line) for at, line in lines if line[0] != "#" and line.strip(',;-" \t'))
    listed = without_header(_within_limits(str(path), filled))
    quoted = {number for number, line in listed if QUOTED.fullmatch(line)}
    return _listed(str(path), listed, with_weights(str(path), without_quotes(listed), quoted))


def _within_limits(name: str, lines: Iterable[tuple[int, str]]) -> NumberedLines:
    listed = list(islice(lines, MAX_PHRASES + 1))
    for count, (number, line) in enumerate(listed):
        if count == MAX_PHRASES or len(line) > MAX_PHRASE_LETTERS:
            raise _too_much(f"{name}:{number}")
    return listed


def _listed(name: str, lines: NumberedLines, weighted: Iterable[tuple[str, object]]) -> HotwordList:
    """`weighted` has the text and the weight of each line."""
    phrases = [_phrase(f"{name}:{number}", *one) for (number, _), one in zip(lines, weighted, strict=True)]
    # A phrase that is there both with and without a weight has that weight.
    phrases.sort(key=lambda phrase: phrase.weight is not None)
    return HotwordList(name, tuple({phrase.words: phrase for phrase in phrases}.values()))
