"""Reads the transcript of one recording: a plain text, subtitles or a TextGrid. Its content tells which it is."""

import os
import re
from collections.abc import Sequence
from functools import partial
from itertools import chain

from lvwfst.base.files.compression import plain_name
from lvwfst.base.files.text import COLOUR_CODE, lines_in, text_blocks, whole_text
from lvwfst.base.problems import Error, StrPath
from lvwfst.corpus.folders import SUBTITLE_SUFFIXES
from lvwfst.formats.transcripts import textgrid
from lvwfst.formats.transcripts.subtitles.reading import TIMING, VTT_HEADER, Subtitles, parse_subtitles
from lvwfst.formats.transcripts.tiers import Speakers, speakers_in

# Of subtitles or a TextGrid. Ten hours of YouTube's captions have 5 million.
MOST_CHARACTERS = 50_000_000
_HEAD_CHARACTERS = 20_000
_TO_SRT = "Convert them to SRT, as with ffmpeg"
_OTHER_KINDS = (
    (re.compile(r"^\[Script Info\]", re.MULTILINE), f"these are SubStation subtitles. {_TO_SRT}"),
    (re.compile(r"\A\s*[0-9:]{7,8}\.[0-9]{3},[0-9:]{7,8}\.[0-9]{3}\n"), f"these are SubViewer subtitles. {_TO_SRT}"),
    (re.compile(r"\A\s*\{[0-9]+\}\{[0-9]*\}"), f"these are MicroDVD subtitles. {_TO_SRT}"),
    (re.compile(r"\A\s*<(?:\?xml|tt\s|SAMI>)"), "this is XML. Export it as SRT, a TextGrid or plain text"),
    (re.compile(r'\A\s*"Praat chronological'), "this is a chronological TextGrid. Save it from Praat as a text file"),
)
# A line of Audacity's labels has two times in seconds, before tabs. One of TIMIT's or HTK's has two counts of samples.
_TIMES_FIRST = re.compile(r"[0-9.,]+\t[0-9.,]+(?:\t|$)|0 +[0-9]{4,} |[0-9]+ +[0-9]{5,} ")

# A plain text is its lines.
Document = Sequence[str] | Subtitles | Speakers
NumberedLines = list[tuple[int, str]]


def read_timed(path: StrPath, tiers: Sequence[str] = ()) -> Subtitles | Speakers | NumberedLines:
    """Subtitles or a TextGrid, or else the file's lines. It is read only once, so it may be a pipe."""
    name = str(path)
    blocks = text_blocks(path)
    first = next(blocks, "")
    head = first[:_HEAD_CHARACTERS]
    blocks = chain([first], blocks)
    suffix = os.path.splitext(plain_name(name.lower()))[1]
    for start, what in _OTHER_KINDS:
        if start.search(head):
            raise Error(f"{name}: {what}.")
    whole = partial(whole_text, name, blocks, MOST_CHARACTERS, "Cut the recording and its text into parts")
    if header := textgrid.HEADER.search(head):
        return speakers_in(name, textgrid.parse_textgrid(name, whole(), header.start()), tiers)
    if TIMING.search(head) or VTT_HEADER.match(head) or suffix in SUBTITLE_SUFFIXES:
        return parse_subtitles(name, whole())
    if suffix == ".textgrid":
        raise Error(f'{name}: a TextGrid starts with File type = "ooTextFile". Save it from Praat as a text file.')
    return list(lines_in(COLOUR_CODE.sub("", block) for block in blocks))


def read_document(path: StrPath, tiers: Sequence[str] = ()) -> Document:
    found = read_timed(path, tiers)
    return plain_text(found) if isinstance(found, list) else found


def plain_text(lines: NumberedLines) -> list[str]:
    """Without the times, if each line starts with two."""
    times = [_TIMES_FIRST.match(line) for _, line in lines]
    if all(times):
        return [found.string[found.end() :] for found in times if found]
    return [line for _, line in lines]
