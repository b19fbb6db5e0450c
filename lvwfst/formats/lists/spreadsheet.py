"""Lexicons and lists as a spreadsheet exports them: in cells, which may be quoted."""

import csv
import re
from collections.abc import Iterable, Mapping
from typing import Any

from lvwfst.base.files.text import given_lines
from lvwfst.base.problems import Error, StrPath

# A word and what ends its cell. Neither the comma of 1,000 nor the quote of "close-quote is a spreadsheet's.
_FIRST_CELL = re.compile(r'"(?:[^"]|"")+"([,;\t])|[^\s",;]+(;|(?<![0-9]),|,(?![0-9]{3}))(?= ?[^\s,;])')
_WORD_AND_NO_CELL = re.compile(r"[^\s\"]\S*+\s[^,;]*+|[^\t,;\"]*+\t.*")
_HEADER = re.compile(
    r'"?(?:(?:hot ?|key ?|head)?words?|phrases?|terms?|names?|entry|spelling|orthography|graphemes?)"?'
    r'(?: ?[\t,;]+ ?"?(?:pronunciations?|pron|phones|phonemes|ipa|transcription'
    r'|probability|prob|weights?|boost|score)"?)+'
    r"(?:[\t,;].*)?",
    re.IGNORECASE,
)
MAX_TITLE_LINES = 3
QUOTED = re.compile(r'"((?:[^"]|"")++)"')


def with_point(number: str) -> str:
    """For `float`, which takes no decimal comma."""
    return re.sub("[,．]", ".", number)


def without_header(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Numbered lines without a first row that names the columns, and without any title above that."""
    for place, (_, line) in enumerate(lines[: 1 + MAX_TITLE_LINES]):
        if _HEADER.fullmatch(line):
            return lines[place + 1 :]
    return lines


def without_cells(path: StrPath, lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Numbered lines with tabs in the place of the cells' marks, if the lines are cells. Others stay as they are."""
    marks, others = set(), []
    for _, line in lines:
        if found := _FIRST_CELL.match(line):
            marks.add(found[1] or found[2])
        elif _WORD_AND_NO_CELL.fullmatch(line):
            return lines
        else:
            others.append(line)
    if len(marks) != 1:
        return lines
    (mark,), plain = marks, []
    # A first cell may hold spaces, or stand alone.
    if not all(mark in line or len(line.split()) == 1 for line in others):
        return lines
    for number, line in lines:
        try:
            cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True, strict=True))
        except csv.Error:
            cells = [""]
        if cells[0].strip():
            plain.append((number, "\t".join(cells).strip()))
        elif line.strip(mark + ' "'):
            raise Error(f"{path}:{number}: expected a word in the first cell, and then its phones. Mend the line.")
    return plain


def single_column(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Numbered lines without empty cells at their ends, and without the quotes that are a spreadsheet's.

    It quotes all cells, or those that hold one of its marks. Other quotes belong to the text, as in a title.
    """
    if all(line[-1] in ",;" for _, line in lines):
        lines = [(number, cell) for number, line in lines if (cell := line.rstrip(",; "))]
    quoted = {number: found[1] for number, line in lines if (found := QUOTED.fullmatch(line))}
    if len(quoted) < len(lines):
        quoted = {number: cell for number, cell in quoted.items() if re.search('[,;"]', cell)}
    return [(number, quoted[number].replace('""', '"') if number in quoted else line) for number, line in lines]


def numbered_lines(keyword: str, lines: object, wanted: str) -> list[tuple[int, str]]:
    """Strings that stand in a file's place, as `text_lines` would give them: their tabs still part cells."""
    listed: list[Any] = (
        list(lines) if isinstance(lines, Iterable) and not isinstance(lines, bytes | Mapping) else [lines]
    )
    plain = given_lines(keyword, listed, wanted)
    kept = (
        "\t".join(given_lines(keyword, line.strip().split("\t"), wanted)) if "\t" in line else text
        for line, text in zip(listed, plain, strict=True)
    )
    return [(number, line) for number, line in enumerate(kept, 1) if line]
