"""Names for the labels of H, C, L and G, and comparing two symbol tables."""

from collections.abc import Sequence

import numpy as np

from lvwfst.acoustic.hmm.units import ALONE, BEGINS, BETWEEN, ENDS, INSIDE, NUM_PLACES, Hmms, Units
from lvwfst.compiler.openfst.hmm import TiedStates
from lvwfst.formats.fst.arrays import EPSILON
from lvwfst.formats.fst.openfst import SymbolTable

# As in Kaldi. The marks of an HMM have the same numbers as these places.
_SUFFIXES = {INSIDE: "_I", BEGINS: "_B", ENDS: "_E", ALONE: "_S", BETWEEN: ""}


def auxiliary_names(count: int) -> list[str]:
    return ["#end", *(f"#{number}" for number in range(count - 1))]


def _plain_names(units: Units) -> list[str]:
    """Two tokens may have one name, as where they differed in their normal form."""
    firsts = {name: at for at, name in reversed(list(enumerate(units.names)))}
    return [(name or "<blank>") + ("" if firsts[name] == at else f"/{at}") for at, name in enumerate(units.names)]


def phone_names(units: Units) -> list[str]:
    """Of each phone in each place, such as N_B."""
    return [name + _SUFFIXES[place] for place in range(NUM_PLACES) for name in _plain_names(units)]


def _marked_names(units: Units, phones: np.ndarray, marks: np.ndarray) -> list[str]:
    """Where nothing marks the start of a word, an HMM without marks may lie there as well as inside."""
    names = _plain_names(units)
    suffixes = _SUFFIXES | ({} if (units.hmms.marks & BEGINS).any() else {INSIDE: ""})
    return [names[phone] + suffixes.get(mark, "") for phone, mark in zip(phones.tolist(), marks.tolist(), strict=True)]


def _with_columns_if_needed(names: list[str], hmms: Hmms) -> list[str]:
    if len(set(names)) == len(names):
        return names
    return [f"{name}:{'-'.join(map(str, row))}" for name, row in zip(names, hmms.columns.tolist(), strict=True)]


def hmm_names(units: Units) -> list[str]:
    """Such as OW_E:3563-3619-3652: the phone, and the score column of each state."""
    return _with_columns_if_needed(_marked_names(units, units.hmms.phones, units.hmms.marks), units.hmms)


def state_names(units: Units, tied: TiedStates) -> list[str]:
    """Such as OW_E.2:3652: the phone, the state's position in its HMM, and its score column."""
    names = _marked_names(units, tied.phones, tied.hmms.marks)
    if tied.positions.any():
        names = [f"{name}.{position}" for name, position in zip(names, tied.positions.tolist(), strict=True)]
    return _with_columns_if_needed(names, tied.hmms)


def used_labels(labels: np.ndarray) -> list[int]:
    """Without epsilon. No label may be negative."""
    is_dense = labels.max(initial=0) < 1 << 26
    distinct = np.flatnonzero(np.bincount(labels)) if is_dense else np.unique(labels)
    return distinct[distinct != EPSILON].tolist()


def first_difference(labels: Sequence[int], one: SymbolTable, other: SymbolTable) -> int | None:
    """The first of the labels that the tables name differently."""
    if one.labeled_checksum() == other.labeled_checksum():
        return None
    return next((label for label in labels if one.find(label) != other.find(label)), None)


def shown(table: SymbolTable, label: int) -> str:
    return repr(table.find(label)[:60]) if table.member(label) else "missing"
