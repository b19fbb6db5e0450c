"""Finds the reader for a recording by its content."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import IO

from lvwfst.audio import ffmpeg, wave
from lvwfst.audio.containers import FRAGMENTED_MP4, HEAD_BYTES, OGG, OggLink, tag_size
from lvwfst.audio.losses import Losses, Unreadable
from lvwfst.audio.pcm import sounds_compressed
from lvwfst.audio.samples import Piece
from lvwfst.audio.source import Source

# Telephone codecs that are saved with no header, and FFmpeg's names for them
HEADERLESS = {".g722": "g722", ".g729": "g729", ".gsm": "gsm", ".sln": "sln"}
# Formats that are made to be decoded as they come: WebM and Matroska, FLAC, MPEG audio and ADTS, AC-3, AMR, FLV,
# MPEG-TS, AU, SPHERE, and an MP4 that is in fragments
_STREAMS = re.compile(
    rb"\x1a\x45\xdf\xa3|fLaC|\xff[\xe0-\xff]|\x0b\x77|#!AMR|FLV\x01|G.{187}G|\.snd|NIST_1A|%b" % FRAGMENTED_MP4.pattern,
    re.DOTALL,
)
# As in Switchboard. FFmpeg unpacks only PCM from shorten.
_SHORTENED_ULAW = re.compile(rb"NIST_1A.*sample_coding \S+ \S*law,embedded-shorten", re.DOTALL)
_MP3_FRAME = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb][\x10-\xeb]")
_MP3_TRIALS = 4
# AC-3 and DTS, whose frames may be too large for FFmpeg to be sure by a head
_LARGE_FRAMES = (b"\x0b\x77", b"\x7f\xfe\x80\x01")
# Enough to tell compressed frames that start at any byte, as a broadcast does
_TRIAL_BYTES = 1 << 16
# Less than this after the last recording is a tag or padding.
_LEAST_UNREAD_BYTES = 1024


def _ogg_pieces(source: Source, losses: Losses) -> Iterator[Piece]:
    link = OggLink(source)
    yield from ffmpeg.pieces_of_stream(iter(link), source.peek(wave.MAGIC_BYTES), losses, source.live)
    if not link.is_whole:
        losses.add_cut()


def _own_reader(source: Source) -> Callable[[Source, Losses], Iterator[Piece]] | None:
    """Skips any tags. If a WAV or an Ogg follows, gives its reader, which stops where the next file starts."""
    while size := tag_size(source.peek(wave.MAGIC_BYTES)):
        source.skip(size)
    head = source.peek(wave.MAGIC_BYTES)
    if head.startswith(OGG):
        return _ogg_pieces
    return wave.wave_pieces if wave.MAGIC.match(head) else None


def _ffmpeg_pieces(source: Source, losses: Losses, format: str | None = None) -> Iterator[Piece]:
    head = source.peek(HEAD_BYTES)
    if _SHORTENED_ULAW.match(head):
        raise Unreadable(
            "it is µ-law SPHERE packed with shorten", "Unpack it with `sph2pipe -f wav FILE`, as Kaldi's recipes do."
        )
    # Some formats must seek, such as an M4A whose index comes last.
    if format or source.seekable or (ffmpeg.recognizes(head) and not _STREAMS.match(head)):
        with source.as_file() as file:
            yield from ffmpeg.pieces_of_file(file, head, losses, format)
    else:
        parts = iter(partial(source.read_some, ffmpeg.READ_BYTES), b"")
        yield from ffmpeg.pieces_of_stream(parts, head, losses, source.live)


def pieces_of(source: Source, losses: Losses, suffix: str = "") -> Iterator[Piece]:
    """All that a file holds. The suffix of its name counts only where it has no header."""
    if suffix in HEADERLESS and is_raw(source):
        yield from _ffmpeg_pieces(source, losses, HEADERLESS[suffix])
    elif not _own_reader(source):
        yield from _ffmpeg_pieces(source, losses)
    else:
        yield from _pieces_of_chain(source, losses)


def _pieces_of_chain(source: Source, losses: Losses) -> Iterator[Piece]:
    """For WAV or Ogg files that are end to end, as a program writes them that says a sentence at a time."""
    try:
        while read := _own_reader(source):
            losses.file_start = losses.now
            yield from read(source, losses)
    except Unreadable:
        if not losses.now:
            raise
        losses.add_cut()
    if (unread := source.skip()) >= _LEAST_UNREAD_BYTES:
        losses.unread_bytes += unread


def is_known(head: bytes) -> bool:
    """Whether a file's first HEAD_BYTES are surely those of a container."""
    is_ours = wave.MAGIC.match(head) or head.startswith((OGG, b"FORM")) or tag_size(head)
    return bool(is_ours or (head and ffmpeg.recognizes(head)))


def has_samples(recording: bytes | IO[bytes]) -> bool:
    """Whether its start can be decoded."""
    try:
        return next(pieces_of(Source(recording), Losses()), None) is not None
    except Unreadable:
        return False


def is_raw(source: Source) -> bool:
    """Whether what comes should be taken for samples with no header."""
    if wave.MAGIC.match(source.peek(wave.MAGIC_BYTES)) or is_known(head := source.peek(HEAD_BYTES)):
        return False
    # An MP3 that is joined in mid-frame may be mostly padding, which sounds like no compressed data.
    if any(ffmpeg.recognizes(head[frame.start() :]) for frame in islice(_MP3_FRAME.finditer(head), _MP3_TRIALS)):
        return False
    is_likely = sounds_compressed(head) or head.startswith(_LARGE_FRAMES)
    return not (is_likely and has_samples(source.peek(_TRIAL_BYTES)))
