"""Moves the cues of subtitles to their speech.

A cue spans its spoken words. One that has none, such as [Music], moves as the cues around it have moved.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from lvwfst.alignment.mismatches import Span
from lvwfst.alignment.result import Alignment
from lvwfst.formats.transcripts.subtitles.reading import Cue, Subtitles, Time, letters_in

# A cue without speech is not squeezed into less than this, in seconds, though it then overlaps the next.
SHORTEST_CUE = 0.1
# Cues must span this many seconds to show how fast the subtitles run, and no frame rate is further off than this.
LEAST_SPAN, MOST_RATE = 30.0, 1.3
_TICK = 0.001


class _Caption(NamedTuple):
    """A cue, with those after it that only repeat its lines."""

    cues: list[Cue]
    letters: int  # How many the transcript has before it
    words: range  # Its words in the alignment

    @property
    def old(self) -> Span:
        return Span(self.cues[0].start.seconds, self.cues[-1].end.seconds)


def retimed(subtitles: Subtitles, found: Alignment) -> Subtitles:
    """`found` is the alignment of their `lines`."""
    retimer = _Retimer(subtitles.cues, found)
    return replace(subtitles, cues=list(retimer.cues()))


class _Retimer:
    def __init__(self, cues: Sequence[Cue], found: Alignment) -> None:
        self._words, self._seconds = found.words, found.seconds
        self._changed = [one for one in found.mismatches if one.kind == "changed"]
        # How many letters come before each word, and before the end
        self._letters = list(accumulate((letters_in(word.word) for word in found.words), initial=0))
        self._spoken = [at for at, word in enumerate(found.words) if word.spoken]
        self._captions = list(self._captions_of(cues))
        self._old_starts, self._new_starts = self._landmarks()

    def _captions_of(self, cues: Sequence[Cue]) -> Iterator[_Caption]:
        groups: list[list[Cue]] = []
        for cue in cues:
            if cue.new_lines or not cue.carried:
                groups.append([])
            groups[-1].append(cue)
        before = 0
        for group in groups:
            after = before + sum(map(letters_in, group[0].new_lines))
            yield _Caption(group, before, range(bisect_left(self._letters, before), bisect_left(self._letters, after)))
            before = after

    def _spoken_in(self, caption: _Caption) -> range:
        """As indexes of `_spoken`."""
        return range(bisect_left(self._spoken, caption.words.start), bisect_left(self._spoken, caption.words.stop))

    def _room(self, rank: int) -> Span:
        """The time between spoken word `rank` and the one before it."""
        start = self._words[self._spoken[rank - 1]].end if rank else 0.0
        return Span(start, self._words[self._spoken[rank]].start if rank < len(self._spoken) else self._seconds)

    def _changed_in(self, room: Span) -> Span | None:
        """The speech there that stands in the place of words which were not spoken."""
        at = bisect_right(self._changed, room.start, key=lambda one: one.end)
        if at < len(self._changed) and self._changed[at].start < room.end:
            return Span(max(self._changed[at].start, room.start), min(self._changed[at].end, room.end))
        return None

    def _landmarks(self) -> tuple[list[float], list[float]]:
        """The old and the new start of each caption whose start is sure."""
        old, new = [], []
        for caption in self._captions:
            if (own := self._spoken_in(caption)) and not self._lead(caption, own):
                old.append(caption.old.start)
                new.append(self._room(own.start).end)
        return old, new

    def _lead(self, caption: _Caption, own: range) -> Span | None:
        """The speech of a caption's first words, if the speaker said others."""
        return self._changed_in(self._room(own.start)) if self._spoken[own.start] > caption.words.start else None

    def _trail(self, caption: _Caption, own: range) -> Span | None:
        return self._changed_in(self._room(own.stop)) if self._spoken[own[-1]] < caption.words[-1] else None

    def _moved(self, time: float) -> float:
        """An old time, by the landmarks around it."""
        old, new = self._old_starts, self._new_starts
        if not old:
            return time
        after = bisect_right(old, time)
        if 0 < after < len(old):
            return float(np.interp(time, old[after - 1 : after + 1], new[after - 1 : after + 1]))
        rate = (new[-1] - new[0]) / (old[-1] - old[0]) if old[-1] - old[0] >= LEAST_SPAN else 1
        nearest = max(after - 1, 0)
        return new[nearest] + (time - old[nearest]) * (rate if 1 / MOST_RATE < rate < MOST_RATE else 1)

    def _span(self, caption: _Caption) -> Span:
        if not (own := self._spoken_in(caption)):
            return self._span_without_speech(caption.old, self._room(own.start))
        start, end = self._room(own.start).end, self._room(own.stop).start
        if lead := self._lead(caption, own):
            start = _clipped(self._moved(caption.old.start), lead.start, start)
        if trail := self._trail(caption, own):
            end = _clipped(self._moved(caption.old.end), end, trail.end)
        return Span(start, end)

    def _span_without_speech(self, old: Span, room: Span) -> Span:
        start, end = self._moved(old.start), self._moved(old.end)
        if start >= self._seconds == room.end:
            # The subtitles are longer than the recording.
            return Span(start, end)
        shortest = _clipped(old.end - old.start, 0, SHORTEST_CUE)
        start = _clipped(start, room.start, room.end - shortest)
        return Span(start, _clipped(end, start + shortest, room.end))

    def cues(self) -> Iterator[Cue]:
        latest = 0.0
        for caption in self._captions:
            old, new = caption.old, self._span(caption)
            for rank, cue in enumerate(caption.cues):
                # The cues of one caption keep their shares of its time.
                start, end = np.interp([cue.start.seconds, cue.end.seconds], old, new).tolist()
                start = latest = max(start if rank else new.start, latest)
                end = max(end if cue is not caption.cues[-1] else new.end, start + _TICK)
                yield self._cue_at(cue, caption, start, end)

    def _cue_at(self, cue: Cue, caption: _Caption, start: float, end: float) -> Cue:
        first_letter = caption.letters - sum(map(letters_in, cue.lines[: cue.carried]))
        has_speech = bool(cue.new_lines and self._spoken_in(caption))
        inner, latest = list[Time](), start
        for time in cue.inner:
            wanted = self._time_at(first_letter + time.letters) if has_speech else self._moved(time.seconds)
            # WebVTT wants them in order, and inside the cue.
            latest = _clipped(wanted, latest + _TICK, end - _TICK * (len(cue.inner) - len(inner)))
            inner.append(time._replace(seconds=latest))
        return replace(cue, start=cue.start._replace(seconds=start), end=cue.end._replace(seconds=end), inner=inner)

    def _time_at(self, letter: int) -> float:
        """When the transcript's letter of this number is said."""
        at = min(max(bisect_right(self._letters, letter) - 1, 0), len(self._words) - 1)
        return float(np.interp(letter, self._letters[at : at + 2], (self._words[at].start, self._words[at].end)))


def _clipped(value: float, least: float, most: float) -> float:
    """`least` wins if the two cross."""
    return max(min(value, most), least)
