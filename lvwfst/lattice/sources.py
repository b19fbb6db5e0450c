"""Lists the lattices that a user gives: objects, files or folders."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from lvwfst.formats.symbols import SymbolSource
from lvwfst.lattice.files import lattice_paths
from lvwfst.lattice.lattice import Lattice, read_lattices
from lvwfst.problems import StrPath, wrong_type

Lattices = Lattice | StrPath | Iterable[Lattice | StrPath]


def lattice_sources(lattices: Lattices, keyword: str) -> list[Lattice | Path]:
    """A folder stands for its files, and a result for its lattice."""
    sources: list[Lattice | Path] = []
    for item in [lattices] if isinstance(lattices, str) or not isinstance(lattices, Iterable) else lattices:
        if isinstance(item, str | os.PathLike):
            sources += lattice_paths([item])
        elif isinstance(lattice := getattr(item, "lattice", item), Lattice):
            sources.append(lattice)
        else:
            raise wrong_type(keyword, item, "lattices, their files or folders, or results made with lattices=True")
    return sources


def lattices_in(
    source: Lattice | Path, acoustic_scale: float | None, words: SymbolSource | None, encoding: str | None
) -> Iterator[Lattice]:
    return iter([source]) if isinstance(source, Lattice) else read_lattices(source, acoustic_scale, words, encoding)
