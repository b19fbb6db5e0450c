"""Parts a lexicon's lines into their columns: a word, perhaps numbers, and a pronunciation.

A tab ends the word, which may thus hold spaces. In a line without one, any blank does.
"""

import re
from itertools import chain, takewhile
from typing import NamedTuple

import numpy as np

from lvwfst.base.files.text import NumberedLines
from lvwfst.base.problems import Error, StrPath, examples
from lvwfst.formats.lists.spreadsheet import MAX_TITLE_LINES, with_point
from lvwfst.lexicon import ipa

NOTE = re.compile(r"\s#(\s|$).*")
FRACTION = re.compile(r"[-+]?(\d*[.．]\d+|\d,\d+|\d+\.|\d+(?=e))(e[-+]?\d+)?", re.IGNORECASE)
_NUMBER = re.compile(rf"{FRACTION.pattern}|[0-9]+", re.IGNORECASE)
# As in "'m 1.0", where a space stands for the tab
_WORD_AND_PROBABILITY = re.compile(r"(\S+) +((?:0?\.\d+|1\.0+)(?: +[\d.]+)*+)")
_WORDS_AND_SLASH = re.compile(r"(\S.*?) (/\S.*)")
_REMARK = re.compile(r"(?<!\S)(?:[A-Za-z]{4,}|[A-Z]{3}|[0-9]{3,})(?!\S)")
_TITLE = re.compile(r"(?=.* [A-Za-z][a-z]{3})[^\t,;/]++[,;]*+|# .*[a-z]{4}.*")
_LINES_BELOW_TITLE = 500  # That are looked at
# The pronunciation's probability, that of silence after it, and the factors for silence and for none before it
MAX_NUMBERS = 4


class Rows(NamedTuple):
    words: list[str]
    fields: list[list[str]]  # What follows each word, parted at blanks
    number_cells: dict[int, int]  # By row: how many of those are numbers that tabs set apart from the phones


def without_title(lines: NumberedLines) -> NumberedLines:
    """Without the first lines, if they are plain words after a # or above a table."""
    top = list(takewhile(lambda entry: _TITLE.fullmatch(entry[1]), lines[:MAX_TITLE_LINES]))
    below = [line for _, line in lines[len(top) : _LINES_BELOW_TITLE]]
    is_table = any(all(mark in line for line in below) for mark in "\t,;")
    if not top or not below or not (is_table or all(line[0] == "#" for _, line in top)):
        return lines
    used = set(re.split(r"[\s,;]", " ".join(below)))
    return [entry for entry in top if used.issuperset(entry[1].split()[1:])] + lines[len(top) :]


def rows_of(path: StrPath, lines: NumberedLines) -> Rows:
    words: list[str] = []
    fields = []
    tabbed = {}
    for _, line in lines:
        if "#" in line:
            line = NOTE.sub("", line).rstrip()
        word, *rest = line.split()
        if "\t" in line:
            tabbed[len(words)] = _cells(line)
        elif line[-1] == "/" and (found := _WORDS_AND_SLASH.fullmatch(line)) and ipa.is_enclosed(found[2]):
            tabbed[len(words)] = _cells("\t".join(found.groups()))
        words.append(word)
        fields.append(rest)
    rows = Rows(words, fields, {})
    if tabbed:
        _part_at_tabs(path, lines, rows, tabbed)
    return rows


def _cells(line: str) -> list[str]:
    cells = [cell for cell in map(str.strip, line.split("\t")) if cell]
    if " " in cells[0] and (found := _WORD_AND_PROBABILITY.fullmatch(cells[0])):
        return [*found.groups(), *cells[1:]]
    return cells


def _part_at_tabs(path: StrPath, lines: NumberedLines, rows: Rows, tabbed: dict[int, list[str]]) -> None:
    """Changes `rows`, which were parted at all blanks. `tabbed` has the cells of those with a tab."""
    stray = _rows_with_stray_tabs(path, lines, rows, tabbed)
    # The cells that follow the word and its numbers, where there are several
    later = {}
    for row, cells in tabbed.items():
        if len(cells) > 2 and len(own := _after_numbers(cells[1:])) > 1:
            later[row] = own
    if _end_in_remarks(later):
        for row, (_, *remarks) in later.items():
            del rows.fields[row][-len(" ".join(remarks).split()) :]
            del tabbed[row][-len(remarks) :]
        later = {}
    continued = _rows_with_tabs_in_words(path, lines, tabbed, later)
    for row, cells in tabbed.items():
        if row not in stray:
            parts = " ".join(cells[:-1] if row in continued else cells[:1]).split()
            rows.words[row] = " ".join(parts)
            del rows.fields[row][: len(parts) - 1]
    if len(later) == len(continued):
        rows.number_cells.update({row: len(cells) - 2 for row, cells in tabbed.items() if row not in continued})
    extra = {row: cells[-1] for row, cells in later.items() if row not in continued and " " in cells[0]}
    # Where tabs part phones, lines differ in their numbers of cells, and many have a tab after their first phone.
    lone_firsts = sum(" " not in cells[0] for cells in later.values())
    if extra and (len(set(map(len, later.values()))) == 1 or 10 * lone_firsts < len(later)):
        raise Error(
            f"{path}:{lines[min(extra)][0]}: a column with {examples(extra.values(), 3)} follows the phones. "
            "Remove it, or if it holds more phones, put a space in the place of its tab."
        )


def _end_in_remarks(later: dict[int, list[str]]) -> bool:
    """Whether whole pronunciations are followed by columns such as a part of speech or a count."""
    whole = [cells for cells in later.values() if " " in cells[0] or ipa.is_transcription(cells[0])]
    phones = set(" ".join(cells[0] for cells in whole).split())
    remarks = (_REMARK.search(" ".join(cells[1:])) for cells in whole)
    return 2 * sum(found is not None and found[0] not in phones for found in remarks) > len(whole)


def _after_numbers(cells: list[str]) -> list[str]:
    """The last cell is always kept, as phones may be numbers."""
    for place, cell in enumerate(cells[:-1]):
        if rest := [field for field in cell.split() if not _NUMBER.fullmatch(field)]:
            return [" ".join(rest), *cells[place + 1 :]]
    return cells[-1:]


def _rows_with_stray_tabs(path: StrPath, lines: NumberedLines, rows: Rows, tabbed: dict[int, list[str]]) -> set[int]:
    """Those such as `cat K AE<tab>T`, whose first cell would have at least as many words as there are phones."""
    doubtful, too_short = {}, []
    for row, cells in tabbed.items():
        words = cells[0].split()
        phone_count = len(rows.fields[row]) - len(words) + 1
        if len(words) > 1 and phone_count <= len(words) and not ipa.is_transcription(cells[-1]):
            doubtful[row] = words[1:]
        if (row in doubtful and phone_count < len(words)) or (words[0][0] == "/" and ipa.is_enclosed(cells[0])):
            too_short.append(row)
    if 2 * len(too_short) > len(rows.words):
        raise Error(
            f"{path}:{lines[too_short[0]][0]}: on most lines the phones seem to stand before the tab. "
            "Write the word, a tab, and then its phones."
        )
    if not doubtful:
        return set()
    phones = set(chain.from_iterable(own for row, own in enumerate(rows.fields) if row not in tabbed))
    return {row for row, parts in doubtful.items() if phones.issuperset(parts)}


def _rows_with_tabs_in_words(
    path: StrPath, lines: NumberedLines, tabbed: dict[int, list[str]], later: dict[int, list[str]]
) -> set[int]:
    """Those such as `new<tab>york<tab>n u j ɔ ɹ k`, which come of making each line's first blank a tab."""
    middles = {
        row: " ".join(cells[:-1])
        for row, cells in later.items()
        if len(cells) == len(tabbed[row]) - 1 and (" " in cells[-1] or ipa.is_transcription(cells[-1]))
    }
    if not middles:
        return set()
    phones = set(" ".join(cells[-1] for cells in tabbed.values()).split())
    foreign = [text for text in middles.values() if any(len(one) > 1 and one not in phones for one in text.split())]
    # Where tabs part phones, they do so in lines without any space too.
    if 2 * len(foreign) <= len(later):
        return set()
    if len(middles) == len(lines) or 10 * len(set(foreign)) < len(foreign):
        raise Error(
            f"{path}:{lines[min(middles)][0]}: a column with {examples(dict.fromkeys(foreign), 3)} stands between the "
            "words and their phones. Remove it, or join it to the word with a space."
        )
    return set(middles)


def take_numbers(rows: Rows) -> np.ndarray | None:
    """Removes the numbers from the start of each row's fields.

    Returns:
        float64 [rows, MAX_NUMBERS], with NaN for those that a row lacks; or None if no row has any.
    """
    firsts = {fields[0] for fields in rows.fields if fields}
    if not any(map(_NUMBER.fullmatch, firsts)):
        return None
    leading = [list(takewhile(_NUMBER.fullmatch, fields[:MAX_NUMBERS])) for fields in rows.fields]
    takes_whole_numbers = _are_whole_numbers_probabilities(rows, leading)
    table = np.full((len(leading), MAX_NUMBERS), np.nan)
    for row, numbers in enumerate(leading):
        if not numbers:
            continue
        count = rows.number_cells.get(row, 0)
        if not count or count < len(numbers):
            count = max(count, _count_without_cells(numbers, takes_whole_numbers))
        count = min(count, len(numbers))
        table[row, :count] = [float(with_point(number)) for number in numbers[:count]]
        del rows.fields[row][:count]
    return table


def _are_whole_numbers_probabilities(rows: Rows, leading: list[list[str]]) -> bool:
    """Of those that no tab sets apart. A bare 1 is a phone in X-SAMPA, and a tone in other alphabets."""
    firsts = {row: numbers[0] for row, numbers in enumerate(leading) if numbers}
    fractions = set(filter(FRACTION.fullmatch, set(firsts.values())))
    if not fractions:
        return len(firsts) == len(leading) and set(firsts.values()) == {"1"}
    in_line = [first for row, first in firsts.items() if not rows.number_cells.get(row)]
    if 2 * sum(first == "1" or first in fractions for first in in_line) > len(leading):
        return True
    later = set(chain.from_iterable(fields[1:] for fields in rows.fields))
    return not any(map(str.isdigit, later | (set(firsts.values()) - {"0", "1"})))


def _count_without_cells(numbers: list[str], takes_whole_numbers: bool) -> int:
    """How many of a row's leading numbers are no phones. A probability of silence always has a point."""
    is_fraction = [FRACTION.fullmatch(number) is not None for number in numbers]
    if any(is_fraction[1:]):
        return MAX_NUMBERS if len(numbers) == MAX_NUMBERS else 1 + max(np.flatnonzero(is_fraction).tolist())
    return int(is_fraction[0] or (takes_whole_numbers and numbers[0] in ("0", "1")))
