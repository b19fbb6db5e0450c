"""OpenFst's binary formats, `vector` and `const`, read and written without OpenFst."""

import re
import struct
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from types import ModuleType
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lvwfst.base.files.binary import BinaryReader
from lvwfst.base.files.output import replacing_bytes
from lvwfst.base.problems import Error, StrPath
from lvwfst.formats.fst import _openfst
from lvwfst.formats.fst.arrays import ARC, Fst

# pywrapfst.Fst and pywrapfst.SymbolTable. The module is imported only when needed, as not every system has it.
PyFst: TypeAlias = Any
SymbolTable: TypeAlias = Any

MAGIC = struct.pack("<i", 2125659606)
_INPUT_SYMBOLS, _OUTPUT_SYMBOLS, _ALIGNED = 1, 2, 4
_EXPANDED, _MUTABLE = 1, 2
_CONST_STATE = np.dtype([("final", "<f4"), ("first", "<u4"), ("count", "<u4"), ("epsilons", "<u4", 2)])
_STATES_PER_WRITE = 1 << 20


def require_pywrapfst(purpose: str) -> ModuleType:
    try:
        import pywrapfst
    except ImportError:
        raise Error(
            f"{purpose} needs pywrapfst. Install pynini: from PyPI on Linux x86-64, from conda-forge elsewhere."
        ) from None
    return pywrapfst


def _pieces(fst: Fst, const: bool = False) -> Iterator[bytes | memoryview]:
    names = b"".join(struct.pack("<i", len(name)) + name for name in (b"const" if const else b"vector", b"standard"))
    properties = _EXPANDED if const else _EXPANDED | _MUTABLE
    yield MAGIC + names + struct.pack("<iiQqqq", 2, 0, properties, fst.start, fst.num_states, fst.num_arcs)
    pack = _openfst.pack_const_states if const else _openfst.pack_states
    for first in range(0, fst.num_states, _STATES_PER_WRITE):
        yield pack(fst, first, min(first + _STATES_PER_WRITE, fst.num_states))
    if const:
        yield fst.arcs.view(np.uint8).data


def write_fst(fst: Fst, path: StrPath, const: bool = False) -> None:
    """A `const` FST cannot be edited, and a decoder loads it faster and into less memory."""
    with replacing_bytes(path) as file:
        file.writelines(_pieces(fst, const))


def is_pywrapfst(value: object) -> bool:
    """Whoever made such an object has imported the module, so this need not."""
    return isinstance(value, getattr(sys.modules.get("pywrapfst"), "Fst", ()))


def symbol_table(title: str, names: Sequence[str]) -> SymbolTable:
    """Label n gets names[n], unless that is empty. OpenFst needs distinct names without blanks, so a blank is
    written <space>, and all but the last of equal names get their label appended."""
    table = require_pywrapfst("Making an OpenFst object").SymbolTable(title)
    names = [re.sub(r"[ \t\n]", "<space>", name) for name in names]
    owners = {name: label for label, name in enumerate(names)} | {names[0]: 0}
    for label, name in enumerate(names):
        if name:
            table.add_symbol(name if owners[name] == label else f"{name}~{label}", label)
    return table


def to_pywrapfst(fst: Fst, inputs: SymbolTable | None = None, outputs: SymbolTable | None = None) -> PyFst:
    made = require_pywrapfst("Making an OpenFst object").Fst.read_from_string(b"".join(_pieces(fst)))
    return made.set_input_symbols(inputs).set_output_symbols(outputs)


def from_pywrapfst(fst: PyFst, name: str = "pywrapfst") -> Fst:
    """The arrays are as the object gives them: call `Fst.flaw` before native code sees a user's."""
    return read_fst_from(BinaryReader(name, "OpenFst file", fst.write_to_string()))


def checked(name: StrPath, fst: Fst) -> Fst:
    """For a user's FST with any labels."""
    if flaw := fst.flaw(2**31 - 1, 2**31 - 1):
        raise Error(f"{name}: {flaw}. Mend the step that made it.")
    return fst


def checked_arrays(name: str, fst: PyFst) -> Fst:
    return checked(name, from_pywrapfst(fst, name))


def read_fst(path: StrPath, tables: list[dict[int, bytes]] | None = None, partner: StrPath | None = None) -> Fst:
    """The arrays are as the file gives them: call `Fst.flaw` before native code sees them.

    `tables` gets the symbol tables that the file holds: that of the input, that of the output, both or none.
    """
    return read_fst_from(BinaryReader(path, "OpenFst file", partner=partner), tables)


class Header(NamedTuple):
    kind: str
    arc_type: str
    version: int
    flags: int
    start: int
    states: int
    arcs: int


def read_header(reader: BinaryReader, tables: list[dict[int, bytes]]) -> Header:
    """What follows the magic number. Any symbol tables are appended to `tables`."""
    header = Header(reader.sized_text(), reader.sized_text(), *struct.unpack("<ii8xqqq", reader.take(40)))
    tables += [_read_symbols(reader) for flag in (_INPUT_SYMBOLS, _OUTPUT_SYMBOLS) if header.flags & flag]
    return header


def read_fst_from(reader: BinaryReader, tables: list[dict[int, bytes]] | None = None) -> Fst:
    """The same, for one that may lie inside another file."""
    if reader.remaining < 4 or reader.take(4) != MAGIC:
        raise Error(f"{reader.path}: not an OpenFst binary. Compile text with fstcompile, and unpack gzip first.")
    kind, arc_type, version, flags, start, states, arcs = read_header(reader, [] if tables is None else tables)
    if kind not in ("vector", "const"):
        raise Error(f"{reader.path}: the FST type {kind[:30]!r} is not supported. Run fstconvert --fst_type=vector.")
    if arc_type not in ("standard", "log"):
        raise Error(f"{reader.path}: the arc type {arc_type[:30]!r} is not supported. Run fstmap --map_type=to_std.")
    if kind == "vector":
        fst = _openfst.unpack_states(reader.array("u1", reader.remaining), states)
        return replace(fst, start=start) if fst else reader.fail("it is cut off")

    def aligned(dtype: np.dtype, count: int) -> np.ndarray:
        if version == 1 or flags & _ALIGNED:
            reader.skip(-reader.position % 16)
        return reader.array(dtype, count)

    table = aligned(_CONST_STATE, states)
    offsets = np.r_[0, np.cumsum(table["count"], dtype=np.int64)]
    if (offsets[:-1] != table["first"]).any() or offsets[-1] != arcs:
        reader.fail("its states and arcs do not add up")
    return Fst(start, offsets.astype(np.uint32), aligned(ARC, arcs).copy(), table["final"].copy())


def _read_symbols(reader: BinaryReader) -> dict[int, bytes]:
    reader.skip(4)
    reader.sized_text()
    reader.skip(8)
    table = {}
    for _ in range(reader.integer("i8")):
        entry = reader.take(struct.unpack("<I", reader.take(4))[0] + 8)
        table[int.from_bytes(entry[-8:], "little", signed=True)] = entry[:-8]
    return table
