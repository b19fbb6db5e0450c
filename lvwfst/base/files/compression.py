"""Compressed files: gzip, bzip2, xz and zstd. One is recognized by its first bytes, and written by its name.

xopen does the work. With threads=0 it starts neither a thread nor another program. It is slow to import, so a
plain file does without it.
"""

import io
import os
import sys
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple, cast

from lvwfst.base.problems import Error, StrPath, file_errors
from lvwfst.base.progress import report

BLOCK_BYTES = 1 << 22
# Text and LMs shrink about 3 to 10 times, and gzip can reach 1,000. Small files may be as repetitive as they like.
MAX_EXPANSION = 200
FREE_BYTES = 1 << 25
GZIP_MAGIC = b"\x1f\x8b"
_DAMAGED = "the compressed data is cut off or damaged. Copy the file again."


class Compression(NamedTuple):
    name: str
    format: str  # The suffix, without its dot
    level: int  # On ARPA text, higher ones take several times as long to save a few per cent.
    magic: bytes | tuple[bytes, ...]  # How its data starts


ZSTD = Compression("zstd", "zst", 3, (b"(\xb5/\xfd", b"P*M\x18"))  # The second is pzstd's.
COMPRESSIONS = (
    Compression("gzip", "gz", 4, GZIP_MAGIC),
    Compression("bzip2", "bz2", 9, b"BZh"),
    Compression("xz", "xz", 1, b"\xfd7zXZ\0"),
    ZSTD,
)


def compression_named(path: StrPath) -> Compression | None:
    name = os.fspath(path).lower()
    return next((one for one in COMPRESSIONS if name.endswith(f".{one.format}")), None)


def plain_name(name: str) -> str:
    """A file's name without the suffix of its compression."""
    return name.rpartition(".")[0] if compression_named(name) else name


def plain_suffix(path: StrPath) -> str:
    """In lower case: .csv for NAMES.CSV.gz."""
    return os.path.splitext(plain_name(os.fspath(path).lower()))[1]


def compressing(file: BinaryIO, compression: Compression) -> BinaryIO:
    """A stream that writes into `file`. The same text gives the same bytes."""
    from xopen import xopen

    if compression is not ZSTD:
        return xopen(file, "wb", compression.level, threads=0, format=compression.format)
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    # xopen would leave out the checksum, without which damage can pass unseen.
    return cast(BinaryIO, zstd.ZstdFile(file, "wb", options={zstd.CompressionParameter.checksum_flag: 1}))


class _CountedFile(io.RawIOBase):
    """Notes how far a file has been read, which a pipe cannot tell."""

    def __init__(self, file: io.BufferedReader) -> None:
        self._file = file
        self.count = 0
        self.is_at_end = False

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        data = self._file.read(size)
        self.count += len(data)
        self.is_at_end = not data
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def _unpacking(file: BinaryIO, head: bytes) -> BinaryIO:
    for compression in COMPRESSIONS:
        if head.startswith(compression.magic):
            from xopen import xopen

            return xopen(file, "rb", threads=0, format=compression.format)
    return file


def _next_block(path: StrPath, source: BinaryIO) -> bytes:
    try:
        return source.read(BLOCK_BYTES)
    except Exception as error:
        # Each library has errors of its own. Only the system's have a number.
        if isinstance(error, MemoryError) or getattr(error, "errno", None):
            raise
        raise Error(f"{path}: {_DAMAGED}") from None


def byte_blocks(path: StrPath, doing: str | None = None) -> Iterator[bytes]:
    """A file's bytes, with any compression undone. With `doing`, progress is reported under that name."""
    with file_errors(path), open(path, "rb") as file:
        packed = _CountedFile(file)
        packed_size = os.fstat(file.fileno()).st_size or None
        size = 0
        with _unpacking(cast(BinaryIO, packed), head=file.peek()) as source:
            while block := _next_block(path, source):
                size += len(block)
                if size > FREE_BYTES + MAX_EXPANSION * packed.count:
                    raise Error(
                        f"{path}: the compressed data expands more than {MAX_EXPANSION} times, unlike real text. "
                        "If the file is sound, unpack it first."
                    )
                if doing:
                    report(doing, packed.count, packed_size)
                yield block
        # Parallel packers join many streams, and Python's bzip2 and xz end at a damaged one in silence.
        if not packed.is_at_end:
            raise Error(f"{path}: {_DAMAGED}")
