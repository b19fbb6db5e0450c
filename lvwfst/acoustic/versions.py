"""Tells a loaded model from another that has since taken its name."""

import os
import re
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

from lvwfst.base.files.digests import file_digest
from lvwfst.base.problems import Error, StrPath, file_errors


def matching_files(place: StrPath, pattern: str = ".*") -> list[Path]:
    """Those of a folder whose names match, or the one file that `place` is."""
    if os.path.isfile(place):
        return [Path(place)]
    return sorted(path for path in Path(place).glob("*") if re.fullmatch(pattern, path.name) and os.path.isfile(path))


class FileVersion:
    """The state of a model's files, which it notes just before it reads them.

    `find` lists those on which its scores depend. Its folder may also hold logs and results, which change freely.
    """

    def __init__(self, name: str, find: Callable[[], list[Path]]) -> None:
        self._name = name
        self._find = find
        self._first_stamp = self._stamp()

    def _stamp(self) -> list[tuple[int, int, int]]:
        """It changes whenever a file is written or replaced, and takes no reading."""
        with file_errors(self._name):
            statuses = [path.stat() for path in self._find() if path.exists()]
        return [(status.st_ino, status.st_size, status.st_ctime_ns) for status in statuses]

    def require_unchanged(self) -> None:
        """For what is read only at first use, and must not be another model's by then."""
        if self._stamp() != self._first_stamp:
            raise Error(f"{self._name}: its files have changed since it was loaded. Load it again.")

    @cached_property
    def digests(self) -> list[tuple[str, str | None]]:
        """Each file's name, and the digest of its content."""
        digests = [(path.name, file_digest(path)) for path in self._find()]
        self.require_unchanged()
        return digests
