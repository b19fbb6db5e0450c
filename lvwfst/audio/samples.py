"""`Audio`, which every model reads, and the way to it from an array."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lvwfst.audio.channels import Mixer
from lvwfst.base.problems import Error

BLOCK_SAMPLES = 1 << 16
SAMPLE_RATES = range(1000, 768_001)
# Floats beyond this are taken to be on the scale of 16-bit integers, as Kaldi's tools give them.
_LOUDEST_FLOAT = 16.0


def require_rate(name: str, sample_rate: int) -> None:
    if sample_rate not in SAMPLE_RATES:
        raise Error(f"{name}: a sample rate of {sample_rate} is not usable. Give it in Hz, as 16000.")


@dataclass(frozen=True)
class Audio:
    """A recording that can be read once."""

    name: str
    sample_rate: int
    blocks: Iterable[np.ndarray]  # float32, with full scale at 1
    peak: float = 0  # Of samples that were given as an array, before they were scaled

    def __post_init__(self) -> None:
        require_rate(self.name, self.sample_rate)


class Piece(NamedTuple):
    """What a decoder gives at a time. The rate and the channels may change within a file."""

    rate: int
    samples: np.ndarray  # float32 [samples, channels], with full scale at 1
    recorded_rate: int | None = None  # Where the codec has raised it

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate


def checked_peak(name: str, samples: np.ndarray) -> float:
    if not (peak := float(np.abs(samples).max(initial=0))) < 1e10:
        raise Error(f"{name}: the audio holds NaN or boundless samples. Export it again.")
    return peak


def audio_from_samples(
    samples: ArrayLike, sample_rate: int, name: str = "samples", earlier_peak: float = 0, mixer: Mixer | None = None
) -> Audio:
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
    peak = max([*(checked_peak(name, part.astype(np.float32, copy=False)) for part in parts), earlier_peak])
    scale = 1
    if array.dtype.itemsize == 1:
        scale = 128
    elif array.dtype.kind != "f" or peak > _LOUDEST_FLOAT or (peak > 1 and all((p == p.round()).all() for p in parts)):
        scale = 1 << 31 if peak > 1 << 16 else 1 << 15
    middle = int(array.dtype == np.uint8)
    floats = (part.astype(np.float32, copy=False) / np.float32(scale) - np.float32(middle) for part in parts)
    mixer = mixer or Mixer(name)
    return Audio(name, sample_rate, mixer.mono((block.reshape(len(block), -1) for block in floats), sample_rate), peak)
