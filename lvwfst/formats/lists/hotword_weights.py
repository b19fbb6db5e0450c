"""Tells the weights in a list of hotwords from the numbers that end its phrases, as in "Route 66"."""

import logging
import re
from collections.abc import Container, Sequence
from typing import NamedTuple

from lvwfst.base.problems import examples, log
from lvwfst.formats.lists.spreadsheet import unquoted, with_point

# The colon of 10:30 is part of a word.
_AFTER_COLON = re.compile(r"(.*?)(?:(?:^| )[:：] ?([^ ]+)|(?<![0-9])[:：] ?([-+.0-9]+))")
_NUMBER = r"[-+]?(?:\d{1,4}(?:[.,．]\d{1,20})?(?:[eE][-+]\d{1,2})?|\.\d{1,20})"
_CELLS = {
    mark: re.compile(rf'("(?:[^"]|"")++"|[^{mark}]++)[{mark}][{mark} ]*+("?)({_NUMBER})\2 ?(?:[{mark}].*)?')
    for mark in ("\t", ";；", "|", ",，")
}
_FIRST_CELL = re.compile(rf'({_NUMBER})[\t,;]("?[^\W\d].*)')
_AT_THE_END = re.compile(rf"(.*?[^\s,=(])(?:,? [(=]? ?|[,=(])({_NUMBER})\)?")
_OTHER_CELL = re.compile(r'([^\t,;"]++)(?:\t|[,;](?![ \d]))(.+)')
_DIGIT = re.compile(r"\d")
_THOUSANDS = re.compile(r"[0-9],[0-9]{3}$")
# The largest numbers that pass for a column of weights with decimals, and for a weight at all
_DECIMAL, _ANY = 20, 100
_FEWEST_WHOLE, _FEWEST_DECIMAL = 3, 2  # The lines that make such a column
_DISTINCT_SHARE = 0.9  # Of its phrases, at the least
_BOTH_WAYS = """Write a weight as in 'jean :3.5', and a phrase that ends in a number between quotes: "Route 66"."""


class Weighted(NamedTuple):
    text: str
    weight: str | None  # As written, but for a decimal comma


def _value(number: str) -> float:
    return float(with_point(number))


def _with_colon(line: str) -> Weighted | None:
    found = _AFTER_COLON.fullmatch(" ".join(line.split())) if ":" in line or "：" in line else None
    return Weighted(found[1], with_point(found[2] or found[3])) if found else None


def _with_cell(line: str, has_commas: bool) -> Weighted | None:
    """`has_commas` says that other lines have their weights after a comma."""
    for mark, cells in _CELLS.items():
        if not (found := cells.fullmatch(line)):
            continue
        text, number = found[1].strip(), found[3]
        # A comma may be the phrase's own: "July 4, 1776", "1,000" and "GPT 3,5".
        if "," in mark and not found[2] and "." not in number:
            is_decimal_comma = text[-1:].isdigit() and not has_commas
            is_prose = line[len(found[1]) + 1] == " " and number.isdigit() and not has_commas
            if is_decimal_comma or is_prose or _THOUSANDS.search(line) or _value(number) > _ANY:
                return None
        return Weighted(unquoted(text), with_point(number))
    found = _FIRST_CELL.fullmatch(line)
    return Weighted(unquoted(found[2]), with_point(found[1])) if found else None


def _are_a_column(ends: Sequence[re.Match[str]]) -> bool:
    """Whether the numbers that end all the lines are weights: small ones with decimals, or a few that repeat."""
    # "Gate 5" beside "Gate 9" shows that they are not.
    if len({end[1] for end in ends}) < _DISTINCT_SHARE * len({end[0] for end in ends}):
        return False
    values = [abs(_value(end[2])) for end in ends]
    if len(ends) >= _FEWEST_WHOLE and 2 * len(set(values)) <= len(values):
        return max(values) <= _ANY
    # Whole numbers that differ, as in "Apollo 8" and "Windows 7", are likelier names.
    has_decimals = any(not end[2].isdigit() for end in ends)
    return has_decimals and len(ends) >= _FEWEST_DECIMAL and max(values) <= _DECIMAL


def _with_cells(lines: dict[int, str], bare_words: int) -> dict[int, Weighted]:
    """Those that have a cell for a weight."""
    with_digits = {number: line for number, line in lines.items() if _DIGIT.search(line)}
    has_commas = any("," in line and _with_cell(line, False) for line in with_digits.values())
    parted = {number: found for number, line in with_digits.items() if (found := _with_cell(line, has_commas))}
    is_column = 2 * len(parted) > len(lines) + bare_words
    for number, line in lines.items() if parted else ():
        if number in parted:
            continue
        if line[-1] in ",;":
            parted[number] = Weighted(unquoted(line.rstrip(",;")), None)
        elif is_column and (cells := _OTHER_CELL.fullmatch(line)):
            # It is a bad weight, and no part of its phrase.
            parted[number] = Weighted(cells[1], cells[2])
    return parted


def _with_numbers_at_the_end(name: str, lines: dict[int, str], total: int) -> dict[int, Weighted]:
    """All of the list's `total` lines, or none. Either way a message says so."""
    plain = {number: " ".join(line.split()) for number, line in lines.items() if _DIGIT.search(line[-2:])}
    ends = {
        at: end for at, line in plain.items() if not _THOUSANDS.search(line) and (end := _AT_THE_END.fullmatch(line))
    }
    if not ends:
        return {}
    where, shown = f"{name}:{min(ends)}", examples((end[0] for end in ends.values()), 3)
    if len(ends) == total and _are_a_column(list(ends.values())):
        log.warning(
            f"{where}: every line ends in a number, which is taken for its weight: {shown}. {_BOTH_WAYS}",
            extra={"kind": "lists with weights after a space"},
        )
        return {number: Weighted(unquoted(end[1]), with_point(end[2])) for number, end in ends.items()}
    log.log(
        logging.WARNING if any(_value(end[2]) <= _ANY for end in ends.values()) else logging.INFO,
        f"{where}: a number at the end is read as words in {len(ends):,} of the phrases: {shown}. {_BOTH_WAYS}",
        extra={"kind": "lists with numbers that may be weights"},
    )
    return {}


def with_weights(
    name: str, lines: Sequence[tuple[int, str]], quoted: Container[int], bare_words: int
) -> list[Weighted]:
    """A number after a colon, or in a cell of its own, is a weight. One after a space is if every line has one.

    `quoted` has the numbers of the lines that stood between quotes, and so are one cell. The list has so many
    `bare_words` beside these lines.
    """
    parted = {number: found for number, line in lines if (found := _with_colon(line))}
    others = {number: line for number, line in lines if number not in parted and number not in quoted}
    parted |= _with_cells(others, bare_words)
    others = {number: line for number, line in others.items() if number not in parted}
    parted |= _with_numbers_at_the_end(name, others, len(lines) + bare_words)
    return [parted.get(number) or Weighted(line, None) for number, line in lines]
