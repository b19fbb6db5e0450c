"""Compressed files: gzip, bzip2, xz and zstd. One is recognized by its first bytes, and written by its name."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, BinaryIO, NamedTuple

from lvwfst.base.problems import Error, StrPath

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

BLOCK_BYTES = 1 << 22
# Text and LMs shrink about 3 to 10 times, and gzip can reach 1,000. Small files may be as repetitive as they like.
MAX_EXPANSION = 200
FREE_BYTES = 1 << 25
GZIP_MAGIC = b"\x1f\x8b"
_PACKED_BLOCK_BYTES = 1 << 19


class CountedFile(io.RawIOBase):
    """Counts what is read, since a pipe cannot tell its position."""

    def __init__(self, file: io.BufferedReader) -> None:
        self.file, self.count = file, 0

    def read(self, size: int = -1) -> bytes:
        data = self.file.read(size)
        self.count += len(data)
        return data


def _gzip_blocks(packed: CountedFile) -> Iterator[bytes]:
    with gzip.GzipFile(fileobj=packed, mode="rb") as source:
        yield from iter(partial(source.read, BLOCK_BYTES), b"")


def _stream_blocks(new_decompressor: Callable[[], Any], packed: CountedFile) -> Iterator[bytes]:
    """Parallel packers join many streams. The libraries' file classes would end at a damaged one in silence."""
    data = b""
    while data := data or packed.read(_PACKED_BLOCK_BYTES):
        # Zeros may pad a stream.
        if not (data := data.lstrip(b"\0")):
            continue
        stream = new_decompressor()
        while not stream.eof:
            if stream.needs_input and not (data := data or packed.read(_PACKED_BLOCK_BYTES)):
                raise EOFError
            try:
                block, data = stream.decompress(data, BLOCK_BYTES), b""
            except OSError:  # As bzip2 reports damage
                raise EOFError from None
            if block:
                yield block
        data = stream.unused_data


class Compression(NamedTuple):
    name: str
    suffix: str
    head: bytes  # A pattern
    blocks: Callable[[CountedFile], Iterator[bytes]]
    writer: Callable[[BinaryIO], Any]


# On ARPA text, higher levels take several times as long to save a few per cent. With no name and no time in gzip's
# header, the same text gives the same bytes.
COMPRESSIONS = (
    Compression("gzip", ".gz", GZIP_MAGIC, _gzip_blocks, lambda file: gzip.GzipFile("", "wb", 4, file, mtime=0)),
    Compression(
        "bzip2",
        ".bz2",
        rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
        partial(_stream_blocks, bz2.BZ2Decompressor),
        lambda file: bz2.BZ2File(file, "wb"),
    ),
    Compression(
        "xz",
        ".xz",
        rb"\xfd7zXZ\0",
        partial(_stream_blocks, lzma.LZMADecompressor),
        lambda file: lzma.LZMAFile(file, "wb", preset=1),  # noqa: SIM115
    ),
    Compression(
        "zstd",
        ".zst",
        rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
        # `zstd --long=31` needs the widest window.
        partial(
            _stream_blocks, lambda: zstd.ZstdDecompressor(options={zstd.DecompressionParameter.window_log_max: 31})
        ),
        lambda file: zstd.ZstdFile(file, "wb", options={zstd.CompressionParameter.checksum_flag: 1}),
    ),
)


def compression_named(path: StrPath) -> Compression | None:
    return next((one for one in COMPRESSIONS if os.fspath(path).lower().endswith(one.suffix)), None)


def plain_name(name: str) -> str:
    """A file's name without the suffix of its compression."""
    return name[: -len(found.suffix)] if (found := compression_named(name)) else name


def unpacked_blocks(path: StrPath, packed: CountedFile) -> Iterator[bytes]:
    """A file's bytes, with any compression undone. No block is empty."""
    head, size = packed.file.peek(10), 0
    if (found := next((one for one in COMPRESSIONS if re.match(one.head, head)), None)) is None:
        yield from iter(partial(packed.read, BLOCK_BYTES), b"")
        return
    try:
        for block in found.blocks(packed):
            size += len(block)
            if size > FREE_BYTES + MAX_EXPANSION * packed.count:
                raise Error(
                    f"{path}: the {found.name} data expands more than {MAX_EXPANSION} times, unlike real text. "
                    "If the file is sound, unpack it first."
                )
            yield block
    except (EOFError, zlib.error, gzip.BadGzipFile, lzma.LZMAError, zstd.ZstdError):
        raise Error(f"{path}: the {found.name} data is cut off or damaged. Copy the file again.") from None
