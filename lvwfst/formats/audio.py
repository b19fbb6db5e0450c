"""Audio files, read in blocks as one channel of floats."""

import io
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lvwfst.problems import Error, StrPath, file_errors, first_line

AUDIO_SUFFIXES = (".wav", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".sph", ".aif", ".aiff", ".au", ".caf", ".w64")
BLOCK_SAMPLES = 1 << 16
SAMPLE_RATES = range(1000, 768_001)
# Floats beyond this are taken to be on the scale of 16-bit integers, as Kaldi's tools give them.
_LOUDEST_FLOAT = 16.0


@dataclass(frozen=True)
class Audio:
    """A recording that can be read once."""

    name: str
    sample_rate: int
    blocks: Iterable[np.ndarray]  # float32, with full scale at 1
    peak: float = 0  # Of samples that were given as an array, before they were scaled

    def __post_init__(self) -> None:
        if self.sample_rate not in SAMPLE_RATES:
            raise Error(f"{self.name}: a sample rate of {self.sample_rate} is not usable. Give it in Hz, as 16000.")


def _peak(name: str, samples: np.ndarray) -> float:
    if not (peak := float(np.abs(samples).max(initial=0))) < 1e10:
        raise Error(f"{name}: the audio holds NaN or boundless samples. Export it again.")
    return peak


def _mono(name: str, samples: np.ndarray) -> np.ndarray:
    _peak(name, samples)
    return samples if samples.ndim == 1 else samples.mean(axis=1, dtype=np.float32)


def audio_from_samples(samples: ArrayLike, sample_rate: int, name: str = "samples", earlier_peak: float = 0) -> Audio:
    """Takes [samples] or [samples, channels], as floats around ±1 or as integers.

    The peak tells their scale, so a stream passes that of its earlier chunks.
    """
    try:
        array = np.asarray(samples)
    except ValueError:
        raise Error(f"{name}: the rows differ in length. Give [samples] or [samples, channels].") from None
    if array.ndim == 2 and 0 < array.shape[0] <= 8 < array.shape[1]:
        array = array.T
    if array.dtype.kind not in "fiu" or array.ndim not in (1, 2) or 0 in array.shape[1:]:
        raise Error(
            f"{name}: expected numbers shaped [samples] or [samples, channels], not {array.dtype}{array.shape}."
        )
    # Hours of samples are converted a block at a time, as a copy of them all would double their memory.
    parts = [array[at : at + BLOCK_SAMPLES] for at in range(0, len(array), BLOCK_SAMPLES)]
    peak = max([*(_peak(name, part.astype(np.float32, copy=False)) for part in parts), earlier_peak])
    scale, middle = 1, 0
    if array.dtype.itemsize == 1:
        scale, middle = 128, int(array.dtype.kind == "u")
    elif array.dtype.kind != "f" or peak > _LOUDEST_FLOAT or (peak > 1 and all((p == p.round()).all() for p in parts)):
        scale = 1 << 31 if peak > 1 << 16 else 1 << 15
    floats = (part.astype(np.float32, copy=False) / np.float32(scale) - np.float32(middle) for part in parts)
    return Audio(name, sample_rate, (_mono(name, block) for block in floats), peak)


def open_audio(source: StrPath | bytes, name: str | None = None, segment: tuple[float, float] | None = None) -> Audio:
    """Opens a file, or the bytes of one. `segment` is the start and end of the part to read, in seconds."""
    import soundfile

    name = name or ("audio" if isinstance(source, bytes) else str(source))
    if not isinstance(source, bytes):
        with file_errors(name), open(source, "rb") as probe:
            # A pipe cannot be rewound, so it is taken whole.
            if not probe.seekable() or not probe.peek(1):
                source = probe.read()
    if source == b"":
        return Audio(name, 16000, ())

    def refusal(error: Exception) -> Error:
        reason = str(getattr(error, "error_string", first_line(error))).rstrip(".")
        return Error(f"{name}: cannot read the audio ({reason}). Convert it to WAV, FLAC, Ogg or MP3.")

    try:
        file = soundfile.SoundFile(io.BytesIO(source) if isinstance(source, bytes) else os.fsencode(source))
    except (soundfile.SoundFileError, TypeError) as error:
        raise refusal(error) from None

    def blocks() -> Iterator[np.ndarray]:
        with file:
            try:
                first, end = (seconds * file.samplerate for seconds in segment or (0, np.inf))
                if first > file.frames:
                    raise Error(f"{name}: a segment starts at {first / file.samplerate:g} s, past the end. Mend it.")
                left = end - (file.seek(round(first)) if first else 0)
                while len(block := file.read(round(min(left, BLOCK_SAMPLES)), dtype="float32")):
                    left = max(left - len(block), 0)
                    yield _mono(name, block)
            except soundfile.SoundFileError as error:
                raise refusal(error) from None

    return Audio(name, file.samplerate, blocks())
