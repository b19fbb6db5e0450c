"""For --recording-times: joins the words of each recording's segments, in the order of their times.

Segments may be listed in any order, and may overlap. sclite needs a CTM sorted by file, channel and time.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from lvwfst.base.problems import OptionError
from lvwfst.base.word import Word
from lvwfst.cli import results
from lvwfst.cli.destination import Join
from lvwfst.corpus.utterances import Input
from lvwfst.formats.transcripts.subtitles.writing import SUBTITLES, subtitles

_JOINED_FORMATS = ("ctm", *SUBTITLES)


def count(inputs: Sequence[Input]) -> int:
    """Each channel of a recording counts."""
    return len({one.checked_place()[:2] for one in inputs})


def part(recording: str | None, channel: str | None, words: Iterable[Word]) -> str:
    """One segment's share, as a journal keeps it."""
    return json.dumps([recording, channel, [(word.word, word.start, word.end, word.confidence) for word in words]])


def _joined(parts: Iterable[str], format: str) -> Iterator[tuple[str, str]]:
    spoken: dict[tuple[str, str], list[Word]] = defaultdict(list)
    for recording, channel, words in map(json.loads, parts):
        spoken[recording, channel] += [Word(*fields) for fields in words]
    channels = Counter(recording for recording, _ in spoken)
    for recording, channel in sorted(spoken):
        words = sorted(spoken[recording, channel], key=lambda word: word.start)
        name = recording if channels[recording] == 1 else f"{recording}-{channel}"
        yield (
            name,
            results.ctm_lines(recording, words, channel) if format == "ctm" else subtitles(words, format),
        )


def join_for(format: str) -> Join | None:
    """JSON keeps a line for each segment."""
    if format not in (*_JOINED_FORMATS, "json"):
        raise OptionError(f"--recording-times is not for the format {format}. Choose ctm, json, srt or vtt.")
    return partial(_joined, format=format) if format in _JOINED_FORMATS else None
