"""A list of hotwords: a phrase on each line, perhaps with its own weight, as in `jean valjean :3.5`."""

import os
import re
from collections.abc import Iterable, Mapping
from itertools import islice
from numbers import Real
from typing import NamedTuple

from lvwfst.formats.spreadsheet import single_column
from lvwfst.formats.text import given_lines, text_lines
from lvwfst.problems import Error, StrPath, examples, log, option

MAX_PHRASES, MAX_PHRASE_WORDS, MAX_PHRASE_LETTERS, MAX_WEIGHT = 100_000, 50, 1000, 1000
# A file, its lines, or each phrase's weight
Hotwords = StrPath | Iterable[str] | Mapping[str, float]
# The colon of 10:30 is part of a word.
_WEIGHTED = re.compile(r"(.*?)(?:(?:^| )[:：] ?([^ ]+)|(?<![0-9])[:：] ?([-+.0-9]+))")
# As a spreadsheet exports a column of weights. The comma of 1,000 is part of a word.
_NUMBER_CELL = re.compile(r'(?:\t|;|(?<![0-9]),)"?[0-9]{1,4}(?:[.,][0-9]{1,20})?"?$')
_WANTED = "a file, a list of strings, or a dict of weights"


class Phrase(NamedTuple):
    words: tuple[str, ...]
    weight: float | None


class HotwordList(NamedTuple):
    name: str  # For messages
    phrases: tuple[Phrase, ...]  # Each is there once.
    factor: float = 1  # On the default weight


def _weight(where: str, value: object) -> float:
    try:
        weight = float(value) if isinstance(value, str | Real) else -1
    except ValueError:
        weight = -1
    if not 0 <= weight <= MAX_WEIGHT:
        raise Error(f"{where}: {str(value)[:30]!r} is no weight. Give one from 0 to {MAX_WEIGHT:,}, as in 'jean :3.5'.")
    return weight


def _phrase(name: str, number: int, line: str, weight: object = None) -> Phrase:
    is_too_long = len(line) > MAX_PHRASE_LETTERS
    if not is_too_long and weight is None and (":" in line or "：" in line):
        weighted = _WEIGHTED.fullmatch(" ".join(line.split()))
        line, weight = (weighted[1], weighted[2] or weighted[3]) if weighted else (line, None)
    words = tuple(line.split())
    if is_too_long or len(words) > MAX_PHRASE_WORDS:
        raise _too_much(f"{name}:{number}")
    if not words:
        raise Error(f"{name}:{number}: a weight without a phrase. Write both on one line, as in 'jean :3.5'.")
    return Phrase(words, None if weight is None else _weight(f"{name}:{number}", weight))


def _too_much(where: str) -> Error:
    return Error(
        f"{where}: hotwords are at most {MAX_PHRASES:,} phrases, each of {MAX_PHRASE_WORDS} words and "
        f"{MAX_PHRASE_LETTERS:,} letters. Put more text into the LM: compile with {option('adapt')}."
    )


def hotword_list(source: Hotwords | None, encoding: str | None = None) -> HotwordList | None:
    if source is None:
        return None
    if isinstance(source, str | os.PathLike):
        found = hotwords_of_file(source, text_lines(source, encoding))
        if not found.phrases:
            log.warning(f"{source}: there are no words here, so none is boosted. Write one phrase a line.")
        return found
    weights = list(source.values()) if isinstance(source, Mapping) else None
    listed = given_lines("hotwords", list(source) if weights is not None else source, _WANTED)
    return _parsed("hotwords", ((at, line) for at, line in enumerate(listed, 1) if line), weights)


def hotwords_of_file(path: StrPath, lines: Iterable[tuple[int, str]]) -> HotwordList:
    listed = single_column(list(islice(((at, line) for at, line in lines if line[0] != "#"), MAX_PHRASES + 1)))
    found = _parsed(str(path), listed, None)
    if odd := {at: line for at, line in listed if _NUMBER_CELL.search(line) and ":" not in line}:
        log.warning(
            f"{path}:{min(odd)}: a column of numbers is read as words in {len(odd):,} of the phrases: "
            f"{examples(odd.values(), 3)}. If they are weights, write each as in 'jean :3.5'."
        )
    return found


def _parsed(name: str, lines: Iterable[tuple[int, str]], weights: list[float] | None) -> HotwordList:
    phrases = [_phrase(name, at, line, weights and weights[at - 1]) for at, line in islice(lines, MAX_PHRASES + 1)]
    if len(phrases) > MAX_PHRASES:
        raise _too_much(name)
    # A phrase that is there both with and without a weight has that weight.
    phrases.sort(key=lambda phrase: phrase.weight is not None)
    return HotwordList(name, tuple({phrase.words: phrase for phrase in phrases}.values()))
