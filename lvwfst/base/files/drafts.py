"""Unfinished files and folders: their names, whose they are, and their removal.

A draft is hidden beside its target, as .NAME.lvwfst-XXXXXXXX.partial. Its process holds a lock on it, which the system
drops however the process ends. So a draft that can be locked is a killed run's, and the next run to write in that
folder removes it. A folder's lock is on a file inside it, since NFS shares the locks of files only.
"""

import os
import re
import secrets
import shutil
import tempfile
import time
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from lvwfst.base.files import disk

# Without locks, only its age tells that a draft is abandoned.
ABANDONED_SECONDS = 7 * 24 * 3600
# A folder may get a million lattices, so a process lists one with more names than this only once.
_LARGE_FOLDER = 1000
_NAME_LETTERS = 40
_LOCK = "lock"
_SET_ASIDE = "old"
_DRAFT_NAME = re.compile(r"\..*\.lvwfst-[0-9a-f]{8}\.partial", re.DOTALL)

_own: dict[Path, int] = {}  # Each with the id of its process, which a forked child does not share
_large_folders: set[Path] = set()


@contextmanager
def draft_of(target: Path, is_folder: bool = False, mode: int = 0o777) -> Iterator[tuple[Path, int]]:
    """An empty file and a descriptor for writing it, or a folder to work in.

    Whatever still has its name at the end of the block is removed.
    """
    remove_abandoned(target)
    while True:
        path = _new_name(target)
        _own[path] = os.getpid()
        descriptor = None
        try:
            descriptor = _new_folder(path, mode) if is_folder else _new_file(path, mode)
            # Until it is locked, another run may take it for abandoned.
            if descriptor is not None and disk.lock(descriptor) is not False and path.exists():
                yield path, descriptor
                return
        finally:
            if descriptor is not None:
                os.close(descriptor)
            _remove_own(path)


def _new_name(target: Path) -> Path:
    return target.with_name(f".{target.name[:_NAME_LETTERS]}.lvwfst-{secrets.token_hex(4)}.partial")


def _new_file(path: Path, mode: int) -> int:
    return os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, mode & 0o666)


def _new_folder(path: Path, mode: int) -> int | None:
    path.mkdir(mode)
    with suppress(FileNotFoundError, FileExistsError):
        return _new_file(path / _LOCK, mode)
    return None


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A private folder among the temporary files, which is removed as a draft is."""
    with draft_of(Path(tempfile.gettempdir(), "scratch"), is_folder=True, mode=0o700) as (path, _):
        yield path


class LastingScratch:
    """A scratch folder that lasts as long as this object."""

    def __init__(self) -> None:
        stack = ExitStack()
        self.path = stack.enter_context(scratch_folder())
        weakref.finalize(self, stack.close)


def set_aside(target: Path, draft: Path) -> None:
    """Moves `target` into a folder's draft. It is put back when that is removed, unless its place has been taken."""
    (draft / _SET_ASIDE).mkdir()
    target.rename(draft / _SET_ASIDE / target.name)


def set_aside_copies(target: Path) -> list[Path]:
    """Where `target` lies, if it has been set aside."""
    real = Path(os.path.realpath(target))
    with suppress(OSError):
        drafts = filter(_DRAFT_NAME.fullmatch, os.listdir(real.parent))
        places = (real.with_name(name) / _SET_ASIDE / real.name for name in drafts)
        return list(filter(os.path.isdir, places))
    return []


def _claimed(path: Path) -> Path:
    """Renames a draft that is to be removed. Whoever still writes it can then never put half of it in place."""
    return path.rename(_new_name(path))


def _remove(path: Path) -> None:
    if not path.is_dir():
        path.unlink()
        return
    for kept in path.glob(f"{_SET_ASIDE}/*"):
        if not os.path.lexists(path.with_name(kept.name)):
            kept.rename(path.with_name(kept.name))
    shutil.rmtree(path, ignore_errors=True)


def _remove_own(path: Path) -> None:
    if _own.get(path) == os.getpid():
        with suppress(OSError):
            _remove(_claimed(path))
    _own.pop(path, None)


def remove_own() -> None:
    """For a process that is about to end without leaving its blocks."""
    for path in list(_own):
        _remove_own(path)


def remove_abandoned(target: Path) -> None:
    """Removes what killed runs have left in the folder of `target`. What cannot be removed is no reason to fail."""
    with suppress(OSError):
        names = [] if target.parent in _large_folders else os.listdir(target.parent)
        if len(names) > _LARGE_FOLDER:
            _large_folders.add(target.parent)
        for path in map(target.with_name, filter(_DRAFT_NAME.fullmatch, names)):
            with suppress(OSError):
                if path not in _own and not path.is_symlink():
                    _remove_unless_locked(path)


def _remove_unless_locked(path: Path) -> None:
    age = time.time() - path.stat().st_mtime
    flags = os.O_RDWR | os.O_NOFOLLOW | os.O_NONBLOCK
    # A run that was killed at once has not made its folder's lock.
    descriptor = os.open(path / _LOCK, flags | os.O_CREAT, 0o666) if path.is_dir() else os.open(path, flags)
    try:
        is_free = disk.lock(descriptor)
        if not (age > ABANDONED_SECONDS if is_free is None else is_free):
            return
        path = _claimed(path)
    finally:
        os.close(descriptor)
    _remove(path)
