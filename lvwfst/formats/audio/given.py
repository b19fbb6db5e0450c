"""Audio that a program gives: the bytes of a whole file, or the chunks of a stream."""

from typing import Any

from lvwfst.formats.audio import wave
from lvwfst.formats.audio.channels import Channel, Mixer
from lvwfst.formats.audio.containers import HEAD_BYTES
from lvwfst.formats.audio.losses import Unreadable
from lvwfst.formats.audio.pcm import Pcm, PcmReader
from lvwfst.formats.audio.readers import is_known
from lvwfst.formats.audio.samples import Audio, audio_from_samples, checked_peak
from lvwfst.formats.audio.source import Source
from lvwfst.problems import Error, file_errors


def is_bytes(audio: object) -> bool:
    """Also true of an open file. A memoryview of wider numbers is an array."""
    if isinstance(audio, memoryview):
        return audio.format in ("B", "c") and audio.ndim == 1
    return isinstance(audio, bytes | bytearray) or hasattr(audio, "read")


def given_bytes(audio: Any, name: str) -> bytes:
    """For what `is_bytes`."""
    if not hasattr(audio, "read"):
        return bytes(audio)
    try:
        with file_errors(name):
            if isinstance(audio.read(0), bytes):
                return bytes(audio.read())
    except (TypeError, ValueError):
        pass
    raise Error(f"{name}: this file gives no bytes. Open it with the mode 'rb'.")


class ChunkReader:
    """Reads the chunks of one stream: arrays, or bytes that may end within a sample.

    Bytes are 16-bit little-endian mono, unless the first chunk starts with a WAV header.
    """

    def __init__(self, name: str, channel: Channel | None) -> None:
        self._name, self._mixer, self._peak = name, Mixer(name, channel), 0.0
        self._reader: PcmReader | None = None

    def read(self, chunk: Any, sample_rate: int) -> Audio:
        if is_bytes(chunk):
            data = given_bytes(chunk, self._name)
            if self._reader is None:
                pcm, data = self._start(data, sample_rate)
                self._reader = PcmReader(pcm)
            piece = self._reader.read(data)
            checked_peak(self._name, piece.samples)
            return Audio(self._name, piece.rate, [self._mixer.mono(piece.samples, piece.rate)])
        audio = audio_from_samples(chunk, sample_rate, self._name, self._peak, self._mixer)
        self._peak = audio.peak
        return audio

    def _start(self, chunk: bytes, raw_rate: int) -> tuple[Pcm, bytes]:
        source = Source(chunk)
        if not is_known(chunk[:HEAD_BYTES]):
            return Pcm(raw_rate), chunk
        try:
            pcm = wave.read_header(source).pcm if wave.MAGIC.match(chunk) else None
        except Unreadable:
            pcm = None
        if pcm is None:
            raise Error(
                f"{self._name}: a stream takes raw 16-bit samples, or uncompressed WAV with all its header in the "
                "first chunk. Give any other file to `decode`."
            )
        return pcm, source.read(len(chunk))
