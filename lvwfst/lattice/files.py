"""Finds, reads and writes lattice files, and checks what they hold before native code sees it."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from numbers import Real
from pathlib import Path

from lvwfst.base.files.binary import BinaryReader
from lvwfst.base.files.compression import byte_blocks, plain_name
from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.files.output import replacing
from lvwfst.base.files.text import text_lines
from lvwfst.base.problems import (
    Error,
    OptionError,
    StrPath,
    file_errors,
    for_caller,
    option,
    require_choice,
    require_path,
)
from lvwfst.base.word import is_frame_shift
from lvwfst.corpus.kaldi_tables import archive_entries
from lvwfst.formats.fst.symbols import SymbolSource
from lvwfst.formats.kaldi.specifiers import Specifier, as_file, stream_name
from lvwfst.formats.lattice import kaldi as kaldi_lattice
from lvwfst.formats.lattice.slf import read_slf, starts_slf, write_slf
from lvwfst.formats.lattice.word_links import SUFFIXES, WordLinks
from lvwfst.lattice import kaldi
from lvwfst.lattice.kaldi_folder import Surroundings, write_companions
from lvwfst.lattice.ordering import in_order

# As Kaldi's decode.sh names the archive of each job
_JOB_ARCHIVE = re.compile(r"lat(?:\.([0-9]{1,9}))?\.gz|lat\.([0-9]{1,9})")


def write_lattice(lattice: WordLinks, path: StrPath, format: str) -> None:
    require_choice("format", format, SUFFIXES)
    if format == "kaldi":
        write_companions(lattice, path)
    with replacing(path) as file:
        (write_slf if format == "slf" else kaldi_lattice.write_kaldi_lattice)(file, lattice)


def is_lattice_name(path: StrPath) -> bool:
    name = os.fspath(path)
    has_suffix = plain_name(name.lower()).endswith(tuple(SUFFIXES.values()))
    return has_suffix or bool(_JOB_ARCHIVE.fullmatch(os.path.basename(name)))


def _place_in_folder(path: Path) -> tuple[int, str]:
    job = _JOB_ARCHIVE.fullmatch(path.name)
    return int(job[1] or job[2] or 0) if job else 0, path.stem


def lattice_paths(paths: Sequence[StrPath]) -> list[StrPath]:
    """A folder stands for its files."""
    found: list[StrPath] = []
    for path in paths:
        with file_errors(path):
            inside = sorted(Path(path).iterdir(), key=_place_in_folder) if os.path.isdir(path) else None
        chosen = list(filter(is_lattice_name, inside or ()))
        if inside is not None and not chosen:
            how = for_caller("`Lattice.save`", f"`lvwfst decode --lattices {path}`")
            raise Error(f"{path}: no .slf or .lat file here, and no lat.1.gz. Make some with {how}.")
        found += chosen or [path]
    return found


@dataclass(frozen=True)
class LatticeReader:
    """Its fields are the keywords of `rescore`."""

    acoustic_scale: float | None = None
    words: SymbolSource | None = None
    encoding: str | None = None
    transitions: StrPath | None = None
    frame_shift: float | None = None
    allow_pipes: bool = False
    needs_times: bool = True
    needs_scale: bool = True  # Otherwise a lattice whose scale is unknown gets Kaldi's usual one.
    _folders: dict[Path | None, Surroundings] = field(default_factory=dict)

    def __post_init__(self) -> None:
        scale, shift = self.acoustic_scale, self.frame_shift
        if scale is not None and not (isinstance(scale, Real) and 1e-6 <= scale <= 1e6):
            raise OptionError(f"{option('acoustic_scale', scale)}: give a number from 1e-06 to 1e+06.")
        if shift is not None and not is_frame_shift(shift):
            raise OptionError(f"{option('frame_shift', shift)}: give the seconds of a frame, such as 0.03.")
        if self.transitions is not None:
            require_path("transitions", self.transitions, "Kaldi's final.mdl")

    def read(self, source: StrPath) -> Iterator[WordLinks]:
        """Each lattice of a file or a specifier, with its nodes in order from the start to the end."""
        kind, target = Specifier.of(source, self.allow_pipes) or ("ark", os.fspath(source))
        folder = Path(target).parent if os.path.isfile(target) else None
        around = self._folders.setdefault(folder, Surroundings(folder, self.words, self.transitions, self.encoding))
        name = stream_name(target)
        with as_file(target) as path:
            for plain in self._listed(path) if kind == "scp" else self._parsed(path, around):
                scale = self.acoustic_scale or plain.acoustic_scale
                plain = replace(plain, acoustic_scale=scale or kaldi.scale_of(name, plain, around, self.needs_scale))
                if plain.alignment is None:
                    yield in_order(name, plain)
                else:
                    yield kaldi.finished(name, plain, around, self.frame_shift, self.needs_times)

    def _listed(self, path: str) -> Iterator[WordLinks]:
        with text_encoding(self.encoding):
            entries = list(archive_entries(Path(path)))
        for key, archive, offset in entries:
            reader = BinaryReader(archive, "archive of lattices")
            reader.skip(offset)
            yield kaldi_lattice.read_binary_lattice(reader, key)

    def _parsed(self, path: str, around: Surroundings) -> Iterator[WordLinks]:
        if kaldi_lattice.starts_binary_lattices(next(byte_blocks(path), b"")):
            return kaldi_lattice.read_binary_lattices(path, b"".join(byte_blocks(path)))
        with text_encoding(self.encoding):
            rest = text_lines(path)
        first = list(islice(rest, 1))
        if not first:
            raise Error(f"{path}:1: the file is empty. Give a lattice in SLF or in one of Kaldi's forms.")
        lines = chain(first, rest)
        if starts_slf(first[0][1]):
            return iter([read_slf(path, lines)])
        return kaldi_lattice.read_text_lattices(path, lines, None if self.words is None else around.table)
