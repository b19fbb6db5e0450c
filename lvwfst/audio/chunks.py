"""The audio of a stream, which a program hands over in chunks. Unlike a pipe, it cannot be asked for more."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from lvwfst.audio import wave
from lvwfst.audio.channels import Channel, Mixer
from lvwfst.audio.containers import HEAD_BYTES, tag_size
from lvwfst.audio.given import given_bytes, is_bytes
from lvwfst.audio.losses import Unreadable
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
        self._file: tuple[wave.Header, PcmReader] | None = None  # None within a header
        self._held = b""
        # The bytes still to come: of samples, and of the tag or chunk that follows them
        self._samples: float = 0
        self._skipped = 0

    def read(self, data: bytes) -> list[Piece]:
        # A header may promise more samples than its file has.
        if wave.MAGIC.match(data) and not self._held:
            self._file, self._samples, self._skipped = None, 0, 0
        source, pieces = Source(self._held + data), []
        while True:
            self._skipped -= source.skip(self._skipped)
            if self._file and (samples := b"".join(source.parts(self._samples))):
                self._samples -= len(samples)
                pieces.append(self._file[1].read(samples))
            if len(source.peek(wave.MAGIC_BYTES)) < wave.MAGIC_BYTES or not self._next_part(source):
                self._held = b"".join(source.parts())
                return pieces

    def _next_part(self, source: Source) -> bool:
        """Finds what comes. False if that takes more bytes."""
        if self._file is None:
            return self._start_file(source)
        header, start = self._file[0], source.tell()
        header.chunks.skip_padding(source)
        head = source.peek(wave.MAGIC_BYTES)
        if len(head) < wave.MAGIC_BYTES:
            source.seek(start)
            return False
        if wave.MAGIC.match(head):
            self._file = None
        elif size := header.chunks.trailer_size(head):
            self._skipped = size
        else:
            source.seek(start)
            self._samples = math.inf
        return True

    def _start_file(self, source: Source) -> bool:
        start, head = source.tell(), source.peek(wave.MAGIC_BYTES)
        if size := tag_size(head):
            self._skipped = size
            return True
        if not wave.MAGIC.match(head):
            raise Unreadable("it is no WAV")
        try:
            header = wave.read_header(source)
        except Unreadable:
            if len(source.peek(wave.MAGIC_BYTES)) == wave.MAGIC_BYTES or source.tell() - start > MAX_HEADER_BYTES:
                raise
            source.seek(start)
            return False
        if header.pcm is None:
            raise Unreadable("its coding is compressed")
        self._file, self._samples = (header, PcmReader(header.pcm)), header.size
        return True

    def finish(self) -> None:
        if self._file is None:
            raise Unreadable("its header is damaged or cut off")


class ChunkReader:
    """Reads the chunks of one stream: arrays, or bytes that may end anywhere.

    Bytes are 16-bit little-endian mono, unless they start with a WAV header.
    """

    def __init__(self, name: str, channel: Channel | None) -> None:
        self._name, self._mixer, self._peak = name, Mixer(name, channel, stream=True), 0.0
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
        with self._errors():
            pieces = self._pieces(given_bytes(chunk, self._name), sample_rate)
        for piece in pieces:
            checked_peak(self._name, piece.samples)
            self._check_rate(piece.rate)
        blocks = [piece.samples for piece in pieces]
        return Audio(self._name, pieces[0].rate, list(self._mixer.mono(blocks, pieces[0].rate))) if pieces else None

    def finish(self) -> list[np.ndarray]:
        """The last blocks of samples, which were held back while it was unclear which channels have the speech."""
        if isinstance(self._reader, _WaveChunks):
            with self._errors():
                self._reader.finish()
        return list(self._mixer.flush())

    def _pieces(self, data: bytes, raw_rate: int) -> list[Piece]:
        if self._reader is None:
            self._start = data = self._start + data
            if len(data) < wave.MAGIC_BYTES:
                return []
            has_header, self._start = is_known(data[:HEAD_BYTES]), b""
            self._reader = _WaveChunks() if has_header else RawReader(raw_rate, self._name)
        return self._reader.read(data) if isinstance(self._reader, _WaveChunks) else [self._reader.read(data)]

    def _check_rate(self, rate: int) -> None:
        self._rate = self._rate or rate
        if rate != self._rate:
            raise Error(f"{self._name}: the rate changes from {self._rate} to {rate} Hz. Start a stream for each rate.")

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except Unreadable as error:
            raise Error(f"{self._name}: cannot read the audio ({error}). {_REMEDY}") from None
