"""Reads the sources' tar archives. It makes no links and keeps no owners, so nothing lands outside its folder."""

import bz2
import gzip
import tarfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path, PurePosixPath

from lvwfst.base.problems import Error, examples, first_line


def files_in(archive: Path, is_wanted: Callable[[str], bool]) -> Iterator[tuple[str, bytes]]:
    """The wanted plain files, by their paths below the archive's one top folder."""
    remedy = "Delete it, and run this again."
    decompressing = bz2.open if archive.suffix == ".bz2" else gzip.open
    try:
        with decompressing(archive) as stream, tarfile.open(fileobj=stream, mode="r|") as members:
            for member in members:
                path = PurePosixPath(member.name)
                if path.is_absolute() or ".." in path.parts:
                    raise Error(f"{archive}: {member.name!r} lies outside the archive's folder. {remedy}")
                name = "/".join(path.parts[1:])
                if member.isfile() and is_wanted(name) and (file := members.extractfile(member)):
                    yield name, file.read()
            # The checksum comes after the last member.
            while stream.read(1 << 20):
                pass
    except (tarfile.TarError, OSError, zlib.error, EOFError) as error:
        raise Error(f"{archive}: it is damaged or cut off ({first_line(error)}). {remedy}") from None


def lacking(archive: Path, what: str) -> Error:
    return Error(f"{archive}: it lacks {what}. Delete it, check LVWFST_MIRROR, and run this again.")


def read_files(archive: Path, *names: str) -> dict[str, bytes]:
    wanted = set(names)
    found = dict(files_in(archive, wanted.__contains__))
    if missing := sorted(wanted - found.keys()):
        raise lacking(archive, examples(missing))
    return found


def copy_files(archive: Path, targets: Mapping[str, Path]) -> None:
    for name, data in read_files(archive, *targets).items():
        targets[name].parent.mkdir(parents=True, exist_ok=True)
        targets[name].write_bytes(data)
