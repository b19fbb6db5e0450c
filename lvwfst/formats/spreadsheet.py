"""Lexicons and lists as a spreadsheet exports them: in cells, which may be quoted."""

import csv
import re

from lvwfst.problems import Error, StrPath

# A word and what ends its cell. Neither the comma of 1,000 nor the quote of "close-quote is a spreadsheet's.
_FIRST_CELL = re.compile(r'"(?:[^"]|"")+"([,;\t])|[^\s",;]+(;|(?<![0-9]),|,(?![0-9]{3}))(?= ?[^\s,;])')
_QUOTED = re.compile(r'"((?:[^"]|"")++)"')


def without_cells(path: StrPath, lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Numbered lines with blanks in the place of the cells' marks, if every line has those. Others stay as they are."""
    marks = set()
    for _, line in lines:
        if not (found := _FIRST_CELL.match(line)):
            return lines
        marks.add(found[1] or found[2])
    if len(marks) != 1:
        return lines
    (mark,), plain = marks, []
    for number, line in lines:
        try:
            cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True, strict=True))
        except csv.Error:
            cells = []
        if not cells or len(cells[0].split()) != 1:
            raise Error(f"{path}:{number}: expected one word in the first cell, and then its phones. Mend the line.")
        plain.append((number, "\t".join(cells).strip()))
    return plain


def single_column(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Numbered lines without empty cells at their ends, and without the quotes that are a spreadsheet's.

    It quotes all cells, or those that hold one of its marks. Other quotes belong to the text, as in a title.
    """
    if all(line[-1] in ",;" for _, line in lines):
        lines = [(number, cell) for number, line in lines if (cell := line.rstrip(",; "))]
    quoted = {number: found[1] for number, line in lines if (found := _QUOTED.fullmatch(line))}
    if len(quoted) < len(lines):
        quoted = {number: cell for number, cell in quoted.items() if re.search('[,;"]', cell)}
    return [(number, quoted[number].replace('""', '"') if number in quoted else line) for number, line in lines]
