"""What not every file system offers: syncing, locks, and swapping two names."""

import ctypes
import errno
import os
import sys
from contextlib import suppress
from pathlib import Path

from lvwfst.base.problems import StrPath

_CANNOT_SYNC = {errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EBADF, errno.EACCES, errno.EPERM}
_AT_FDCWD = -100
_RENAME_EXCHANGE = 2


def sync(descriptor: int) -> None:
    """Waits for the disk. A file system may be unable to, but a failed write, which may show only here, is an error."""
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise


def sync_path(path: StrPath) -> None:
    """For a folder, this makes the names in it last. One that we may write but not read cannot be synced."""
    with suppress(PermissionError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            sync(descriptor)
        finally:
            os.close(descriptor)


def make_folders(path: StrPath) -> None:
    """Makes a folder and those above it, so that they last."""
    missing = [folder for folder in (Path(path), *Path(path).parents) if not folder.exists()]
    os.makedirs(path, exist_ok=True)
    for folder in missing:
        sync_path(folder.parent)


def lock(descriptor: int) -> bool | None:
    """Takes a lock that ends with the process, however that ends. False if another has it; None if there are none."""
    from filelock import lock_descriptor

    try:
        return lock_descriptor(descriptor, blocking=False)
    except OSError:
        return None


def is_named(descriptor: int, path: StrPath) -> bool:
    """Whoever held a lock before us may have removed the file."""
    with suppress(FileNotFoundError):
        return os.path.samestat(os.fstat(descriptor), os.stat(path))
    return False


def swap(first: StrPath, second: StrPath) -> bool:
    """Exchanges two names in one step, or returns False."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if rename is None:
        return False
    return rename(_AT_FDCWD, os.fsencode(first), _AT_FDCWD, os.fsencode(second), _RENAME_EXCHANGE) == 0
