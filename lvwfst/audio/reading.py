"""Opens a recording, and joins what its reader gives into one channel at one rate."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from itertools import chain, groupby

import numpy as np

from lvwfst.audio.channels import Channel, Mixer
from lvwfst.audio.losses import Losses, unreadable_errors
from lvwfst.audio.pcm import RawReader
from lvwfst.audio.readers import is_raw, pieces_of
from lvwfst.audio.samples import Audio, Piece, checked_peak, require_rate
from lvwfst.audio.source import Source
from lvwfst.base.problems import StrPath, file_errors, log

Recording = StrPath | bytes | Source
Warn = Callable[[str], None]


def _at_one_rate(pieces: Iterable[Piece], rate: int, mixer: Mixer, live: bool) -> Iterator[np.ndarray]:
    for own_rate, run in groupby(pieces, lambda piece: piece.rate):
        blocks = mixer.mono((piece.samples for piece in run), own_rate, live)
        if own_rate == rate:
            yield from blocks
        else:
            import soxr

            resampler = soxr.ResampleStream(own_rate, rate, 1)
            yield from map(resampler.resample_chunk, blocks)
            yield resampler.resample_chunk(np.empty(0, np.float32), True)


def _pieces(recording: Recording, name: str, raw_rate: int | None, warn: Warn) -> Iterator[Piece]:
    losses = Losses()
    with file_errors(name), unreadable_errors(name), ExitStack() as stack:
        suffix = ""
        if isinstance(recording, str | os.PathLike):
            suffix = os.path.splitext(recording)[1].lower()
            recording = Source(stack.enter_context(open(recording, "rb")))
        source = Source(recording) if isinstance(recording, bytes) else recording
        if not source.peek(1):
            return
        pieces = pieces_of(source, losses, suffix)
        if raw_rate and is_raw(source):
            reader = RawReader(raw_rate, name)
            pieces = map(reader.read, source.parts(part_size=reader.pcm.part_bytes(source.live)))
        for piece in pieces:
            checked_peak(name, piece.samples)
            losses.now += piece.seconds
            yield piece
    for warning in losses.warnings():
        warn(f"{name}: {warning}")


def open_audio(
    recording: Recording,
    name: str | None = None,
    *,
    channel: Channel | None = None,
    raw_rate: int | None = None,
    warn: Warn = log.warning,
) -> Audio:
    """Opens a path, a pipe or a file's bytes. What it lacks is told to `warn` when the last block has been read.

    With `raw_rate`, what has no known header is taken for 16-bit little-endian mono.
    """
    name = name or (str(recording) if isinstance(recording, str | os.PathLike) else "audio")
    if raw_rate is not None:
        require_rate(name, raw_rate)
    pieces = _pieces(recording, name, raw_rate, warn)
    if (first := next(pieces, None)) is None:
        return Audio(name, raw_rate or 16000, ())
    rate = first.recorded_rate or first.rate
    live = isinstance(recording, Source) and recording.live
    return Audio(name, rate, _at_one_rate(chain([first], pieces), rate, Mixer(name, channel, warn), live))
