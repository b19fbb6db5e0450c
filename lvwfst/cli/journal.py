"""Keeps a run's results as they come, so that its output can be written whole at the end, even by a later run.

A journal is JSON lines. Each result has two digests of what it was made from, and a later run takes it only if it
finds the same two. So results of several runs may stand side by side.

    {"lvwfst journal": 2}
    {"id": "one", "setup": "5f1d0c9ab3e27644", "speech": "08c4e1f27d9b35a0", "text": "one the cat ate\\n"}
"""

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from lvwfst.base.files import disk
from lvwfst.base.problems import Error, file_errors

# Every result is safe from a kill at once, and from a power cut once a result comes this much after the last sync.
SYNC_SECONDS = 1.0
_FIRST_BYTES = b'{"lvwfst journal"'
_HEADING = _FIRST_BYTES + b": 2}\n"


class Entry(NamedTuple):
    """One result. Its text stays in the file."""

    id: str
    setup: str | None  # The digest of the graph, the options, and the files that were written beside the result
    speech: str | None  # That of the utterance, and of the model if one scored it
    offset: int
    size: int


class Journal:
    """A file of results, over a `file` that is unbuffered, and open for reading and appending."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        self.name = name
        self.entries: list[Entry] = []
        self._file = file
        self._synced = time.monotonic()
        size = self._read()
        if self.entries:
            file.truncate(size)
        else:
            self.clear()

    def _read(self) -> int:
        """Returns the size of the whole lines. A kill can cut off the last, and a power cut can leave zeros."""
        size = 0
        if not _FIRST_BYTES.startswith(os.pread(self._file.fileno(), len(_FIRST_BYTES), 0).partition(b"\0")[0]):
            raise Error(f"{self.name}: the results would be kept under this name, which is taken. Move that file.")
        with (
            open(self._file.fileno(), "rb", closefd=False) as lines,
            suppress(AttributeError, RecursionError, ValueError),
        ):
            lines.seek(0)
            for line in lines:
                fields = json.loads(line if line.endswith(b"\n") else b"")
                if isinstance(fields.get("id"), str) and isinstance(fields.get("text"), str):
                    self.entries.append(Entry(fields["id"], fields.get("setup"), fields.get("speech"), size, len(line)))
                size += len(line)
        return size

    def _append(self, line: bytes) -> int:
        """Returns the line's offset."""
        with file_errors(self.name, "write"):
            rest = line
            while rest:
                rest = rest[self._file.write(rest) :]
            return self._file.tell() - len(line)

    def sync(self) -> None:
        with file_errors(self.name, "write"):
            disk.sync(self._file.fileno())
        self._synced = time.monotonic()

    def clear(self) -> None:
        with file_errors(self.name, "write"):
            self._file.truncate(0)
        self.entries = []
        self._append(_HEADING)

    def add(self, key: str, text: str, setup: str | None, speech: str | None) -> Entry:
        fields = {"id": key, "setup": setup, "speech": speech, "text": text}
        line = json.dumps(fields, ensure_ascii=False).encode(errors="backslashreplace") + b"\n"
        self.entries.append(Entry(key, setup, speech, self._append(line), len(line)))
        if time.monotonic() - self._synced > SYNC_SECONDS:
            self.sync()
        return self.entries[-1]

    def text_of(self, entry: Entry) -> str:
        return str(json.loads(os.pread(self._file.fileno(), entry.size, entry.offset))["text"])


def _open_locked(path: Path, output: str) -> BinaryIO:
    # It is as private as the output.
    mode = os.stat(output).st_mode & 0o666 | 0o600 if os.path.isfile(output) else 0o666
    while True:
        file = open(path, "a+b", 0, opener=lambda name, flags: os.open(name, flags, mode))  # noqa: SIM115
        is_free = disk.lock(file.fileno()) is not False
        if is_free and disk.is_named(file.fileno(), path):
            return file
        file.close()
        if not is_free:
            raise Error(f"{output}: another run is writing it. Wait for that one to end, or choose another -o.")


@contextmanager
def open_journal(path: Path, output: str) -> Iterator[Journal]:
    """The journal of `output`, for this run alone. One that has no results at the end is removed."""
    with _open_locked(path, output) as file:
        disk.sync_path(path.parent)
        journal = Journal(file, str(path))
        try:
            yield journal
        finally:
            if not journal.entries:
                path.unlink(missing_ok=True)
