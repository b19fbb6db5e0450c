"""WAV, RF64, Wave64 and AIFF, whose headers give the size of their samples, and often a wrong one.

A program that writes to a pipe leaves 0 or a placeholder, a recorder that is stopped leaves an early size, and beyond
4 GB it wraps. FFmpeg refuses such a file, or stops at that size without a word, as it does at a cut. Its probe also
delays a live WAV by seconds. So these headers are read here. What follows the stated size is more samples, unless it is
a chunk or another file.
"""

import math
import re
import struct
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from lvwfst.audio import ffmpeg
from lvwfst.audio.channels import MAX_CHANNELS
from lvwfst.audio.containers import tag_size
from lvwfst.audio.losses import TOLERANCE, Losses, Unreadable
from lvwfst.audio.pcm import CODINGS, Pcm, PcmReader
from lvwfst.audio.samples import SAMPLE_RATES, Piece
from lvwfst.audio.source import Source

MAGIC = re.compile(rb"(?:RIFF|RIFX|RF64|BW64)....WAVE|riff\x2e\x91\xcf\x11.{16}wave|FORM....AIFF", re.DOTALL)
MAGIC_BYTES = 28
MAX_CHUNK_BYTES = 1 << 24
_WAV_CODINGS = {1: "i{}", 3: "f{}", 6: "alaw", 7: "ulaw"}
_EXTENSIBLE = 0xFFFE
_CHUNK_NAME = re.compile(rb"[\w(][\w ()]{3}")


class _Chunks(NamedTuple):
    """How one format frames its chunks."""

    first: int  # Where the first one starts
    head: struct.Struct  # Its name, and its size
    alignment: int = 2
    counted_head: int = 0  # Wave64's sizes include the head.

    def name_and_size(self, head: bytes) -> tuple[bytes, int]:
        name, size = self.head.unpack_from(head)
        return name, size - self.counted_head

    def padding(self, following: bytes) -> int:
        """How many of the bytes after a chunk pad it. Not every writer pads."""
        start = following[: self.alignment - 1]
        return len(start) - len(start.lstrip(b"\0"))

    def trailer_size(self, head: bytes) -> int:
        """That of the chunk or tag that starts so, after the samples. 0 if it is neither."""
        if (size := tag_size(head)) or len(head) < self.head.size:
            return size
        name, size = self.name_and_size(head)
        is_chunk = name != b"data" and _CHUNK_NAME.fullmatch(name) and 0 <= size <= MAX_CHUNK_BYTES
        return self.head.size + size if is_chunk else 0


_RIFF = _Chunks(12, struct.Struct("<4sI"))
_BIG_ENDIAN = _Chunks(12, struct.Struct(">4sI"))
# By a file's first bytes. RIFX is what `sox -B` writes, and FFmpeg reads its samples as noise.
_CHUNKS = {b"RIFX": _BIG_ENDIAN, b"FORM": _BIG_ENDIAN, b"riff": _Chunks(40, struct.Struct("<4s12xQ"), 8, 24)}


class Header(NamedTuple):
    chunks: _Chunks
    size: float  # Of the samples, in bytes. Infinite if it is a placeholder
    bytes_per_second: float
    pcm: Pcm | None  # None for a compressed coding
    format_chunk: bytes


def is_placeholder(size: int) -> bool:
    """Writers that cannot seek claim about the most that 31, 32 or 63 bits hold."""
    return size < 0 or size >= 1 << 62 or any(-(1 << 16) <= size - (1 << bits) <= 256 for bits in (31, 32))


def _pcm(rate: int, channels: int, coding: str, order: str) -> Pcm | None:
    if rate not in SAMPLE_RATES or not 0 < channels <= MAX_CHANNELS:
        raise Unreadable(f"its header has {channels:,} channels at {rate:,} Hz")
    return Pcm(rate, channels, coding, order) if coding in CODINGS else None


def _wav_header(chunks: _Chunks, size: float, layout: bytes) -> Header:
    order = chunks.head.format[0]
    tag, channels, rate, bytes_per_second, frame_bytes, bits = struct.unpack_from(order + "HHIIHH", layout)
    if tag == _EXTENSIBLE:
        (tag,) = struct.unpack_from(order + "I", layout, 24)
    # arecord puts 24 bits in 4 bytes, and says so only by the size of a frame.
    width = 4 if (bits, frame_bytes) == (24, 4 * channels) else (bits + 7) // 8
    pcm = _pcm(rate, channels, _WAV_CODINGS.get(tag, "").format(width).replace("i1", "u1"), order)
    return Header(chunks, size, pcm.frame_bytes * rate if pcm else bytes_per_second or math.inf, pcm, layout)


def _aiff_header(size: float, common: bytes) -> Header:
    channels, _, bits, exponent, mantissa = struct.unpack_from(">HIHHQ", common)
    rate = round(math.ldexp(mantissa, min(exponent - 16383, 32) - 63))  # An 80-bit float
    if not (pcm := _pcm(rate, channels, f"i{(bits + 7) // 8}", ">")):
        raise Unreadable(f"its samples have {bits:,} bits")
    return Header(_BIG_ENDIAN, size, pcm.frame_bytes * rate, pcm, b"")


def _chunks_before_samples(source: Source, chunks: _Chunks) -> tuple[dict[bytes, bytes], int]:
    """Those that describe the samples, by name, and the size of the samples' own chunk."""
    found: dict[bytes, bytes] = {}
    while True:
        name, size = chunks.name_and_size(source.read(chunks.head.size))
        if name in (b"data", b"SSND"):
            return found, size
        is_needed = name in (b"fmt ", b"COMM", b"ds64")
        if size < 0 or (is_needed and size > MAX_CHUNK_BYTES) or not name.strip(b"\0"):
            raise struct.error
        if is_needed:
            found[name] = source.read(size)
        source.skip((0 if is_needed else size) + -size % chunks.alignment)


def read_header(source: Source) -> Header:
    """Reads up to the first sample."""
    start = source.peek(4)
    chunks = _CHUNKS.get(start, _RIFF)
    source.skip(chunks.first)
    try:
        found, size = _chunks_before_samples(source, chunks)
        if b"ds64" in found:
            (size,) = struct.unpack_from("<Q", found[b"ds64"], 8)
        stated = math.inf if is_placeholder(size) else size
        if start != b"FORM":
            return _wav_header(chunks, stated, found[b"fmt "])
        offset, _ = struct.unpack(">II", source.read(8))
        return _aiff_header(max(stated - 8 - source.skip(offset), 0), found[b"COMM"])
    except (KeyError, struct.error):
        raise Unreadable("its header is damaged or cut off") from None


def _pass_trailers(source: Source, chunks: _Chunks) -> bool:
    """Skips the chunks after the samples, and says whether there were any, or another file."""
    found = False
    while True:
        padding = source.read(chunks.padding(source.peek(chunks.alignment - 1)))
        if MAGIC.match(head := source.peek(MAGIC_BYTES)):
            return True
        # Samples may look like a chunk's head, so all of the chunk must be there.
        if not (size := chunks.trailer_size(head)) or not (tag_size(head) or len(source.peek(size)) == size):
            source.put_back(padding)
            return found
        found = bool(source.skip(size))


def _until_next_file(source: Source, part_bytes: int) -> Iterator[bytes]:
    """For samples of unknown length."""
    while part := source.peek(part_bytes + (0 if source.live else MAGIC_BYTES)):
        found = MAGIC.search(part)
        yield source.read(min(found.start(), part_bytes) if found else part_bytes)
        if found and found.start() <= part_bytes:
            return


def _sample_bytes(source: Source, header: Header) -> Iterator[bytes]:
    part_bytes = header.pcm.part_bytes(source.live) if header.pcm else ffmpeg.READ_BYTES
    if header.size < math.inf:
        yield from source.parts(header.size, part_bytes)
        if _pass_trailers(source, header.chunks):
            return
        # A few stray bytes would only make a click.
        least = int(min(TOLERANCE * header.bytes_per_second, MAX_CHUNK_BYTES))
        if header.size and len(source.peek(least)) < least:
            source.skip()
    yield from _until_next_file(source, part_bytes)


def _compressed_pieces(header: Header, samples: Iterable[bytes], losses: Losses, live: bool) -> Iterator[Piece]:
    """For ADPCM and GSM, as in call recordings. FFmpeg gets the samples under a header that has no sizes."""
    layout = header.format_chunk + bytes(len(header.format_chunk) % 2)
    head = struct.pack("<4si8sI", b"RIFF", -1, b"WAVEfmt ", len(layout)) + layout + struct.pack("<4si", b"data", -1)
    return ffmpeg.pieces_of_stream(chain([head], samples), head, losses, live)


def wave_pieces(source: Source, losses: Losses) -> Iterator[Piece]:
    header = read_header(source)
    size = 0

    def samples() -> Iterator[bytes]:
        nonlocal size
        for part in _sample_bytes(source, header):
            size += len(part)
            yield part

    if header.pcm:
        yield from map(PcmReader(header.pcm).read, samples())
    else:
        yield from _compressed_pieces(header, samples(), losses, source.live)
    if 0 < header.size < math.inf:
        # For a compressed coding, the header's bytes per second are only a hint.
        seconds = losses.now - losses.file_start
        missing = (header.size - size) / (size / seconds if seconds else header.bytes_per_second)
        if missing > TOLERANCE:
            losses.add_cut(missing)
        losses.beyond_header += max(-missing, 0)
