"""The audio of a stream, which a program hands over in chunks. Unlike a pipe, it cannot be asked for more."""

import math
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
        self._file: tuple[wave.Header, PcmReader] | None = None  # None within a header
        self._held = b""
        # The bytes still to come: of samples, and of the tag or chunk that follows them
        self._samples: float = 0
        self._skipped = 0

    def read(self, data: bytes) -> list[Piece]:
        # A header may promise more samples than its file has.
        if wave.MAGIC.match(data) and not self._held:
            self._file = None
            self._samples = self._skipped = 0
        self._held += data
        pieces = []
        while True:
            self._skipped -= len(self._take(self._skipped))
            if self._file and (samples := self._take(self._samples)):
                self._samples -= len(samples)
                pieces.append(self._file[1].read(samples))
            if not (self._pass_trailer(self._file[0]) if self._file else self._start_file()):
                return pieces

    def _take(self, most: float) -> bytes:
        taken = self._held[: int(min(most, len(self._held)))]
        self._held = self._held[len(taken) :]
        return taken

    def _pass_trailer(self, header: wave.Header) -> bool:
        """Finds what comes after the stated samples. False if that takes more bytes."""
        padding = header.chunks.padding(self._held)
        head = self._held[padding : padding + wave.MAGIC_BYTES]
        if len(head) < wave.MAGIC_BYTES:
            return False
        if wave.MAGIC.match(head):
            self._file = None
            self._skipped = padding
        elif size := header.chunks.trailer_size(head):
            self._skipped = padding + size
        else:
            self._samples = math.inf
        return True

    def _start_file(self) -> bool:
        """False if the header takes more bytes."""
        if len(self._held) < wave.MAGIC_BYTES:
            return False
        if size := tag_size(self._held):
            self._skipped = size
            return True
        if not wave.MAGIC.match(self._held):
            raise Unreadable("it is no WAV")
        source = Source(self._held)
        try:
            header = wave.read_header(source)
        except Unreadable:
            if source.skip() >= wave.MAGIC_BYTES or len(self._held) > MAX_HEADER_BYTES:
                raise
            return False
        if header.pcm is None:
            raise Unreadable("its coding is compressed")
        self._file = header, PcmReader(header.pcm)
        self._samples = header.size
        self._held = b"".join(source.parts())
        return True

    def finish(self) -> None:
        if self._file is None:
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
        return self._reader.read(data) if isinstance(self._reader, _WaveChunks) else [self._reader.read(data)]

    def _check_rate(self, rate: int) -> None:
        self._rate = self._rate or rate
        if rate != self._rate:
            raise Error(f"{self._name}: the rate changes from {self._rate} to {rate} Hz. Start a stream for each rate.")
