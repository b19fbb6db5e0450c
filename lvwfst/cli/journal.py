"""Keeps a run's results as they come, so that its output can be written whole at the end, even by a later run.

A journal is JSON lines, and only grows. A run that does not go on with it adds a heading, after which alone the
results count. So a run that ends before its first result can take its heading back, and has lost nothing.

    {"lvwfst journal": 1, "layout": {"format": "text"}, "settings": {"beam": 12}, "continues": false}
    {"id": "one", "text": "one the cat ate\\n"}
"""

import json
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from lvwfst.formats import disk
from lvwfst.problems import Error, file_errors

# Every result is safe from a kill at once, and from a power cut once a result comes this much after the last sync.
SYNC_SECONDS = 1.0
_MARK = "lvwfst journal"
_FIRST_BYTES = f'{{"{_MARK}"'.encode()


class Heading(NamedTuple):
    layout: Mapping[str, object]  # The options that shape the text. Results of two layouts cannot be joined.
    settings: Mapping[str, object]  # All else that changes a result
    continues: bool = False  # Whether what the output already holds counts too


class _Entry(NamedTuple):
    id: str
    offset: int
    size: int


def open_locked(path: Path, output: str, mode: int) -> BinaryIO:
    while True:
        file = open(path, "a+b", 0, opener=lambda name, flags: os.open(name, flags, mode))  # noqa: SIM115
        is_free = disk.lock(file.fileno()) is not False
        if is_free and disk.is_named(file.fileno(), path):
            return file
        file.close()
        if not is_free:
            raise Error(f"{output}: another run is writing it. Wait for that one to end, or choose another -o.")


class Journal:
    def __init__(self, file: BinaryIO, name: str) -> None:
        """`file` is unbuffered, and open for reading and appending."""
        self._file, self.name, self._synced = file, name, time.monotonic()
        self._entries: list[_Entry] = []
        self.heading: Heading | None = None
        self._found_size = self._read()
        self.found_heading = self.heading
        file.truncate(self._found_size)

    def _read(self) -> int:
        """Returns the size of the whole lines. A kill can cut off the last, and a power cut can leave zeros."""
        size = 0
        if not _FIRST_BYTES.startswith(os.pread(self._file.fileno(), len(_FIRST_BYTES), 0).partition(b"\0")[0]):
            raise Error(f"{self.name}: the results would be kept under this name, which is taken. Move that file.")
        with (
            open(self._file.fileno(), "rb", closefd=False) as lines,
            suppress(LookupError, RecursionError, TypeError, ValueError),
        ):
            lines.seek(0)
            for line in lines:
                fields = json.loads(line if line.endswith(b"\n") else b"")
                if _MARK in fields:
                    self.heading = Heading(dict(fields["layout"]), dict(fields["settings"]), fields["continues"])
                    self._entries = []
                elif isinstance(fields["id"], str) and isinstance(fields["text"], str):
                    self._entries.append(_Entry(fields["id"], size, len(line)))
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

    def start(self, heading: Heading) -> None:
        self.heading, self._entries = heading, []
        self._append(json.dumps({_MARK: 1, **heading._asdict()}).encode() + b"\n")
        self.sync()

    def add(self, key: str, text: str) -> None:
        line = json.dumps({"id": key, "text": text}, ensure_ascii=False).encode(errors="backslashreplace") + b"\n"
        self._entries.append(_Entry(key, self._append(line), len(line)))
        if time.monotonic() - self._synced > SYNC_SECONDS:
            self.sync()

    def take_back(self) -> None:
        """Leaves the journal as this run found it."""
        self._file.truncate(self._found_size)

    def __len__(self) -> int:
        return len(self._entries)

    @property
    def ids(self) -> set[str]:
        return {entry.id for entry in self._entries}

    def texts(self, order: Sequence[str] | None = None) -> Iterator[str]:
        """In the order of those ids, or else as they came."""
        entries = self._entries
        if order is not None:
            by_id = {entry.id: entry for entry in entries}
            entries = [by_id[key] for key in order if key in by_id]
        for entry in entries:
            yield json.loads(os.pread(self._file.fileno(), entry.size, entry.offset))["text"]
