"""The audio of a stream, which a program hands over in chunks. Unlike a pipe, it cannot be asked for more."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from lvwfst.audio import wave
from lvwfst.audio.channels import Channel, Mixer
from lvwfst.audio.containers import HEAD_BYTES, tag_size
from lvwfst.audio.given import given_bytes, is_bytes
from lvwfst.audio.losses import Unreadable, unreadable_errors
from lvwfst.audio.pcm import PcmReader, RawReader
from lvwfst.audio.readers import is_known
from lvwfst.audio.samples import Audio, Piece, audio_from_samples, checked_peak
from lvwfst.audio.source import Source
from lvwfst.base.problems import Error

MAX_HEADER_BYTES = 1 << 20
_REMEDY = "A stream takes raw 16-bit samples or uncompressed WAV. Give any other file to `decode`."


class _WaveChunks:
    """One WAV, or several end to end, as when each chunk is one. It holds back bytes whose kind does not show yet."""

    def __init__(self) -> None:
        self._held = b""
        self._chunks = wave.RIFF
        self._reader: PcmReader | None = None
        self._to_come: float = 0  # Bytes of samples

    def read(self, data: bytes) -> Iterator[Piece]:
        # A header may promise more samples than its file has.
        if wave.MAGIC.match(data) and not self._held:
            self._to_come = 0
        self._held += data
        while self._held:
            if self._reader and self._to_come:
                size = int(min(self._to_come, len(self._held)))
                self._to_come -= size
                yield self._reader.read(self._held[:size])
                self._held = self._held[size:]
            elif (skipped := self._other_bytes()) is not None:
                self._held = self._held[skipped:]
            else:
                return

    def _other_bytes(self) -> int | None:
        """The size of the header, tag or chunk that comes next. None until all of it has come."""
        padding = self._chunks.padding(self._held)
        head = self._held[padding : padding + wave.MAGIC_BYTES]
        if len(head) < wave.MAGIC_BYTES:
            return None
        if wave.MAGIC.match(head):
            return padding or self._header_bytes()
        if size := self._chunks.trailer_size(head) if self._reader else tag_size(head):
            return padding + size if padding + size <= len(self._held) else None
        if not self._reader:
            raise Unreadable("it is no WAV")
        self._to_come = math.inf
        return 0

    def _header_bytes(self) -> int | None:
        source = Source(self._held)
        try:
            header = wave.read_header(source)
        except Unreadable:
            if source.skip() >= wave.MAGIC_BYTES or len(self._held) > MAX_HEADER_BYTES:
                raise
            return None
        if header.pcm is None:
            raise Unreadable("its coding is compressed")
        self._chunks = header.chunks
        self._reader = PcmReader(header.pcm)
        self._to_come = header.size
        return len(self._held) - source.skip()

    def finish(self) -> None:
        if not self._reader or wave.MAGIC.match(self._held):
            raise Unreadable("its header is damaged or cut off")


class ChunkReader:
    """Reads the chunks of one stream: arrays, or bytes that may end anywhere.

    Bytes are 16-bit little-endian mono, unless they start with a WAV header.
    """

    def __init__(self, name: str, channel: Channel | None) -> None:
        self._name = name
        self._mixer = Mixer(name, channel, stream=True)
        self._peak = 0.0
        self._reader: RawReader | _WaveChunks | None = None
        self._start = b""  # Too few bytes to choose a reader by
        self._rate: int | None = None

    def read(self, chunk: Any, sample_rate: int) -> Audio | None:
        """None for bytes that hold no samples yet."""
        if not is_bytes(chunk):
            audio = audio_from_samples(chunk, sample_rate, self._name, self._peak, self._mixer)
            self._peak = audio.peak
            self._check_rate(sample_rate)
            return audio
        with unreadable_errors(self._name, _REMEDY):
            pieces = self._pieces(given_bytes(chunk, self._name), sample_rate)
        for piece in pieces:
            checked_peak(self._name, piece.samples)
            self._check_rate(piece.rate)
        blocks = [piece.samples for piece in pieces]
        return Audio(self._name, pieces[0].rate, list(self._mixer.mono(blocks, pieces[0].rate))) if pieces else None

    def finish(self) -> list[np.ndarray]:
        """The last blocks of samples, which were held back while it was unclear which channels have the speech."""
        if isinstance(self._reader, _WaveChunks):
            with unreadable_errors(self._name, _REMEDY):
                self._reader.finish()
        return list(self._mixer.flush())

    def _pieces(self, data: bytes, raw_rate: int) -> list[Piece]:
        if self._reader is None:
            self._start = data = self._start + data
            if len(data) < wave.MAGIC_BYTES:
                return []
            self._start = b""
            self._reader = _WaveChunks() if is_known(data[:HEAD_BYTES]) else RawReader(raw_rate, self._name)
        return list(self._reader.read(data)) if isinstance(self._reader, _WaveChunks) else [self._reader.read(data)]

    def _check_rate(self, rate: int) -> None:
        self._rate = self._rate or rate
        if rate != self._rate:
            raise Error(f"{self._name}: the rate changes from {self._rate} to {rate} Hz. Start a stream for each rate.")
