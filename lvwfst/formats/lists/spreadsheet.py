"""Lexicons and lists, as plain text or as a spreadsheet exports them. Either way, tabs part the cells of a line."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from lvwfst.base.files.compression import plain_suffix
from lvwfst.base.files.text import NumberedLines, given_strings, text_lines
from lvwfst.base.problems import Error, StrPath, examples

MAX_TITLE_LINES = 3
QUOTED = re.compile(r'"((?:[^"]|"")++)"')
# Where a comma is the decimal mark, Excel parts cells with semicolons. Of equals, the first counts.
_DELIMITERS = "\t;,"
_SAMPLE_LINES = 500
_HEADER = re.compile(
    r"(?:(?:hot ?|key ?|head)?words?|phrases?|terms?|names?|entry|spelling|orthography|graphemes?)"
    r"(?: ?[\t,;]+ ?(?:pronunciations?|pron|phones|phonemes|ipa|transcription|probability|prob|weights?|boost|score))+"
    r"(?:[\t,;].*)?",
    re.IGNORECASE,
)


def is_spreadsheet(path: StrPath) -> bool:
    return plain_suffix(path) in (".csv", ".tsv")


def _cells(line: str, delimiter: str) -> list[str]:
    """There are none if a quote is left open."""
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return []


def list_lines(path: StrPath, *, one_column: bool = False) -> Iterator[tuple[int, str]]:
    """As `text_lines`, but the cells of a .csv or .tsv lose their quotes, and get tabs between them.

    With `one_column`, a row of several filled cells is one value that holds the delimiter, and stays as it is.
    """
    lines = text_lines(path)
    return _rows(path, lines, one_column) if is_spreadsheet(path) else lines


def _delimiter_of(lines: list[str]) -> str:
    """The one that parts the most lines. Where most lines are words without any, a comma is the text's own."""
    parted = {one: sum(len(_cells(line, one)) > 1 for line in lines) for one in _DELIMITERS}
    best = max(parted, key=parted.__getitem__)
    return best if parted[best] >= sum(" " in line and best not in line for line in lines) else "\t"


def _rows(path: StrPath, lines: Iterator[tuple[int, str]], one_column: bool) -> Iterator[tuple[int, str]]:
    sample = list(islice(lines, _SAMPLE_LINES))
    delimiter = _delimiter_of([line for _, line in sample if not line.startswith("#")])
    for number, line in chain(sample, lines):
        if not line.strip(delimiter + ' "'):
            continue
        cells = _cells(line, delimiter)
        row = "\t".join(cell.replace("\t", " ") for cell in cells).strip()
        # Between tabs, a lone quote is the text's own, as X-SAMPA's stress mark is.
        is_plain = len(cells) == 1 or line.startswith(";;;") or (delimiter == "\t" and not cells)
        if is_plain or (one_column and "\t" in row):
            yield number, line
        elif cells and cells[0].strip():
            yield number, row
        else:
            raise Error(f"{path}:{number}: expected a word in the first cell, and no quote left open. Mend the line.")


def numbered_lines(keyword: str, lines: object, wanted: str) -> NumberedLines:
    """Strings that stand in a file's place, as `list_lines` would give them."""
    return tidy_lines(enumerate(given_strings(keyword, lines, wanted), 1))


def tidy_lines(lines: Iterable[tuple[int, str]]) -> NumberedLines:
    """Those that are not blank, in NFC, with one space between words and a tab between cells."""
    tidy = ((at, "\t".join([" ".join(cell.split()) for cell in line.strip().split("\t")])) for at, line in lines)
    return [(number, unicodedata.normalize("NFC", line)) for number, line in tidy if line]


def refuse_unread_cells(path: StrPath, lines: NumberedLines, row: re.Pattern[str]) -> None:
    """A CSV under another name would be misread. `row` matches the start of a line that looks like one of its rows."""
    sample = lines[:_SAMPLE_LINES]
    rows = [(number, line) for number, line in sample if row.match(line)]
    if 2 * len(rows) > len(sample) and not is_spreadsheet(path):
        number, line = rows[0]
        raise Error(
            f"{path}:{number}: {examples([line])} looks like a spreadsheet's row. "
            "Give it in a file whose name ends in .csv, or use tabs in the place of the commas or semicolons."
        )


def without_header(lines: NumberedLines) -> NumberedLines:
    """The lines without a first row that names the columns, and without any title above that."""
    for place, (_, line) in enumerate(lines[: 1 + MAX_TITLE_LINES]):
        if _HEADER.fullmatch(line.replace('"', "")):
            return lines[place + 1 :]
    return lines


def unquoted(cell: str) -> str:
    found = QUOTED.fullmatch(cell)
    return found[1].replace('""', '"') if found else cell


def without_quotes(lines: NumberedLines) -> NumberedLines:
    """Quotes go if all lines have them, or if they hold a comma, a semicolon or a quote. Others are a title's own."""
    are_all_quoted = all(QUOTED.fullmatch(line) for _, line in lines)
    return [
        (number, unquoted(line) if are_all_quoted or re.search('[,;"]', line[1:-1]) else line) for number, line in lines
    ]


def with_point(number: str) -> str:
    """For `float`, which takes no decimal comma."""
    return re.sub("[,．]", ".", number)
