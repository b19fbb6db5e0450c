"""What FFmpeg does not tell of a container: where files that are end to end part, and how long an MP3 should be."""

import io
import re
import struct
from collections.abc import Iterator

from lvwfst.audio.losses import Unreadable
from lvwfst.audio.source import Source

HEAD_BYTES = 8192
MAX_TAG_BYTES, _MOST_TAGS = 1 << 26, 3
OGG = b"OggS\0"
_OGG_HEAD_BYTES, _FIRST_PAGE, _LAST_PAGE = 27, 2, 4
# A stream's first page: it has that flag, no position, any serial number, and the number 0.
_OGG_START = re.compile(rb"OggS\0\x02\0{8}....\0{4}", re.DOTALL)
_OGG_START_BYTES = 22
_ID3 = re.compile(rb"ID3[\x02-\x04]\0([\0-\xff])([\0-\x7f]{4})")
FRAGMENTED_MP4 = re.compile(rb"....ftyp.*mvex", re.DOTALL)
# Formats that are made to be decoded as they come: WebM and Matroska, FLAC, MPEG audio and ADTS, AC-3, AMR, FLV,
# MPEG-TS, AU, SPHERE, and an MP4 that is in fragments
STREAMS = re.compile(
    rb"\x1a\x45\xdf\xa3|fLaC|\xff[\xe0-\xff]|\x0b\x77|#!AMR|FLV\x01|G.{187}G|\.snd|NIST_1A|%b" % FRAGMENTED_MP4.pattern,
    re.DOTALL,
)
MPEG_AUDIO = re.compile(rb"ID3|\xff[\xe0-\xff]")
MP3_FRAME = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb][\x10-\xeb]")
# AC-3 and DTS, whose frames may be too large for FFmpeg to be sure by a head
LARGE_FRAMES = (b"\x0b\x77", b"\x7f\xfe\x80\x01")
MP4 = re.compile(rb"....ftyp", re.DOTALL)
_XING = re.compile(rb"\xff([\xe2\xe3\xf2\xf3\xfa\xfb])(.).(?:.{9,11}|.{17,19}|.{32,34})(?:Xing|Info)(.{8})", re.DOTALL)


def tag_size(head: bytes) -> int:
    """That of the ID3 tag that starts here, or 0."""
    if not (found := _ID3.match(head)):
        return 0
    has_footer = found[1][0] & 0x10
    return (20 if has_footer else 10) + sum(byte << 7 * place for place, byte in enumerate(reversed(found[2])))


def leading_tags(source: Source) -> int:
    """The size of the ID3 tags that come first, as in MP3 and now and then in WAV, FLAC and Ogg."""
    size = 0
    for _ in range(_MOST_TAGS):
        size = min(size + tag_size(source.peek(size + 10)[size:]), MAX_TAG_BYTES)
    return size


def head_of(source: Source, size: int = HEAD_BYTES) -> bytes:
    """The first bytes after those tags."""
    tags = leading_tags(source)
    return source.peek(tags + size)[tags:]


def refuse_shortened_ulaw(head: bytes) -> None:
    """FFmpeg unpacks only PCM from SPHERE's shorten."""
    if head.startswith(b"NIST_1A") and re.search(rb"sample_coding \S+ \S*law,embedded-shorten", head):
        raise Unreadable(
            "it is µ-law SPHERE packed with shorten", "Unpack it with `sph2pipe -f wav FILE`, as Kaldi's recipes do."
        )


def mp3_seconds(head: bytes) -> float | None:
    """By the count of frames in its Xing header. FFmpeg does not say whether its own figure is a guess."""
    if not (found := _XING.match(head)):
        return None
    version, rate_number = found[1][0] >> 3 & 3, found[2][0] >> 2 & 3
    flags, frames = struct.unpack(">II", found[3])
    if not flags & 1 or rate_number == 3:
        return None
    # MPEG-2 halves the rate and the frame. MPEG-2.5 halves the rate again.
    frame_seconds = 1152 / (44100, 48000, 32000)[rate_number] * (2 if version == 0 else 1)
    # The encoder's delay and padding are not decoded.
    return max(frames - 4, 0) * frame_seconds


def _ogg_page(source: Source) -> bytes:
    """The page that comes, or the rubbish before one. Neither runs into the start of a stream."""
    head = source.peek(_OGG_HEAD_BYTES)
    if head.startswith(OGG) and len(head) == _OGG_HEAD_BYTES:
        sizes = source.peek(_OGG_HEAD_BYTES + head[-1])[_OGG_HEAD_BYTES:]
        page = source.peek(_OGG_HEAD_BYTES + head[-1] + sum(sizes))
        if OGG not in page[1:] and not any(page.endswith(OGG[:size]) for size in range(1, len(OGG))):
            return source.read(len(page))
        start = _OGG_START.search(source.peek(len(page) + _OGG_START_BYTES - 1), 1)
        return source.read(start.start() if start else len(page))
    rubbish = source.peek(HEAD_BYTES)
    return source.read(found if (found := rubbish.find(OGG, 1)) > 0 else max(len(rubbish) - len(OGG), 1))


def ogg_link(source: Source, open_streams: set[bytes]) -> Iterator[bytes]:
    """The pages up to the next link of a chain. FFmpeg stops there, if the rate, the channels or the codec change.

    `open_streams` keeps the serial numbers of the streams whose last page has not come.
    """
    has_data = False
    while head := source.peek(_OGG_HEAD_BYTES):
        is_page = head.startswith(OGG) and len(head) == _OGG_HEAD_BYTES
        flags = head[5] if is_page else 0
        if (flags & _FIRST_PAGE and has_data) or not (is_page or open_streams):
            return
        has_data |= not flags & _FIRST_PAGE
        page = _ogg_page(source)
        if flags & _FIRST_PAGE:
            open_streams.add(head[14:18])
        if flags & _LAST_PAGE and len(page) == _OGG_HEAD_BYTES + head[-1] + sum(page[_OGG_HEAD_BYTES:][: head[-1]]):
            open_streams.discard(head[14:18])
        yield page


def mp4_size(source: Source) -> int | None:
    """Where another MP4 starts after this one, if any does. The source must be able to seek."""
    start, size, kinds = source.tell(), 0, set[bytes]()
    while len(head := source.peek(16)) >= 8 and not (head[4:8] == b"ftyp" and kinds):
        kinds.add(head[4:8])
        box = int.from_bytes(head[:4])
        box = int.from_bytes(head[8:]) if box == 1 else box
        if not 8 <= box < 1 << 48:
            source.seek(0, io.SEEK_END)
        else:
            source.seek(start + (size := size + box))
    source.seek(start)
    if b"mdat" in kinds and b"moov" not in kinds:
        raise Unreadable("this MP4 lacks its index, so it was cut off or its recording never ended")
    return size if len(head) >= 8 else None
