"""The Sphinx model definition, text or binary: which senones each phone has in each context."""

from dataclasses import dataclass

import numpy as np

from lvwfst.base.files.binary import BinaryReader, starts_with
from lvwfst.base.files.text import text_lines
from lvwfst.base.problems import Error, StrPath

POSITION_LETTERS = "ibes"  # Inside, beginning, end of a word, and a single phone
MAX_PHONES = 255
MAX_STATES = 16
_ENTRY = np.dtype([("sequence", "i4"), ("matrix", "i4"), ("context", "u1", 4)])


@dataclass(frozen=True)
class ModelDefinition:
    """One row per phone, in the order of `phones`, then one per triphone."""

    phones: list[str]
    is_filler: np.ndarray  # bool [phones]
    contexts: np.ndarray  # [rows, 4]: word position, phone, left, right; a plain phone's row gives the phone alone
    senones: np.ndarray  # [rows, states]
    matrices: np.ndarray  # [rows]: which transition matrix
    num_senones: int


def read_mdef(path: StrPath) -> ModelDefinition:
    definition = _read_binary(path) if starts_with(path, b"BMDF", b"FDMB") else _read_text(path)
    phones, senones = len(definition.phones), definition.senones
    if not (
        len(set(definition.phones)) == phones
        and 0 <= senones.min() <= senones.max() < definition.num_senones
        and definition.matrices.min() >= 0
        and definition.contexts[:, 0].max() < len(POSITION_LETTERS)
        and definition.contexts[:, 1:].max() < phones
    ):
        raise Error(f"{path}: a phone is repeated, or a number is out of range. Copy the model again from its source.")
    return definition


def _check_size(path: StrPath, phones: int, states: int) -> None:
    if phones > MAX_PHONES or states > MAX_STATES:
        raise Error(
            f"{path}: {phones:,} phones of {states:,} states, and at most {MAX_PHONES} of {MAX_STATES} are supported. "
            "Use another model."
        )


def _read_binary(path: StrPath) -> ModelDefinition:
    reader = BinaryReader(path, "Sphinx model definition")
    reader.byte_order = "<" if reader.take(4) == b"BMDF" else ">"
    if (version := reader.integer()) != 1:
        reader.fail(f"it has format version {version}, and only 1 is known")
    reader.sized_text()
    phones, rows, states, _, num_senones, _, sequences, _, tree_nodes = reader.sizes(9)
    reader.skip(4)
    if not states:
        raise Error(f"{path}: phones with differing numbers of states are not supported. Use another model.")
    _check_size(path, phones, states)
    if not 0 < phones <= rows:
        reader.fail(f"it claims {phones:,} phones")
    start = reader.position
    names = [reader.until(b"\0").decode("utf-8", "replace") for _ in range(phones)]
    # The tree only indexes the entries, which name their own contexts.
    reader.skip((start - reader.position) % 4 + 8 * tree_nodes)
    entries = reader.array(_ENTRY, rows)
    reader.skip(4)
    table = reader.array("u2", sequences * states).reshape(sequences, states).astype(np.int32)
    if not 0 <= entries["sequence"].min() <= entries["sequence"].max() < sequences:
        reader.fail("a phone names a senone sequence that does not exist")
    contexts = entries["context"].astype(np.int32)
    is_filler = contexts[:phones, 0] != 0
    contexts[:phones] = 0
    contexts[:phones, 1] = np.arange(phones)
    senones = table.take(entries["sequence"], axis=0)
    return ModelDefinition(names, is_filler, contexts, senones, entries["matrix"].astype(np.int32), num_senones)


def _read_text(path: StrPath) -> ModelDefinition:
    header: dict[str, int] = {}
    phones: dict[str, int] = {}
    is_filler: list[bool] = []
    rows: list[list[int]] = []
    number = 1
    for number, line in text_lines(path, always_utf8=True):
        fields = line.split()
        if line.startswith("#") or line == "0.3":
            continue
        try:
            if len(fields) == 2:
                header[fields[1]] = int(fields[0])
                continue
            phone, left, right, position, attribute, *numbers, end = fields
            if left == "-" and len(rows) == len(phones):
                context = [0, phones.setdefault(phone, len(phones)), 0, 0]
                is_filler.append(attribute == "filler")
            else:
                context = [list(POSITION_LETTERS).index(position), phones[phone], phones[left], phones[right]]
            rows.append(context + list(map(int, numbers)))
            if end != "N" or len(numbers) < 2 or len(rows[-1]) != len(rows[0]) or max(map(abs, rows[-1])) >= 1 << 31:
                raise ValueError
        except (ValueError, KeyError):
            raise Error(
                f"{path}:{number}: expected 'phone left right position attribute matrix senones... N', "
                "with known phones and the same number of states on each line. Mend the line."
            ) from None
    if not rows or (len(phones), len(rows) - len(phones)) != (header.get("n_base"), header.get("n_tri")):
        raise Error(f"{path}:{number}: the phones do not add up to n_base and n_tri. Copy the model again.")
    table = np.array(rows, np.int32)
    _check_size(path, len(phones), table.shape[1] - 5)
    senones = header.get("n_tied_state", 0)
    return ModelDefinition(list(phones), np.array(is_filler), table[:, :4], table[:, 5:], table[:, 4], senones)
