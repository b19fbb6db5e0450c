"""Writes files and folders so that neither a failure nor a kill nor a power cut leaves half of one.

Each is written as a draft, synced, and renamed into place. Then the folder that holds the new name is synced.
"""

import errno
import io
import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TextIO

from lvwfst.base.files import disk, drafts
from lvwfst.base.files.compression import compressing, compression_named
from lvwfst.base.problems import StrPath, file_errors, log

_DESCRIPTOR_NAMES = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")
# As for a file that is mounted into a container, or is in a folder that is not ours
_CANNOT_RENAME = (errno.EBUSY, errno.EXDEV, errno.EACCES, errno.EPERM, errno.EROFS)


def is_written_directly(path: StrPath) -> bool:
    """Devices and pipes are. A redirected /dev/stdout looks like a file, but the shell may be appending to it."""
    return os.path.abspath(path).startswith(_DESCRIPTOR_NAMES) or (os.path.exists(path) and not os.path.isfile(path))


def has_no_room_beside(target: Path) -> bool:
    """Whether the file may be written, but nothing else in its folder."""
    return os.access(target, os.W_OK) and not os.access(target.parent, os.W_OK)


def _put_in_place(draft: Path, target: Path) -> None:
    try:
        draft.replace(target)
    except OSError as error:
        if error.errno not in _CANNOT_RENAME or not os.access(target, os.W_OK):
            raise
        log.warning(f"{target}: it cannot be replaced in one step, so it is overwritten. A kill would cut it off.")
        shutil.copyfile(draft, target)
        disk.sync_path(target)
    else:
        disk.sync_path(target.parent)


@contextmanager
def replacing_bytes(path: StrPath) -> Iterator[BinaryIO]:
    """Opens a draft, which takes the place of `path` if the block ends well. Links are followed, and modes kept."""
    with file_errors(path, "write"), ExitStack() as stack:
        if is_written_directly(path):
            yield stack.enter_context(open(path, "ab"))
            return
        place = target = Path(os.path.realpath(path))
        if has_no_room_beside(target):
            place = stack.enter_context(drafts.scratch_folder()) / target.name
        draft, descriptor = stack.enter_context(drafts.draft_of(place))
        # After a kill, the next run must be able to write the draft, to try its lock.
        with suppress(OSError):
            draft.chmod(target.stat().st_mode | stat.S_IWUSR)
        # A wrapper may close this file, but the descriptor and its lock must last until the rename.
        with open(descriptor, "wb", closefd=False) as file:
            yield file
        with suppress(OSError):
            shutil.copymode(target, draft)
        disk.sync(descriptor)
        _put_in_place(draft, target)


@contextmanager
def replacing(path: StrPath) -> Iterator[TextIO]:
    """The same for UTF-8 text. A name that ends in .gz, .bz2, .xz or .zst is compressed."""
    with replacing_bytes(path) as file, ExitStack() as stack:
        compression = compression_named(path)
        sink = stack.enter_context(compressing(file, compression)) if compression else file
        yield stack.enter_context(io.TextIOWrapper(sink, encoding="utf-8", newline="\n"))


@contextmanager
def replacing_folder(path: StrPath) -> Iterator[Path]:
    """An empty folder to fill with files, which takes the place of `path` and all in it if the block ends well."""
    with file_errors(path, "write"):
        target = Path(os.path.realpath(path))
        disk.make_folders(target.parent)
        with drafts.draft_of(target, is_folder=True) as (draft, _):
            (new := draft / "new").mkdir()
            with suppress(OSError):
                new.chmod(target.stat().st_mode | 0o700)
            yield new
            for written in (*new.iterdir(), new):
                disk.sync_path(written)
            if not target.exists():
                new.rename(target)
            elif not disk.swap(new, target):
                drafts.set_aside(target, draft)
                new.rename(target)
            disk.sync_path(target.parent)


@contextmanager
def adding_files(path: StrPath, main: str) -> Iterator[Path]:
    """An empty folder to fill. If the block ends well, its files move into `path`, beside whatever else is there.

    That takes several steps, so the file `main` is away meanwhile: it never stands beside the files of another.
    """
    folder = Path(path)
    with file_errors(path, "write"):
        disk.make_folders(folder)
        with drafts.draft_of(folder / main, is_folder=True) as (draft, _):
            (new := draft / "new").mkdir()
            yield new
            names = [file.relative_to(new) for file in new.rglob("*") if file.is_file()]
            for name in names:
                with suppress(OSError):
                    shutil.copymode(folder / name, new / name)
                disk.sync_path(new / name)
                disk.make_folders((folder / name).parent)
            (folder / main).unlink(missing_ok=True)
            disk.sync_path(folder)
            for name in sorted(names, key=lambda name: name == Path(main)):
                _put_in_place(new / name, folder / name)
