"""Kaldi's phones.txt, and the lists in phones/ that say what each phone is."""

import os
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.files.text import text_lines
from lvwfst.base.problems import Error, StrPath, examples
from lvwfst.formats.fst.symbols import as_list, read_symbol_table
from lvwfst.formats.kaldi.transitions import MAX_PHONES

# A phone's place in a word, as word_boundary.int names it and as the end of its name does. The order is that of the
# places in lvwfst/acoustic/hmm/units.py: bit 0 begins a word and bit 1 ends one.
PLACE_NAMES = ("internal", "begin", "end", "singleton", "nonword")
SUFFIXES = ("_I", "_B", "_E", "_S")
NONWORD, NO_PLACE = 4, -1
WORD_BOUNDARY = Path("phones", "word_boundary.int")


@dataclass(frozen=True)
class PhoneTable:
    names: Sequence[str]  # By Kaldi's number, with <eps> and the disambiguation symbols
    places: np.ndarray  # int32, likewise. All are NO_PLACE where phones do not depend on their position.
    is_silence: np.ndarray  # uint8, likewise: silence and noise

    @property
    def phones(self) -> list[int]:
        """The numbers of the true phones."""
        return [number for number, name in enumerate(self.names) if number and name and not name.startswith("#")]

    @property
    def has_places(self) -> bool:
        return bool((self.places != NO_PLACE).any())

    def plain_name(self, phone: int) -> str:
        """AH for AH_B."""
        name, place = self.names[phone], self.places[phone]
        return name.removesuffix(SUFFIXES[place]) or name if NO_PLACE < place < NONWORD else name


def check_same_phones(path: StrPath, listed: Iterable[int], partner: StrPath, phones: Iterable[int]) -> None:
    if odd := sorted(set(listed) ^ set(phones)):
        raise Error(
            f"{path} and {partner} disagree: only one has the phones {examples(odd)}. "
            "Use the lang folder that the model was trained with, and check that neither is cut off."
        )


def places_by_phone(path: StrPath, phones: Collection[int], partner: StrPath) -> np.ndarray:
    """int32, by phone: from a word_boundary.int that must list just the `phones` of `partner`."""
    places = {}
    for number, line in text_lines(path, always_utf8=True):
        match = re.fullmatch(rf"([0-9]{{1,5}})\s+({'|'.join(PLACE_NAMES)})", line)
        if not match:
            raise Error(f"{path}:{number}: {examples([line])} is not a phone's number and its place. Mend the line.")
        places[int(match[1])] = PLACE_NAMES.index(match[2])
    check_same_phones(path, places, partner, phones)
    return np.array([places.get(phone, NO_PLACE) for phone in range(max(phones) + 1)], np.int32)


def _places_by_name(names: Sequence[str]) -> list[int] | None:
    """Position-dependent phones come in fours, and silence has a fifth with no suffix. None for any other phones."""
    marked = {name for name in names if name.endswith(SUFFIXES)}
    if not marked or marked != {name[:-2] + suffix for name in marked for suffix in SUFFIXES}:
        return None
    return [SUFFIXES.index(name[-2:]) if name in marked else NONWORD for name in names]


def read_phone_list(path: StrPath, table: StrPath, phones: Sequence[int]) -> list[int]:
    """Numbers, one a line or with colons between, each of which must be among the `phones` of `table`."""
    known, listed = {str(phone): phone for phone in phones}, []
    for number, line in text_lines(path, always_utf8=True):
        for field in line.replace(":", " ").split():
            if field not in known:
                raise Error(f"{path}:{number}: {examples([field])} is no phone of {table}. Take both from one folder.")
            listed.append(known[field])
    return listed


def read_phone_table(path: Path) -> PhoneTable:
    """`path` is a phones.txt. What phones/ beside it does not say follows from the names."""
    names = as_list(read_symbol_table(path, MAX_PHONES + 100_000))
    table = PhoneTable(names, np.full(len(names), NO_PLACE, np.int32), np.zeros(len(names), np.uint8))
    if not (phones := table.phones) or len(set(names) - {""}) < len(names) - names.count(""):
        raise Error(f"{path}:1: it lists no phone, or one twice. Give the phones.txt that the model was trained with.")
    if os.path.isfile(boundaries := path.parent / WORD_BOUNDARY):
        table.places[: phones[-1] + 1] = places_by_phone(boundaries, phones, path)
    elif places := _places_by_name([names[phone] for phone in phones]):
        table.places[phones] = places
    silences = path.parent / "phones" / "silence.csl"
    if os.path.isfile(silences) and (listed := read_phone_list(silences, path, phones)):
        table.is_silence[listed] = True
    else:
        nonwords = {names[phone] for phone in phones if table.places[phone] == NONWORD}
        table.is_silence[[phone for phone in phones if table.plain_name(phone) in nonwords]] = True
    return table


def places_beside(
    folders: Sequence[Path], phones: Collection[int], model: StrPath
) -> tuple[np.ndarray | None, PhoneTable | None]:
    """Each phone's place, and the table of phones, from the first folder that tells. `phones` are those of `model`."""
    for folder in folders:
        if os.path.isfile(path := folder / "phones.txt"):
            with text_encoding(None):
                table = read_phone_table(path)
            check_same_phones(path, table.phones, model, phones)
            return table.places if table.has_places else None, table
        if os.path.isfile(path := folder / WORD_BOUNDARY):
            return places_by_phone(path, phones, model), None
    return None, None
