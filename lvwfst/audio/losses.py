"""Keeps account of what a recording lacks, and says so once it has been read."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from lvwfst.base.problems import Error

# Codecs pad and trim their edges by less than this.
TOLERANCE = 0.1
# A damaged timestamp could ask for years.
MOST_SILENCE_SECONDS = 3600


class Unreadable(Exception):
    """No sample could be had."""

    def __init__(self, reason: str, remedy: str = "Check that it plays, and convert it to WAV or FLAC.") -> None:
        super().__init__(reason)
        self.remedy = remedy


@contextmanager
def unreadable_errors(name: str, remedy: str | None = None) -> Iterator[None]:
    try:
        yield
    except Unreadable as error:
        raise Error(f"{name}: cannot read the audio ({error}). {remedy or error.remedy}") from None


@dataclass
class Losses:
    """All times are seconds in the whole recording, which may be several files end to end."""

    now: float = 0  # How much has been given, with the silence that stands for gaps
    file_start: float = 0
    silence: float = 0
    gaps: float = 0
    first_gap: float = 0
    cut_at: float | None = None
    cut_seconds: float = 0  # 0 where no header tells
    beyond_header: float = 0
    unread_bytes: int = 0
    tracks: int = 0  # If others than the decoded one may have speech
    decoded_track: int = 0

    def add_gap(self, seconds: float, after: float) -> None:
        """`after` counts from the start of the file that is being read."""
        if not self.gaps:
            self.first_gap = self.file_start + after
        self.gaps += seconds

    def silence_for(self, gap: float) -> float:
        """The seconds of silence that may stand for a gap."""
        if self.silence + gap > MOST_SILENCE_SECONDS:
            return 0.0
        self.silence += gap
        return gap

    def add_cut(self, missing: float = 0) -> None:
        self.cut_at = self.now
        self.cut_seconds += missing

    def warnings(self) -> Iterator[str]:
        again = "Copy it again from its source."
        if self.gaps > TOLERANCE:
            yield f"about {self.gaps:,.1f} s are damaged or missing, the first at {self.first_gap:,.1f} s. {again}"
        if self.cut_seconds:
            yield (
                f"it is shorter than its header says: it stops at {self.cut_at:,.1f} s, "
                f"and {self.cut_seconds:,.1f} s are missing. {again}"
            )
        elif self.cut_at is not None:
            yield f"it is cut off at {self.cut_at:,.1f} s, and no header says how much is missing. {again}"
        if self.beyond_header:
            yield (
                f"it has {self.beyond_header:,.1f} s more than its header says, and they were decoded too. "
                "Check the end of the transcript."
            )
        if self.unread_bytes:
            yield (
                f"{self.unread_bytes:,} of its bytes hold no audio that can be decoded, and {self.now:,.1f} s were. "
                "If it is several files end to end, give each by itself."
            )
        if self.tracks:
            other = int(self.decoded_track == 0)
            yield (
                f"it has {self.tracks} audio tracks, and only track {self.decoded_track} was decoded, counting from 0. "
                f"Extract another with `ffmpeg -i FILE -map 0:a:{other} OTHER.flac`."
            )
