"""The values of slots: for each slot a list, or a file with one value a line."""

import os
import re
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import NamedTuple

from lvwfst.base.files.text import given_lines
from lvwfst.base.problems import Error, OptionError, StrPath, examples, for_caller, log, wrong_type
from lvwfst.formats.lists.spreadsheet import list_lines, refuse_unread_cells, without_quotes

MAX_VALUES = 100_000
MAX_VALUE_LETTERS = 1000
# A slot stands in an LM or a grammar as a word with this before its name.
SLOT_SIGN = "$"
# For each slot's name, a file or its lines
Slots = Mapping[str, StrPath | Iterable[str]]
_NAME = re.compile(r"[^\W\d][\w-]*")
_WITH_EMPTY_CELL = re.compile(".*[,;]$")


class SlotList(NamedTuple):
    slot: str
    source: str  # For messages
    values: tuple[str, ...]  # As written. Each is there once.


def slot_option() -> str:
    """The flag is given once for each slot, so it is singular."""
    return for_caller("`slots`", "--slot")


def slot_name(given: object) -> str:
    """Takes a name also as an LM or a grammar writes it."""
    if not isinstance(given, str):
        raise wrong_type("slots", given, "the name of each slot as a string")
    name = given[1:-1] if given.startswith("<") and given.endswith(">") else given.removeprefix(SLOT_SIGN)
    if not _NAME.fullmatch(name):
        raise OptionError(
            f"{slot_option()}: {examples([given])} is no name. Use a letter, and then letters, digits, _ or -."
        )
    return name


def slot_names(given: object) -> list[str]:
    if not isinstance(given, Iterable | None):
        raise wrong_type("slots", given, "a list of names")
    return list(dict.fromkeys(map(slot_name, [given] if isinstance(given, str) else given or ())))


def slot_lists(slots: Slots | None) -> tuple[SlotList, ...]:
    if slots is None:
        return ()
    if not isinstance(slots, Mapping):
        raise wrong_type("slots", slots, "a dict with a list of values or a file for each slot")
    return tuple(_slot_list(slot_name(name), source) for name, source in slots.items())


def _slot_list(slot: str, source: StrPath | Iterable[str]) -> SlotList:
    if isinstance(source, str | os.PathLike):
        name = str(source)
        entries = (entry for entry in list_lines(source, one_column=True) if entry[1][0] != "#")
        lines = without_quotes(list(islice(entries, MAX_VALUES + 1)))
        refuse_unread_cells(source, lines, _WITH_EMPTY_CELL)
    else:
        name = f"slots[{slot!r}]"
        lines = list(enumerate(given_lines("slots", source, "a file or a list of strings"), 1))
    values = {}
    for count, (number, line) in enumerate(lines):
        if count == MAX_VALUES or len(line) > MAX_VALUE_LETTERS:
            raise Error(
                f"{name}:{number}: a slot takes at most {MAX_VALUES:,} values, each of {MAX_VALUE_LETTERS:,} letters. "
                "Write one a line, and compile a longer list into the grammar."
            )
        values[" ".join(line.split())] = True
    if not values and isinstance(source, str | os.PathLike):
        log.warning(f"{name}: there are no values here, so the slot {slot!r} stays empty. Write one a line.")
    return SlotList(slot, name, tuple(filter(None, values)))
