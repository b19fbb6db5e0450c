"""OpenFst's text symbol tables, such as words.txt."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from lvwfst.base.files.output import replacing
from lvwfst.base.files.text import text_blocks
from lvwfst.base.problems import Error, StrPath, examples, wrong_type

MAX_LABEL = 50_000_000
# A pywrapfst.SymbolTable yields pairs of label and name.
SymbolSource = StrPath | Sequence[str] | Iterable[tuple[int, str]]
_FIELD = re.compile(r"[^ \t]+")
_SOUND_LINE = re.compile(r"^([^ \t\n]+)[ \t]([0-9]{1,18})$", re.MULTILINE)


def table_lines(path: StrPath, verbatim: bool = False) -> Iterator[tuple[int, str, list[str]]]:
    """Each line's number, text and fields. Only spaces and tabs part fields, as other white space can be a symbol."""
    lines = (line for block in text_blocks(path, verbatim=verbatim) for line in block[:-1].split("\n"))
    for number, line in enumerate(lines, 1):
        yield number, line, _FIELD.findall(line)


def read_symbol_table(path: StrPath, max_label: int = 2**63 - 1) -> dict[int, str]:
    """The name of each label."""
    text, names = "".join(text_blocks(path)), dict[int, str]()
    # A sound table of a million words is read in one go. Any other is read by the line, to find its fault.
    pairs = _SOUND_LINE.findall(text)
    if len(sound := {int(label): name for name, label in pairs}) == text.count("\n") > 0 and max(sound) <= max_label:
        return sound
    for number, line in enumerate(text[:-1].split("\n"), 1):
        fields = _FIELD.findall(line)
        if not line.strip():
            continue
        if len(fields) != 2 or not re.fullmatch(r"[0-9]{1,18}", fields[1]):
            raise Error(f"{path}:{number}: {examples([line.strip()])} is not a word and its number. Mend the line.")
        if int(fields[1]) > max_label:
            raise Error(f"{path}:{number}: a word's number lies from 0 to {max_label:,}. Renumber the words.")
        if names.setdefault(int(fields[1]), fields[0]) != fields[0]:
            raise Error(f"{path}:{number}: the number {fields[1]} already has another word. Give each its own.")
    if not names:
        raise Error(f"{path}:1: the table is empty. Give the one that the graph or model was built with.")
    return names


def as_list(names: Mapping[int, str]) -> list[str]:
    """A label that the table skips gets an empty name."""
    listed = [""] * (max(names, default=0) + 1)
    for label, name in names.items():
        listed[label] = name
    return listed


def read_symbols(path: StrPath) -> list[str]:
    return as_list(read_symbol_table(path, MAX_LABEL))


def symbols_of(words: SymbolSource) -> list[str]:
    """Each label's name, from a words.txt, a list, or a `pywrapfst.SymbolTable`."""
    if isinstance(words, str | os.PathLike):
        return read_symbols(words)
    if hasattr(words, "available_key") and words.available_key() <= MAX_LABEL + 1:
        return as_list(dict(words))  # type: ignore[arg-type]
    if isinstance(words, Sequence) and words and all(isinstance(word, str) for word in words):
        return list(words)
    raise wrong_type("words", words, f"a words.txt, a list of words or a symbol table, with up to {MAX_LABEL:,} labels")


def _without_blanks(name: str) -> str:
    return "_".join(_FIELD.findall(name)) if " " in name or "\t" in name else name


def write_symbols(path: StrPath, names: Sequence[str]) -> None:
    """The format has no quoting, so the blanks in a name become underscores."""
    with replacing(path) as file:
        file.writelines(f"{_without_blanks(name)} {label}\n" for label, name in enumerate(names) if name)
