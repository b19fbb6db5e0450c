"""Parts of a recording, by their times."""

import math
import os
import tempfile
import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from lvwfst.audio.channels import Mixer
from lvwfst.audio.losses import TOLERANCE
from lvwfst.audio.reading import Warn
from lvwfst.audio.samples import BLOCK_SAMPLES, Audio, checked_peak
from lvwfst.base.files.binary import starts_with
from lvwfst.base.problems import Error, file_errors, first_line

# In these libsndfile finds any sample exactly. In compressed files a seek lands only near its time.
_SEEKABLE_MAGICS = (b"RIFF", b"RF64", b"riff", b"FORM", b"fLaC", b"NIST_1A", b".snd", b"caff")
_SEEKABLE_CODINGS = ("PCM", "FLOAT", "DOUBLE", "ULAW", "ALAW")
MOST_SPOOLED_RECORDINGS, MOST_SPOOLED_BYTES = 64, 2 << 30


class Segment(NamedTuple):
    start: float  # Seconds
    end: float  # Infinite for the recording's end

    def samples(self, rate: int) -> tuple[int, float]:
        """The first, and how many."""
        first = round(self.start * rate)
        return first, self.end if self.end == math.inf else round(self.end * rate - first)

    def check(self, name: str, seconds: float, warn: Warn) -> None:
        """Against the length of its recording."""
        if self.start > seconds:
            raise Error(f"{name}: a segment starts at {self.start:g} s, past the end at {seconds:g} s. Mend it.")
        if seconds + TOLERANCE < self.end < math.inf:
            warn(
                f"{name}: a segment ends at {self.end:g} s and the recording at {seconds:g} s, so "
                f"{self.end - seconds:,.1f} s are missing. Check the recording, or mend the segment."
            )


def by_seeking(path: str, segment: Segment, mixer: Mixer) -> Audio | None:
    """None unless the file can seek, and its header covers the segment."""
    import soundfile

    if not starts_with(path, *_SEEKABLE_MAGICS):
        return None
    try:
        file = soundfile.SoundFile(os.fsencode(path))
    except (soundfile.SoundFileError, TypeError):
        return None
    first, count = segment.samples(rate := file.samplerate)
    # A FLAC of unknown length claims the most.
    is_covered = first < file.frames < 1 << 62 and first + count <= file.frames + TOLERANCE * rate
    if not (is_covered and file.subtype.startswith(_SEEKABLE_CODINGS)):
        file.close()
        return None
    count = min(count, file.frames - first)

    def blocks() -> Iterator[np.ndarray]:
        try:
            with file:
                file.seek(first)
                for done in range(0, int(count), BLOCK_SAMPLES):
                    block = file.read(wanted := int(min(count - done, BLOCK_SAMPLES)), "float32", always_2d=True)
                    if len(block) < wanted:
                        raise soundfile.SoundFileError("it stops early")
                    checked_peak(path, block)
                    yield block
        except soundfile.SoundFileError as error:
            reason = str(getattr(error, "error_string", first_line(error))).rstrip(".")
            raise Error(
                f"{path}: it is damaged or cut off between {segment.start:g} and {segment.end:g} s ({reason}). "
                "Copy it again from its source."
            ) from None

    return Audio(path, rate, mixer.mono(blocks(), rate))


class _Decoded:
    """One recording's samples, as float32 in a temporary file."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._audio: Audio | None = None
        self.size = 0  # Bytes

    def _fill(self, blocks: Iterable[np.ndarray]) -> None:
        with file_errors(tempfile.gettempdir(), "write"):
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)
            self._file.writelines(block.tobytes() for block in blocks)
            self._file.flush()
            self.size = self._file.tell()

    def segment(self, open_whole: Callable[[], Audio], segment: Segment, warn: Warn) -> Audio:
        with self._lock:
            if self._audio is None:
                self._fill((audio := open_whole()).blocks)
                self._audio = audio
        rate = self._audio.sample_rate
        length = self.size // 4
        segment.check(self._audio.name, length / rate, warn)
        first, count = segment.samples(rate)
        end = int(min(first + count, length))
        parts = (
            os.pread(self._file.fileno(), 4 * min(end - at, BLOCK_SAMPLES), 4 * at)
            for at in range(first, end, BLOCK_SAMPLES)
        )
        return Audio(self._audio.name, rate, (np.frombuffer(part, np.float32).copy() for part in parts))


class Spool:
    """Keeps the latest recordings that cannot seek, so that each is decoded once for all its segments.

    The segments of one list share one, and so may threads.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._recordings: OrderedDict[Hashable, _Decoded] = OrderedDict()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """Another machine starts with an empty one."""
        return Spool, ()

    def segment(self, key: Hashable, open_whole: Callable[[], Audio], segment: Segment, warn: Warn) -> Audio:
        with self._lock:
            kept = self._recordings
            decoded = kept.setdefault(key, _Decoded())
            kept.move_to_end(key)
            # The two sides of a call take turns.
            while len(kept) > 2 and (
                len(kept) > MOST_SPOOLED_RECORDINGS or sum(one.size for one in kept.values()) > MOST_SPOOLED_BYTES
            ):
                kept.popitem(last=False)
        return decoded.segment(open_whole, segment, warn)
