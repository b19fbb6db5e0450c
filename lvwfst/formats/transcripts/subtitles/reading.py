"""Reads subtitles, and keeps the file's text, so that it can be written again with nothing changed but its times."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from lvwfst.base.problems import Error
from lvwfst.formats.transcripts.subtitles.markup import CLOCK, clock_of, converted, pieces, seconds_of
from lvwfst.formats.transcripts.subtitles.writing import file_of

MOST_CUES = 200_000
# Settings or coordinates may follow.
TIMING = re.compile(rf"^[ \t]*({CLOCK})[ \t]*-->[ \t]*({CLOCK})(?![^\s]).*$", re.MULTILINE)
VTT_HEADER = re.compile(r"\s*WEBVTT")
# The start of a line that is meant as one: it has the arrow, or it starts with a time where a cue may start.
_LIKE_A_TIMING = re.compile(
    r"(?:\n[ \t]*+[0-9]*+[ \t]*+\n|\n(?=.{0,20}-->))[ \t]*+"
    r"(?P<clock>[0-9]++: ?[0-9]++: ?[0-9]++[.,]|[0-9]++:[0-9:., ]*+[-–—]++ ?>)"
)
_NUMBER_AT_END = re.compile(r"\n[ \t]*[0-9]+\Z")
# A cue's number that no times follow
_STRAY_NUMBER = re.compile(r"(?<=\S\n\n)[0-9]+(?=[ \t]*(?:\n[^\n]|\Z))")
_VTT_BLOCK = re.compile(r"\n[ \t]*\n(?:NOTE|STYLE|REGION)(?!\S)")
_VTT_IDENTIFIER = re.compile(r"\n[ \t]*\n[^\n]+\n\Z")
# A cue takes the place of the one before it if they are no further apart than this, in seconds.
_ABUTTING = 0.05
# YouTube shows each finished line once more, for 10 ms.
_BLINK = 0.05


class Time(NamedTuple):
    """A time in the file."""

    seconds: float
    start: int  # In the file's text
    end: int
    letters: int = 0  # For one inside a cue: how many characters of the cue come before it, blanks aside


@dataclass(frozen=True)
class Cue:
    start: Time
    end: Time
    inner: Sequence[Time]  # The times of single words, in WebVTT
    text: str  # With its markup
    lines: Sequence[str]  # As they are shown
    carried: int = 0  # How many of those only repeat the cue before, as in captions that roll up

    @property
    def new_lines(self) -> Sequence[str]:
        return self.lines[self.carried :]


@dataclass(frozen=True)
class Subtitles:
    format: str  # srt or vtt
    text: str  # All of the file
    cues: Sequence[Cue]  # In the order of their starts

    @property
    def lines(self) -> list[str]:
        """What is said, in order."""
        return [line for cue in self.cues for line in cue.new_lines]

    def written(self, format: str) -> str:
        """With the cues' present times."""
        if format != self.format:
            timed = ((cue.start.seconds, cue.end.seconds, converted(cue.text, format)) for cue in self.cues)
            return file_of((cue for cue in timed if cue[2]), format)
        clocks = [(time, format) for cue in self.cues for time in (cue.start, cue.end)]
        clocks += [(time, "vtt") for cue in self.cues for time in cue.inner]
        parts, done = [], 0
        for time, style in sorted(clocks, key=lambda clock: clock[0].start):
            parts += [self.text[done : time.start], clock_of(time.seconds, style)]
            done = time.end
        return "".join([*parts, self.text[done:]])


def letters_in(text: str) -> int:
    """Characters that are no blanks. They count the same however a text is cut into words."""
    return len("".join(text.split()))


def parse_subtitles(name: str, text: str) -> Subtitles:
    format = "vtt" if VTT_HEADER.match(text) else "srt"
    if text.count("-->") > MOST_CUES:
        raise Error(f"{name}: over {MOST_CUES:,} cues. Cut the recording and its subtitles into parts.")
    cues = sorted(_cues(name, text, format), key=lambda cue: cue.start.seconds)
    if not cues:
        raise Error(f"{name}: no line has a cue's times, as in 00:00:01,000 --> 00:00:02,500. Check the file.")
    return Subtitles(format, text, _with_carried_lines(cues))


def _cues(name: str, text: str, format: str) -> Iterator[Cue]:
    def refuse(at: int, what: str) -> Error:
        line = text.count("\n", 0, at) + 1
        return Error(f"{name}:{line}: {what}. Write them as in {clock_of(1, format)} --> {clock_of(2.5, format)}.")

    timings = list(TIMING.finditer(text))
    head = text[: timings[0].start()] if timings else text
    if broken := _LIKE_A_TIMING.search("\n\n" + head):
        raise refuse(broken.start("clock") - 2, "a cue's times are damaged")
    is_numbered = _NUMBER_AT_END.search("\n" + head.rstrip()) is not None
    for timing, following in pairwise([*timings, None]):
        assert timing
        body = text[timing.end() : following.start() if following else len(text)]
        if broken := _LIKE_A_TIMING.search(body):
            raise refuse(timing.end() + broken.start("clock"), "a cue's times are damaged or cut off")
        if following:
            body = _without_identifier(body, format, is_numbered)
        if format == "vtt":
            body = _VTT_BLOCK.split(body, 1)[0]
        if is_numbered and (stray := _STRAY_NUMBER.search(body.rstrip())):
            raise refuse(timing.end() + stray.start(), "a cue has a number and no times")
        yield _cue(timing, body)


def _without_identifier(body: str, format: str, is_numbered: bool) -> str:
    """The lines between two cues' times, less the second one's number or name."""
    if format == "vtt" and (name := _VTT_IDENTIFIER.search(body)):
        return body[: name.start()]
    return _NUMBER_AT_END.sub("", body.rstrip()) if is_numbered else body


def _cue(timing: re.Match[str], body: str) -> Cue:
    shown, inner, letters, offset = [], [], 0, timing.end()
    for piece in pieces(body):
        if piece.kind == "clock":
            # Less its brackets
            first, end = piece.start + 1, piece.end - 1
            inner.append(Time(seconds_of(body[first:end]), offset + first, offset + end, letters))
        shown.append(piece.shown)
        letters += letters_in(piece.shown)
    lines = [" ".join(words) for line in "".join(shown).split("\n") if (words := line.split())]
    start, stop = (Time(seconds_of(timing[group]), *timing.span(group)) for group in (1, 2))
    return Cue(start, stop, inner, body.strip(), lines)


def _repeated_lines(before: Cue, cue: Cue) -> int:
    """How many of a cue's first lines are the last ones of the cue before. No screen has more than a few."""
    counts = range(min(len(before.lines), len(cue.lines), 8), 0, -1)
    return next((count for count in counts if before.lines[-count:] == cue.lines[:count]), 0)


def _rolls_on(before: Cue, cue: Cue, repeated: int) -> bool:
    """Whether a cue is the one before with something changed, and not a line that is said twice."""
    is_changed = repeated < len(cue.lines) or cue.text != before.text or cue.end.seconds - cue.start.seconds < _BLINK
    return repeated > 0 and is_changed and abs(cue.start.seconds - before.end.seconds) <= _ABUTTING


def _with_carried_lines(cues: list[Cue]) -> list[Cue]:
    """YouTube's and television's captions show each line in several cues, as do those that highlight each word."""
    pairs = [(before, cue, _repeated_lines(before, cue)) for before, cue in pairwise(cues)]
    if 3 * sum(_rolls_on(*pair) for pair in pairs) < len(pairs):
        return cues
    return [cues[0], *(replace(cue, carried=repeated) for _, cue, repeated in pairs)]
