"""The little that is read of compressed containers here, because FFmpeg does not tell it."""

import re
import struct
from collections.abc import Iterator

from lvwfst.audio.source import Source

HEAD_BYTES = 8192
FRAGMENTED_MP4 = re.compile(rb"....ftyp.*mvex", re.DOTALL)
OGG = b"OggS\0"
_OGG_HEAD_BYTES = 27
_LAST_PAGE = 4
# A stream's first page: it has that flag, no position, any serial number, and the number 0.
_FIRST_PAGE = re.compile(rb"OggS\0\x02\0{8}....\0{4}", re.DOTALL)
_ID3 = re.compile(rb"ID3[\x02-\x04]\0([\0-\xff])([\0-\x7f]{4})")
_XING = re.compile(rb"\xff([\xe2\xe3\xf2\xf3\xfa\xfb])(.).(?:.{9,11}|.{17,19}|.{32,34})(?:Xing|Info)(.{8})", re.DOTALL)


def tag_size(head: bytes) -> int:
    """That of the ID3 tag that starts here, or 0. Taggers put one before any format, whose own start it hides."""
    if not (found := _ID3.match(head)):
        return 0
    has_footer = found[1][0] & 0x10
    return (20 if has_footer else 10) + sum(byte << 7 * place for place, byte in enumerate(reversed(found[2])))


def mp3_seconds(head: bytes) -> float | None:
    """By its Xing header, which shows that a download was cut off. FFmpeg's own figure may be a guess."""
    if not (found := _XING.match(head)):
        return None
    version = found[1][0] >> 3 & 3
    rate_number = found[2][0] >> 2 & 3
    flags, frames = struct.unpack(">II", found[3])
    if not flags & 1 or rate_number == 3:
        return None
    # MPEG-2 halves the rate and the frame. MPEG-2.5 halves the rate again.
    frame_seconds = 1152 / (44100, 48000, 32000)[rate_number] * (2 if version == 0 else 1)
    # The encoder's delay and padding are not decoded.
    return max(frames - 4, 0) * frame_seconds


class OggLink:
    """The pages up to the next link of a chain, such as the next item of an Internet radio.

    FFmpeg stops there if the rate, the channels or the codec change. Nor does it tell that a download was cut off.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self.is_whole = False

    def __iter__(self) -> Iterator[bytes]:
        source = self._source
        has_data = False
        while head := source.peek(_OGG_HEAD_BYTES):
            is_first = _FIRST_PAGE.match(head)
            is_page = head.startswith(OGG) and len(head) == _OGG_HEAD_BYTES
            if (is_first and has_data) or (self.is_whole and not is_page):
                return
            has_data = not is_first
            if is_page:
                # The head ends with the count of its segments, whose sizes follow.
                table_end = _OGG_HEAD_BYTES + head[-1]
                size = table_end + sum(source.peek(table_end)[_OGG_HEAD_BYTES:])
                # After a dropped connection, the next link starts within a page.
                next_link = _FIRST_PAGE.search(source.peek(size), 1)
                page = source.read(next_link.start() if next_link else size)
                self.is_whole = len(page) == size and bool(head[5] & _LAST_PAGE)
                yield page
            else:
                damage = source.peek(HEAD_BYTES)
                next_page = damage.find(OGG, 1)
                yield source.read(next_page if next_page > 0 else max(len(damage) - len(OGG), 1))
