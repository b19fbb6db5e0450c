"""Pairs the stretches of a reference and a hypothesis that both have times, by sclite's rules."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from lvwfst.formats.transcripts.files import CTM, STM, TranscriptFile
from lvwfst.formats.transcripts.timed import Channel, Segment, channel_ids, joined

# sclite aligns two CTMs in pieces of up to about this many lines, or twice as many where it finds no cut.
_PIECE_LINES = 50
_CHANNEL_COUNTINGS = (("a", "b"), ("1", "2"), ("0", "1"))
_BEFORE_ALL = Segment(-math.inf, -math.inf, -math.inf, ())
# Of the reference, and of the hypothesis
_Stretch = tuple[Sequence[Segment], Sequence[Segment]]
_ById = dict[str, list[str]]


def paired_by_time(reference: TranscriptFile, hypotheses: TranscriptFile) -> tuple[_ById, _ById, list[str], list[str]]:
    """Both by the same ids. Then the channels that the hypotheses lack, and those that only they have."""
    said = reference.channels()
    heard = hypotheses.channels()
    renamed = _as_named_in(said, heard)
    unpaired = {(channel.recording.lower(), channel.name.lower()): channel for channel in heard}
    cut = _CUTTERS.get((reference.format, hypotheses.format), _whole)
    references: _ById = {}
    found: _ById = {}
    missing = []
    for name, channel in zip(channel_ids(said), said, strict=True):
        side = channel.name.lower()
        other = unpaired.pop((channel.recording.lower(), renamed.get(side, side)), None)
        if other is None:
            missing.append(_name(channel))
        for ours, theirs in cut(channel.segments, other.segments if other else []):
            if ours and ours[0].is_ignored:
                continue
            key = f"{name}-{(ours or theirs)[0].start:.2f}-{(ours or theirs)[-1].end:.2f}"
            # Two speakers may talk from the same start to the same end.
            if key in references:
                key += f"-{len(references)}"
            references[key] = joined(ours)
            found[key] = joined(theirs)
    return references, found, missing, list(map(_name, unpaired.values()))


def _name(channel: Channel) -> str:
    return f"{channel.recording} {channel.name}"


def _as_named_in(said: Sequence[Channel], heard: Sequence[Channel]) -> dict[str, str]:
    """The hypotheses' name for each channel, where one file counts them as A, B and the other as 1, 2 or 0, 1."""
    ours, theirs = (tuple(sorted({channel.name.lower() for channel in side})) for side in (said, heard))
    are_countings = all(any(names == one[: len(names)] for one in _CHANNEL_COUNTINGS) for names in (ours, theirs))
    is_renamed = are_countings and len(ours) == len(theirs) and set(ours).isdisjoint(theirs)
    return dict(zip(ours, theirs, strict=True)) if is_renamed else {}


def _words_into_segments(segments: Sequence[Segment], words: Sequence[Segment]) -> Iterator[_Stretch]:
    """Each segment takes the next words whose middles come before its end, and the last takes the rest."""
    first = 0
    for segment in segments[:-1]:
        # sclite reads an STM's times as float32, which settles where a word on the very edge goes.
        end = float(np.float32(min(max(segment.end, -1e30), 1e30)))
        last = first
        while last < len(words) and words[last].middle < end:
            last += 1
        yield [segment], words[first:last]
        first = last
    yield segments[-1:], words[first:]


def _same_segments(said: Sequence[Segment], heard: Sequence[Segment]) -> Iterator[_Stretch]:
    """One by one if the hypothesis has the reference's segments, or some of them. Otherwise as a whole."""

    def times(segment: Segment) -> tuple[float, float]:
        return round(segment.start, 2), round(segment.end, 2)

    counts = Counter(map(times, said))

    def key(segment: Segment) -> tuple[tuple[float, float], str]:
        return times(segment), segment.speaker.lower() if counts[times(segment)] > 1 else ""

    by_key = {key(segment): [segment] for segment in heard}
    if len(by_key) == len(heard) and by_key.keys() <= set(map(key, said)):
        yield from (([segment], by_key.pop(key(segment), [])) for segment in said)
    else:
        yield from _whole(said, heard)


def _whole(said: Sequence[Segment], heard: Sequence[Segment]) -> Iterator[_Stretch]:
    """All but what has its middle in a segment that is to be ignored."""
    ignored = [segment for segment in (*said, *heard) if segment.is_ignored]
    ours, theirs = (_outside(side, ignored) for side in (said, heard))
    if ours or theirs:
        yield ours, theirs


def _outside(segments: Sequence[Segment], ignored: Sequence[Segment]) -> list[Segment]:
    middles = [segment.middle for segment in segments]
    begun = np.searchsorted(sorted(one.start for one in ignored), middles, "right")
    ended = np.searchsorted(sorted(one.end for one in ignored), middles, "right")
    return [one for one, is_in in zip(segments, begun > ended, strict=True) if not is_in and not one.is_ignored]


def _pieces_between_pauses(said: Sequence[Segment], heard: Sequence[Segment]) -> Iterator[_Stretch]:
    """Cuts two CTMs where both are between words."""
    first = other_first = 0
    lines = _PIECE_LINES
    while first < len(said) or other_first < len(heard):
        # A window has a word more than the piece may take, to show the pause after it.
        ours = said[first : first + lines + 2]
        theirs = heard[other_first : other_first + lines + 2]
        if taken := _cut(ours, theirs, lines):
            yield ours[: taken[0]], theirs[: taken[1]]
            first += taken[0]
            other_first += taken[1]
        lines = _PIECE_LINES if taken else 2 * lines


class _Cursor:
    """The last word of a piece, on one side. It is never in a group of alternatives, and at −1 the piece is empty.

    Attributes:
        has_jumped: Whether its last move passed over a group. sclite then moves on before it looks for a pause.
    """

    def __init__(self, words: Sequence[Segment], lines: int) -> None:
        self._words = words
        self.place = min(bisect_right(list(accumulate(word.lines for word in words)), lines) + 1, len(words))
        self.step_back()

    @property
    def word(self) -> Segment:
        return self._words[self.place] if self.place >= 0 else _BEFORE_ALL

    @property
    def pause(self) -> tuple[float, float]:
        """From the word's end to the next one's start. The tag that opens a group has the time 0."""
        if self.place + 1 == len(self._words):
            return self.word.end, math.inf
        following = self._words[self.place + 1]
        return self.word.end, following.start if following.lines == 1 else 0

    def step_back(self) -> None:
        self.place -= 1
        self.has_jumped = self.word.lines > 1
        while self.word.lines > 1:
            self.place -= 1

    def back_to(self, other: "_Cursor") -> None:
        """Until it reaches the other's word, or jumps."""
        self.has_jumped = False
        while other.place >= 0 and self.word.start > other.word.end and not self.has_jumped:
            self.step_back()


def _cut(said: Sequence[Segment], heard: Sequence[Segment], lines: int) -> tuple[int, int] | None:
    """How many words of each go into the next piece. Both step back from the limit until their pauses meet."""
    if all(sum(word.lines for word in side) <= lines for side in (said, heard)):
        return len(said), len(heard)
    if not said or not heard:
        return None
    own = _Cursor(said, lines)
    other = _Cursor(heard, lines)
    has_jumped = True
    while has_jumped:
        later, earlier = (own, other) if own.word.start > other.word.start else (other, own)
        later.back_to(earlier)
        has_jumped = later.has_jumped
    while own.place > 0 and other.place > 0 and (has_jumped or _are_apart(own.pause, other.pause)):
        later, earlier = (own, other) if own.word.start > other.word.start else (other, own)
        later.step_back()
        if not later.has_jumped:
            earlier.back_to(later)
        has_jumped = later.has_jumped or earlier.has_jumped
    return (own.place + 1, other.place + 1) if own.place > 0 or other.place > 0 else None


def _are_apart(one: tuple[float, float], other: tuple[float, float]) -> bool:
    return min(one[1], other[1]) < max(one[0], other[0])


_CUTTERS = {(STM, CTM): _words_into_segments, (STM, STM): _same_segments, (CTM, CTM): _pieces_between_pauses}
