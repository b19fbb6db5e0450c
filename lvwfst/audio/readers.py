"""Finds the reader for a recording by its content."""

import os
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import IO

from lvwfst.audio import containers, ffmpeg, wave
from lvwfst.audio.containers import HEAD_BYTES, head_of
from lvwfst.audio.losses import Losses, Unreadable
from lvwfst.audio.pcm import sounds_compressed
from lvwfst.audio.samples import BLOCK_SAMPLES, Piece
from lvwfst.audio.source import Source
from lvwfst.base.problems import StrPath

# Telephone codecs that are saved with no header, and FFmpeg's names for them
HEADERLESS = {".g722": "g722", ".g729": "g729", ".gsm": "gsm", ".sln": "sln"}
# Enough to tell compressed frames that start at any byte, as a broadcast does
_TRIAL_BYTES, _TRIALS = 1 << 16, 4
# Less than this after the last recording is a tag or padding.
_LEAST_UNREAD_BYTES = 1024


def _ogg_pieces(source: Source, losses: Losses) -> Iterator[Piece]:
    open_streams: set[bytes] = set()
    pages = containers.ogg_link(source, open_streams)
    yield from ffmpeg.pieces_of_stream(pages, source.peek(wave.MAGIC_BYTES), losses, source.live)
    if open_streams:
        losses.add_cut()


def _whole_file_pieces(source: Source, losses: Losses, format: str | None = None) -> Iterator[Piece]:
    head = head_of(source)
    with source.rest_as_file() as file:
        yield from ffmpeg.pieces_of_file(file, head, losses, format)


def _mp4_pieces(source: Source, losses: Losses) -> Iterator[Piece]:
    if (size := containers.mp4_size(source)) is None:
        yield from _whole_file_pieces(source, losses)
    else:
        with source.copy_of(size) as file:
            yield from _whole_file_pieces(Source(file), losses)


def _spooled_pieces(source: Source, losses: Losses) -> Iterator[Piece]:
    """For a format that a pipe cannot serve, such as an MP4 whose index comes last."""
    with source.rest_as_file() as file:
        yield from _with_fallbacks(Source(file), losses, None)


def _one_file(source: Source, losses: Losses) -> Iterator[Piece]:
    """Reads one of the files that may be end to end."""
    start = head_of(source, wave.MAGIC_BYTES)
    if not source.seekable and start[8:12] == b"AIFC":  # Only its header can tell whether FFmpeg must decode it.
        return _spooled_pieces(source, losses)
    if wave.MAGIC.match(start) or start.startswith(containers.OGG):
        source.skip(containers.leading_tags(source))
        return (_ogg_pieces if start.startswith(containers.OGG) else wave.wave_pieces)(source, losses)
    containers.refuse_shortened_ulaw(head := head_of(source))
    if source.seekable:
        return (_mp4_pieces if containers.MP4.match(head) else _whole_file_pieces)(source, losses)
    if ffmpeg.recognizes(head) and not containers.STREAMS.match(head):
        return _spooled_pieces(source, losses)
    parts = iter(partial(source.read_some, ffmpeg.READ_BYTES), b"")
    return ffmpeg.pieces_of_stream(parts, head, losses, source.live)


def _all_files(source: Source, losses: Losses) -> Iterator[Piece]:
    yield from _one_file(source, losses)
    while source.peek(1):
        losses.file_start = losses.now
        if not is_known(head_of(source)):
            source.skip(containers.leading_tags(source))
            unread = source.skip()
            losses.unread_bytes += unread * (unread >= _LEAST_UNREAD_BYTES)
            return
        try:
            yield from _one_file(source, losses)
        except Unreadable:
            losses.add_cut()
            losses.unread_bytes += source.skip()


def _libsndfile_pieces(source: Source, losses: Losses, path: StrPath | None) -> Iterator[Piece]:
    """It has a few old formats that FFmpeg lacks, and knows some of them by the file's name."""
    import soundfile

    # What FFmpeg finds to be no MP3, libsndfile's decoder would play as noise.
    if containers.MPEG_AUDIO.match(source.peek(3)) or os.fspath(path or "").lower().endswith(".mp3"):
        return
    try:
        with source.rest_as_file() as file, soundfile.SoundFile(os.fsencode(path) if path else file) as opened:
            while len(block := opened.read(BLOCK_SAMPLES, dtype="float32", always_2d=True)):
                yield Piece(opened.samplerate, block)
    except (soundfile.SoundFileError, TypeError):
        raise Unreadable("it is damaged") from None


def _with_fallbacks(source: Source, losses: Losses, path: StrPath | None) -> Iterator[Piece]:
    """A file that the usual reader gives up on at its start goes to FFmpeg whole, and then to libsndfile."""
    start, reasons = source.tell() if source.seekable else None, []
    for read in (_all_files, _whole_file_pieces, partial(_libsndfile_pieces, path=path)):
        try:
            yield from read(source, losses)
        except Unreadable as error:
            if start is None or losses.now:
                raise
            reasons.append(error)
        if losses.now or not reasons:
            return
        source.seek(start or 0)
    raise reasons[0]


def is_known(head: bytes) -> bool:
    """Whether a file's first HEAD_BYTES are surely those of a container."""
    is_ours = wave.MAGIC.match(head) or head.startswith(containers.OGG) or containers.tag_size(head)
    return bool(is_ours or (head and ffmpeg.recognizes(head)))


def has_samples(recording: bytes | IO[bytes]) -> bool:
    """Whether its start can be decoded."""
    try:
        return next(_one_file(Source(recording), Losses()), None) is not None
    except Unreadable:
        return False


def is_raw(source: Source) -> bool:
    """Whether what comes should be taken for samples with no header."""
    if wave.MAGIC.match(source.peek(wave.MAGIC_BYTES)) or is_known(head := source.peek(HEAD_BYTES)):
        return False
    # An MP3 that is joined in mid-frame may be mostly padding, which sounds like no compressed data.
    if any(ffmpeg.recognizes(head[frame.start() :]) for frame in islice(containers.MP3_FRAME.finditer(head), _TRIALS)):
        return False
    is_likely = sounds_compressed(head) or head.startswith(containers.LARGE_FRAMES)
    return not (is_likely and has_samples(source.peek(_TRIAL_BYTES)))


def pieces_of(source: Source, losses: Losses, path: StrPath | None) -> Iterator[Piece]:
    """All that a file holds. Its path, if it has one, counts only where it has no header."""
    if (format := HEADERLESS.get(os.path.splitext(path or "")[1].lower())) and is_raw(source):
        return _whole_file_pieces(source, losses, format)
    return _with_fallbacks(source, losses, path)
