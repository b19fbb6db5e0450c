"""sclite's formats with times: STM, with a segment on each line, and CTM, with a word on each."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from lvwfst.base.problems import Error, StrPath
from lvwfst.formats.transcripts.alternatives import NO_WORD, Item, MarkedWords, as_item, parse_items

_NUMBER = r"[-+]?(?:\d{1,20}(?:[.,]\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d\d?)?"
# Recording, channel, speaker, start, end, labels, words
_STM_LINE = re.compile(rf"(\S+)\s+(\S+)\s+(\S+)\s+({_NUMBER})\s+({_NUMBER})(?:\s+<\S*)?(?:\s+(.*))?")
# Recording, channel, start, duration, word, and then a confidence, a type and a speaker
_CTM_LINE = re.compile(
    rf"(\S+)\s+(\S+)\s+({_NUMBER}|\*)\s+({_NUMBER}|\*)\s+(\S+)(?:\s+(?:{_NUMBER}|<?NA>?|nan|-?inf)(?:\s+\S+){{0,2}})?",
    re.IGNORECASE,
)
_IGNORED = re.compile("IGNORE_?TIME_?SEGMENT_?IN_?SCORING", re.IGNORECASE)
_ALT_BEGIN, _ALT, _ALT_END = _ALT_TAGS = ("<ALT_BEGIN>", "<ALT>", "<ALT_END>")
# In real CTMs a word may start a little before the one above it. The lines have the spoken order, and sclite keeps it.
_CTM_SLACK = 0.5


class Segment(NamedTuple):
    """A line of an STM. Or of a CTM, a word or a whole group of alternatives. Times are in seconds."""

    start: float
    end: float
    middle: float  # Of a group, that of its latest word
    items: Sequence[Item]
    speaker: str = ""
    is_ignored: bool = False
    lines: int = 1


class Channel(NamedTuple):
    """What is said on one channel of a recording, in the order of time."""

    recording: str
    name: str
    segments: list[Segment]


_Lines = Iterable[tuple[int, str]]


def _seconds(field: str) -> float:
    return float(field.replace(",", "."))


def _are_times(channel: str, times: str, name: str) -> bool:
    """Whole numbers may be words, as in `u1 call 555 1234 now`. `name` is the field that is seldom a number."""
    return not times.isdecimal() or (len(channel) == 1 and not name.isdecimal())


def is_stm_line(line: str) -> bool:
    found = _STM_LINE.fullmatch(line)
    if not found or _seconds(found[4]) > _seconds(found[5]):
        return False
    return _are_times(found[2], found[4] + found[5], found[3])


def is_ctm_line(line: str) -> bool:
    found = _CTM_LINE.fullmatch(line)
    return found is not None and _are_times(found[2], found[3] + found[4], found[5])


def _channels(segments: Iterable[tuple[str, str, Segment]], slack: float = 0) -> list[Channel]:
    """Names that differ by letter case are the same. A channel is sorted if it goes back over `slack` seconds."""
    channels: dict[tuple[str, str], Channel] = {}
    for recording, name, segment in segments:
        key = recording.lower(), name.lower()
        if key not in channels:
            channels[key] = Channel(recording, name, [])
        channels[key].segments.append(segment)
    for channel in channels.values():
        starts = np.array([segment.start for segment in channel.segments])
        if (np.maximum.accumulate(starts) - starts).max() > slack:
            channel.segments.sort(key=attrgetter("start"))
    return list(channels.values())


def parse_stm(path: StrPath, lines: _Lines) -> list[Channel]:
    segments = []
    for number, line in lines:
        if not (found := _STM_LINE.fullmatch(line)):
            raise Error(f"{path}:{number}: expected an STM's recording, channel, speaker and times. Mend the line.")
        recording, channel, speaker, *times, text = found.groups("")
        start, end = map(_seconds, times)
        is_ignored = _IGNORED.search(text) is not None
        try:
            items = () if is_ignored else parse_items(text)
        except ValueError as error:
            raise Error(f"{path}:{number}: {error}.") from None
        segments.append((recording, channel, Segment(start, end, (start + end) / 2, items, speaker, is_ignored)))
    return _channels(segments)


def parse_ctm(path: StrPath, lines: _Lines) -> list[Channel]:
    segments = []
    group: list[list[Segment]] = []  # The alternatives since an <ALT_BEGIN>
    opened = 0
    for number, line in lines:
        found = _CTM_LINE.fullmatch(line)
        tag = found[5].upper() if found else ""
        if not found or (tag not in _ALT_TAGS and "*" in (found[3], found[4])):
            raise Error(f"{path}:{number}: expected a CTM's recording, channel, times and word. Mend the line.")
        if tag not in _ALT_TAGS:
            start = _seconds(found[3])
            duration = _seconds(found[4])
            word = Segment(start, start + duration, start + duration / 2, (as_item(found[5]),))
            if group:
                group[-1].append(word)
            else:
                segments.append((found[1], found[2], word))
        elif (tag == _ALT_BEGIN) == bool(group):
            raise Error(f"{path}:{number}: {tag} is out of place. Write {', '.join(_ALT_TAGS)} in that order.")
        elif tag == _ALT_END:
            if any(group):
                segments.append((found[1], found[2], _as_one(group)))
            group = []
        else:
            opened = opened if group else number
            group.append([])
    if group:
        raise Error(f"{path}:{opened}: this {_ALT_BEGIN} has no {_ALT_END}. Add it.")
    return _channels(segments, _CTM_SLACK)


def _as_one(alternatives: list[list[Segment]]) -> Segment:
    words = [word for one in alternatives for word in one]
    return Segment(
        start=min(word.start for word in words),
        end=max(word.end for word in words),
        middle=max(word.middle for word in words),
        items=(tuple(tuple(word.items[0] for word in one) or (NO_WORD,) for one in alternatives),),
        lines=len(words) + len(alternatives) + 1,
    )


def joined(segments: Sequence[Segment]) -> MarkedWords:
    items = [item for segment in segments for item in segment.items]
    return MarkedWords(items, has_gaps=any(segment.is_ignored for segment in segments))


def channel_ids(channels: Sequence[Channel]) -> list[str]:
    """Each one's recording, or RECORDING-CHANNEL where that has several."""
    counts = Counter(channel.recording.lower() for channel in channels)
    return [one.recording if counts[one.recording.lower()] == 1 else f"{one.recording}-{one.name}" for one in channels]
