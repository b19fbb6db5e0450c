"""Tells the weights in a list of hotwords from the numbers that end its phrases, as in "Route 66"."""

import logging
import re
from collections.abc import Container, Sequence
from typing import NamedTuple

from lvwfst.formats.spreadsheet import QUOTED
from lvwfst.problems import examples, log

# The colon of 10:30 is part of a word.
_AFTER_COLON = re.compile(r"(.*?)(?:(?:^| )[:：] ?([^ ]+)|(?<![0-9])[:：] ?([-+.0-9]+))")
_NUMBER = r"[-+]?(?:[0-9]{1,4}(?:[.,][0-9]{1,20})?|\.[0-9]{1,20})"
_CELLS = {
    mark: re.compile(rf'("(?:[^"]|"")++"|[^{mark}]++)[{mark}][{mark} ]*+("?)({_NUMBER})\2 ?(?:[{mark}].*)?')
    for mark in ("\t", ";；", "|", ",，")
}
_BEFORE_TAB = re.compile(rf"({_NUMBER})\t(.*[^\W\d].*)")
_AT_THE_END = re.compile(rf"(.*?[^\s,=(])(?:,? [(=]? ?|[,=(])({_NUMBER})\)?")
_THOUSANDS = re.compile(r"[0-9],[0-9]{3}$")
# The largest numbers that pass for a column of whole weights, for one with decimals, and for a weight at all
_WHOLE, _DECIMAL, _ANY = 10, 20, 100
_FEWEST_WHOLE, _FEWEST_DECIMAL = 3, 2  # The lines that make such a column
_BOTH_WAYS = """Write a weight as in 'jean :3.5', and a phrase that ends in a number between quotes: "Route 66"."""


class Weighted(NamedTuple):
    text: str
    weight: str | None  # As written, but for a decimal comma


def _value(number: str) -> float:
    return float(number.replace(",", "."))


def _unquoted(text: str) -> str:
    found = QUOTED.fullmatch(text)
    return found[1].replace('""', '"') if found else text


def _with_colon(line: str) -> Weighted | None:
    found = _AFTER_COLON.fullmatch(" ".join(line.split())) if ":" in line or "：" in line else None
    return Weighted(found[1], (found[2] or found[3]).replace(",", ".")) if found else None


def _with_cell(line: str, has_commas: bool) -> Weighted | None:
    """`has_commas` says that other lines have their weights after a comma."""
    if found := _BEFORE_TAB.fullmatch(line):
        return Weighted(_unquoted(found[2]), found[1].replace(",", "."))
    for mark, cells in _CELLS.items():
        if not (found := cells.fullmatch(line)):
            continue
        text, number = found[1].strip(), found[3]
        # A comma may be the phrase's own: "July 4, 1776", "1,000" and "GPT 3,5".
        if "," in mark and not found[2] and "." not in number:
            is_decimal_comma = text[-1:].isdigit() and not has_commas
            is_prose = line[len(found[1]) + 1] == " " and not has_commas and _value(number) > _DECIMAL
            if is_decimal_comma or is_prose or _THOUSANDS.search(line) or _value(number) > _ANY:
                return None
        return Weighted(_unquoted(text), number.replace(",", "."))
    return None


def _are_a_column(ends: Sequence[re.Match[str]]) -> bool:
    """Whether the numbers that end all the lines are weights. "Gate 5" beside "Gate 9" shows that they are not."""
    if len({end[1] for end in ends}) < len({end[0] for end in ends}):
        return False
    largest = max(abs(_value(end[2])) for end in ends)
    if any(not end[2].isdigit() for end in ends):
        return len(ends) >= _FEWEST_DECIMAL and largest <= _DECIMAL
    return len(ends) >= _FEWEST_WHOLE and largest <= _WHOLE


def with_weights(name: str, lines: Sequence[tuple[int, str]], quoted: Container[int]) -> list[Weighted]:
    """A number after a colon, or in a cell of its own, is a weight. One after a space is if every line has one.

    `quoted` has the numbers of the lines that stood between quotes, and so are one cell.
    """
    has_commas = any("," in line and _with_cell(line, False) for _, line in lines)
    parted, ends = [], {}
    for place, (number, line) in enumerate(lines):
        found = _with_colon(line)
        if found is None and number not in quoted and any(map(str.isdigit, line)):
            found = _with_cell(line, has_commas)
            if found is None and not _THOUSANDS.search(line) and (end := _AT_THE_END.fullmatch(" ".join(line.split()))):
                ends[place] = end
        parted.append(found or Weighted(line.rstrip(",;") if has_commas else line, None))
    if not ends:
        return parted
    where, shown = f"{name}:{lines[min(ends)][0]}", examples((end[0] for end in ends.values()), 3)
    if len(ends) == len(lines) and _are_a_column(list(ends.values())):
        log.warning(
            f"{where}: every line ends in a small number, which is taken for its weight: {shown}. {_BOTH_WAYS}",
            extra={"kind": "lists with weights after a space"},
        )
        return [Weighted(_unquoted(end[1]), end[2].replace(",", ".")) for end in ends.values()]
    log.log(
        logging.WARNING if any(_value(end[2]) <= _ANY for end in ends.values()) else logging.INFO,
        f"{where}: a number at the end is read as words in {len(ends):,} of the phrases: {shown}. {_BOTH_WAYS}",
        extra={"kind": "lists with numbers that may be weights"},
    )
    return parted
