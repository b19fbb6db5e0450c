"""Lists the lattices that a user gives: objects, files, folders or Kaldi's specifiers."""

import os
from collections.abc import Iterable, Iterator

from lvwfst.base.problems import Error, StrPath, wrong_type
from lvwfst.lattice.files import LatticeReader, lattice_paths
from lvwfst.lattice.lattice import Lattice, lattice_of_file

Lattices = Lattice | StrPath | Iterable[Lattice | StrPath]


def lattice_sources(lattices: Lattices, keyword: str) -> list[Lattice | StrPath]:
    """A folder stands for its files, and a result for its lattice."""
    sources: list[Lattice | StrPath] = []
    for item in [lattices] if isinstance(lattices, str) or not isinstance(lattices, Iterable) else lattices:
        if isinstance(item, str | os.PathLike):
            sources += lattice_paths([item])
        elif isinstance(lattice := getattr(item, "lattice", item), Lattice):
            sources.append(lattice)
        else:
            raise wrong_type(keyword, item, "lattices, their files or folders, or results made with lattices=True")
    return sources


def lattices_in(source: Lattice | StrPath, reader: LatticeReader) -> Iterator[Lattice | Error]:
    """A lattice with no path is an `Error` in its place, so that the rest of its archive is not lost."""
    if isinstance(source, Lattice):
        yield source
        return
    for plain in reader.read(source):
        try:
            yield lattice_of_file(source, plain)
        except Error as error:
            yield error
