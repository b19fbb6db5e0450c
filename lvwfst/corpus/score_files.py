"""NumPy's and Kaldi's files of frame scores, and Kaldi's of audio. Nothing here unpickles or runs what it reads."""

import os
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from itertools import chain
from typing import IO, NamedTuple

import numpy as np

from lvwfst.audio.source import Source
from lvwfst.audio.wave import is_placeholder
from lvwfst.base.problems import Error, StrPath, file_errors, first_line
from lvwfst.formats.kaldi.io import BINARY_MARK
from lvwfst.formats.transcripts import as_id

_RETRIES = 5
MAX_KEY_BYTES = 4096
ARCHIVE_HEAD_BYTES = MAX_KEY_BYTES + 100
# A key, and a matrix in binary or as text, or a recording
_ARCHIVE_START = re.compile(
    rb"[^\x00- ]+ (\x00B[FDC]M[23]? |\s*\[\s+(-?[0-9][0-9.e+-]*\s+){2}|(?P<audio>RIFF[\s\S]{4}WAVE|AUDIO[\x01-\x08]))"
)
# Kaldi lets a range pass the last row by this much, since segments are timed in seconds.
_ROWS_BEYOND = 3
_SPAN = r"(?:([0-9]{1,9}):([0-9]{1,9})|:)"
_RANGE = re.compile(rf"{_SPAN}(?:,{_SPAN})?")


@contextmanager
def _reading(path: StrPath, kind: str) -> Iterator[None]:
    """NumPy, zipfile and kaldiio tell of damage with exceptions of every type."""
    try:
        with file_errors(path), np.errstate(all="ignore"):
            yield
    except (Error, BrokenPipeError):
        raise
    except Exception as error:
        if isinstance(error, EOFError) and "end-of-stream" in str(error):
            raise Error(f"{path}: this compressed file is cut off. Copy it again from its source.") from None
        reason = "it holds objects or is another kind of file" if "pickle" in str(error) else first_line(error)[:100]
        raise Error(f"{path}: cannot read it as {kind} ({reason}). Write the scores again, as floats.") from None


def _retried(read: Callable[[], np.ndarray]) -> np.ndarray:
    """NumPy parses a header with `ast`, which in Python 3.11.7 fails now and then if two threads use it at once.

    A lock would hold up all threads while one waits for a slow file.
    """
    for _ in range(_RETRIES):
        with suppress(SystemError):
            return read()
    return read()


def read_npy(path: StrPath) -> np.ndarray:
    with _reading(path, "a NumPy array"):
        return _retried(lambda: np.lib.format.open_memmap(path, mode="r"))


def npz_keys(path: StrPath) -> list[str]:
    with _reading(path, "a NumPy archive"), zipfile.ZipFile(path) as archive:
        return [name.removesuffix(".npy") for name in archive.namelist()]


@lru_cache(2)
def _open_npz(path: str, stamp: object) -> zipfile.ZipFile:
    """It stays open, as a long list of members is slow to read. `stamp` tells it from a file that takes its place."""
    return zipfile.ZipFile(path)


def read_npz(path: StrPath, key: str) -> np.ndarray:
    with _reading(f"{path}:{as_id(key)}", "a NumPy array"):
        status = os.stat(path)
        archive = _open_npz(str(path), (status.st_ino, status.st_size, status.st_ctime_ns))
        return _retried(lambda: np.lib.format.read_array(archive.open(f"{key}.npy"), allow_pickle=False))


def _read_text_matrix(lines: Iterable[bytes]) -> np.ndarray:
    """kaldiio takes a matrix whose first number has no point for integers, and reads a byte at a time."""
    rows = []
    for line in lines:
        if b"\r" in line.strip():
            raise ValueError("its lines end in carriage returns, not line feeds")
        if fields := line.strip(b"[] \t\r\n").split():
            rows.append(np.array(fields).astype(float))
        if line.rstrip().endswith(b"]"):
            return np.array(rows)
    raise EOFError("a matrix lacks its closing ]")


def _read_recording(name: StrPath, head: bytes, file: IO[bytes]) -> bytes:
    """WAV as Kaldi writes it, or any file behind kaldiio's mark. If the archive ends in it, its own header tells."""
    if head.startswith(b"RIFF"):
        head += file.read(2)
        size = int.from_bytes(head[4:], "little")
    elif head.startswith(b"AUDIO") and len(head) == 6:
        size = int.from_bytes(file.read(head[5]), "little")
        head = b""
    else:
        raise Error(f"{name}: no matrix or recording starts where one should. Check the offsets, or write it again.")
    if not size or is_placeholder(size):
        raise Error(f"{name}: a recording in it does not say where it ends. Write the archive with Kaldi's wav-copy.")
    return head + b"".join(Source(file).parts(size))


def _read_entry(name: StrPath, file: IO[bytes]) -> np.ndarray | bytes:
    """A matrix, or the bytes of an audio file."""
    from kaldiio import matio

    head = file.read(len(BINARY_MARK))
    if head in (b"RI", b"AU"):
        return _read_recording(name, head + file.read(4), file)
    if head == BINARY_MARK and (kind := file.read(2)) in (b"FM", b"DM", b"CM"):
        # kaldiio reads again the bytes that told the kind, and a pipe cannot seek back to them.
        source = Source(file)
        source.put_back(head + kind)
        return np.asarray(matio.read_matrix_or_vector(source))
    while head and len(head) < 16 and head.isspace():
        head += file.read(1) or b"."
    if head.lstrip().startswith(b"["):
        return _read_text_matrix(chain([head if head.endswith(b"]") else head + file.readline()], file))
    raise ValueError("no matrix starts where one should")


def _read_key(file: IO[bytes]) -> str | None:
    """None at the end."""
    key = b""
    while letter := file.read(1):
        if not letter.isspace():
            key += letter
        elif key:
            return key.decode("utf-8-sig")
        if len(key) > MAX_KEY_BYTES:
            raise ValueError(f"a key has over {MAX_KEY_BYTES:,} bytes")
    if key:
        raise EOFError("it ends in a key")
    return None


def ark_offsets(path: StrPath) -> Iterator[tuple[str, int, bool]]:
    """Each key, where its entry starts, and whether that is audio."""
    with _reading(path, "a Kaldi archive"), open(path, "rb") as file:
        while (key := _read_key(file)) is not None:
            offset = file.tell()
            yield key, offset, isinstance(_read_entry(path, file), bytes)


def archive_kind(path: StrPath) -> str | None:
    """By its first entry, audio or ark. None for any other file. One that cannot be read is reported in its turn."""
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            if start := _ARCHIVE_START.match(file.read(ARCHIVE_HEAD_BYTES)):
                return "audio" if start["audio"] else "ark"
    return None


def ark_entries(name: str, stream: IO[bytes]) -> Iterator[tuple[str, np.ndarray | bytes]]:
    """Each key and its entry, as they come."""
    while True:
        with _reading(name, "a Kaldi archive"):
            if (key := _read_key(stream)) is None:
                return
            entry = _read_entry(name, stream)
        yield key, entry


def read_entry(name: StrPath, file: IO[bytes]) -> np.ndarray | bytes:
    with _reading(name, "a Kaldi matrix"):
        return _read_entry(name, file)


def read_ark_entry(path: StrPath, offset: int) -> np.ndarray | bytes:
    with _reading(path, "a Kaldi archive"), open(path, "rb") as file:
        file.seek(offset)
        return _read_entry(path, file)


def starts_archive(head: bytes) -> bool:
    """`head` is a file's first ARCHIVE_HEAD_BYTES."""
    return bool(_ARCHIVE_START.match(head))


def starts_matrix(head: bytes) -> bool:
    return head.startswith((BINARY_MARK + b"FM", BINARY_MARK + b"DM", BINARY_MARK + b"CM", b" ["))


class MatrixRange(NamedTuple):
    """As in the [0:99] or [0:99,0:12] that may end a line of an .scp. Both ends count, and None is all."""

    rows: tuple[int, int] | None
    columns: tuple[int, int] | None

    @classmethod
    def of(cls, text: str) -> "MatrixRange | None":
        if not (match := _RANGE.fullmatch(text)):
            return None
        rows, columns = ((int(match[at]), int(match[at + 1])) if match[at] else None for at in (1, 3))
        return cls(rows, columns)

    def cut(self, matrix: np.ndarray, origin: str) -> np.ndarray:
        for axis, (span, beyond) in enumerate([(self.rows, _ROWS_BEYOND), (self.columns, 0)]):
            if span and not (matrix.ndim == 2 and span[0] <= span[1] < matrix.shape[axis] + beyond):
                raise Error(f"{origin}: the range {span[0]}:{span[1]} is outside a matrix of {matrix.shape}. Mend it.")
        return matrix[tuple(slice(span[0], span[1] + 1) if span else slice(None) for span in self)]
