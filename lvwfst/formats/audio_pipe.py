"""WAV or raw PCM from a pipe, passed on as it arrives. A recorder cannot know its length, so that may be wrong."""

import io
import struct
from collections.abc import Iterator
from itertools import count
from typing import BinaryIO

import numpy as np

from lvwfst.formats.audio import Audio, audio_from_samples
from lvwfst.formats.score_files import starts_archive
from lvwfst.problems import Error

_SUBTYPES = {
    (1, 8): "PCM_U8",
    (1, 16): "PCM_16",
    (1, 24): "PCM_24",
    (1, 32): "PCM_32",
    (3, 32): "FLOAT",
    (3, 64): "DOUBLE",
    (6, 8): "ALAW",
    (7, 8): "ULAW",
}
_EXTENSIBLE = 0xFFFE
_LARGEST_HEADER_CHUNK = 1 << 24
# Writers that cannot seek claim no data, or about 2 GB or more.
_UNKNOWN_SIZES = range(0x7FFF0000, 1 << 32)
READS_PER_SECOND = 5


def _wav_header(pipe: BinaryIO) -> tuple[int, int, int, int, float]:
    """Returns the encoding, the channels, the rate, the bits of a sample and the bytes of data."""
    layout = b""
    while True:
        name, size = struct.unpack("<4sI", pipe.read(8))
        if name == b"data":
            tag, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", layout)
            tag = struct.unpack_from("<H", layout, 24)[0] if tag == _EXTENSIBLE else tag
            return tag, channels, rate, bits, np.inf if not size or size in _UNKNOWN_SIZES else size
        if size > _LARGEST_HEADER_CHUNK:
            raise struct.error
        chunk = pipe.read(size + size % 2)
        layout = chunk if name == b"fmt " else layout


def read_pipe(pipe: BinaryIO, name: str, raw_rate: int) -> Audio:
    """What does not start as WAV is taken for 16-bit little-endian mono at `raw_rate`."""
    import soundfile

    head = pipe.read(12)
    tag, channels, rate, bits, size = 1, 1, raw_rate, 16, np.inf
    try:
        if head.startswith((b"fLaC", b"OggS", b"ID3", b"FORM", b"RIFX", b"RF64", b"NIST_1A")):
            raise KeyError
        if head.startswith(b"RIFF"):
            (tag, channels, rate, bits, size), head = _wav_header(pipe), b""
        subtype = _SUBTYPES[tag, bits * (0 < channels <= 8)]
    except (KeyError, struct.error):
        raise Error(
            f"{name}: a pipe takes uncompressed WAV or raw 16-bit PCM. Convert it, or give the file's name."
        ) from None
    frame_bytes = channels * bits // 8

    def blocks(pending: bytes, left: float) -> Iterator[np.ndarray]:
        for reads in count():
            data = pipe.read(int(min(left, frame_bytes * (rate // READS_PER_SECOND))))
            pending, left = pending + data, left - len(data)
            if not reads and starts_archive(pending):
                raise Error(f"{name}: this is a Kaldi archive, and - is for audio. Give ark:- in its place.")
            if whole := len(pending) - len(pending) % frame_bytes:
                raw = io.BytesIO(pending[:whole])
                samples = soundfile.read(
                    raw,
                    dtype="float32",
                    samplerate=rate,
                    channels=channels,
                    format="RAW",
                    subtype=subtype,
                    endian="LITTLE",
                )[0]
                yield from audio_from_samples(samples, rate, name).blocks
            if not data:
                return
            pending = pending[whole:]

    return Audio(name, rate, blocks(head, size))
