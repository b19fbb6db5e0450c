"""Writes a lexicon's lines so that they are read back as they were meant."""

import math
from itertools import zip_longest

from lvwfst.base.problems import Error, StrPath, examples
from lvwfst.lexicon.reading import LexiconFile, parse_lexicon


def lexicon_line(word: str, phones: str, probability: str = "") -> str:
    """It has spaces alone, as Kaldi's lexicons do, unless its word has some or its first phone is a number."""
    needs_tabs = " " in word or phones.partition(" ")[0].isdigit()
    return ("\t" if needs_tabs else " ").join(filter(None, [word, probability, phones]))


def lexicon_lines(path: StrPath, file: LexiconFile) -> list[str]:
    """Lines that `parse_lexicon` reads as these entries. They have probabilities if any has one, or if that helps."""
    entries = [(word, " ".join(phones), f"{math.exp(-cost):#.6g}") for word, phones, cost in file.entries()]
    if not file.costs.any():
        lines = [lexicon_line(word, phones) for word, phones, _ in entries]
        if not _first_misread(lines, file):
            return lines
    lines = [lexicon_line(*entry) for entry in entries]
    if misread := _first_misread(lines, file):
        raise Error(f"{path}: it would not be read back as it is: {misread}. Rename the word or its phones.")
    return lines


def _first_misread(lines: list[str], file: LexiconFile) -> str | None:
    try:
        again = list(parse_lexicon("line", enumerate(lines, 1)).entries())
    except Error as error:
        return str(error).partition(". ")[0]
    pairs = zip_longest(lines, file.entries(), again, fillvalue=("",))
    return next((examples([line]) for line, entry, read in pairs if entry[:2] != read[:2]), None)
