"""Opens a file of transcripts, and tells its format by what it holds."""

import json
import os
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from lvwfst.base.files.compression import plain_suffix
from lvwfst.base.files.text import COLOUR_CODE, NumberedLines, text_blocks
from lvwfst.base.problems import Error, StrPath
from lvwfst.formats.transcripts import textgrid, timed
from lvwfst.formats.transcripts.ids import LIKE_AN_ID, firsts_stand_out, look_like_ids
from lvwfst.formats.transcripts.subtitles.reading import TIMING
from lvwfst.formats.transcripts.trn import is_trn, parse_trn_line

# Kaldi's `text` or plain lines, which one file alone may not tell apart
TEXT = "text"
JSON, TRN, STM, CTM = "json", "trn", "stm", "ctm"

_SCLITE_COMMENTS = (";;", "**")
# A format is told by this many lines.
_SAMPLE = 200
_ID_AND_TAB = re.compile(r"\S+\t[^\t]*")


def _is_json(line: str) -> bool:
    return line.startswith("{") and line[1:].lstrip().startswith('"')


def _parse_json_line(line: str) -> tuple[str, list[str]]:
    try:
        entry = json.loads(line)
        # An escape can give half a surrogate pair, which no file can hold. Encoding it fails.
        key, text = (unicodedata.normalize("NFC", entry[name]).encode().decode() for name in ("id", "text"))
    except (KeyError, RecursionError, TypeError, ValueError):
        raise ValueError("expected a JSON object with an id and a text. Mend the line") from None
    return key, text.split()


def _parse_kaldi_line(line: str) -> tuple[str, list[str]]:
    key, *words = line.split()
    return key, words


_LINE_PARSERS = {TEXT: _parse_kaldi_line, JSON: _parse_json_line, TRN: parse_trn_line}
_TIMED_PARSERS = {STM: timed.parse_stm, CTM: timed.parse_ctm}
_SUFFIXES = {".trn": TRN, ".stm": STM, ".ctm": CTM}


@dataclass(frozen=True)
class TranscriptFile:
    """A file that has been read once, so it may be a pipe.

    Attributes:
        lines: The number and the trimmed text of each that is not blank.
        length: How many lines it has, with the blank ones.
    """

    path: StrPath
    format: str
    lines: NumberedLines
    length: int

    @classmethod
    def read(cls, path: StrPath) -> "TranscriptFile":
        """A Kaldi data folder stands for its `text`."""
        path = os.path.join(path, "text") if os.path.isdir(path) else path
        every = "".join(text_blocks(path)).split("\n")[:-1]
        return cls.of(path, enumerate(every, 1), len(every))

    @classmethod
    def of(cls, path: StrPath, numbered: Iterable[tuple[int, str]], length: int) -> "TranscriptFile":
        """Takes a terminal's colours out of the lines."""
        plain = [(at, line) for at, written in numbered if (line := COLOUR_CODE.sub("", written).strip())]
        if any(TIMING.match(line) or textgrid.HEADER.match(line) for _, line in plain[:_SAMPLE]):
            raise Error(f"{path}: subtitles and TextGrids are for `align` alone. Give their words as plain lines.")
        lines = _json_array_as_lines(plain)
        return cls(path, _format_of(path, lines), lines, length)

    @property
    def has_times(self) -> bool:
        return self.format in _TIMED_PARSERS

    def shows_ids(self) -> bool:
        """Whether its lines plainly start with ids: in a column of their own, or unlike its words."""
        sample = [line for _, line in self.lines[:_SAMPLE]]
        rows = [line.split(None, 20)[:20] for line in sample]
        tabs = [_ID_AND_TAB.fullmatch(line) for line, row in zip(sample, rows, strict=True) if row[1:]]
        return (bool(tabs) and all(tabs)) or firsts_stand_out(rows)

    def channels(self) -> list[timed.Channel]:
        """Of a file that has times."""
        # In these formats sclite still takes its older comments, with one semicolon.
        lines = (line for line in self.lines if not line[1].startswith((";", *_SCLITE_COMMENTS)))
        return _TIMED_PARSERS[self.format](self.path, lines)

    def by_id(self, hint: str = "") -> dict[str, list[str]]:
        """A file with times gives all that is said on each channel. `hint` ends the message about a repeated id."""
        if self.has_times:
            channels = self.channels()
            said = (timed.joined(channel.segments) for channel in channels)
            return dict(zip(timed.channel_ids(channels), said, strict=True))
        transcripts: dict[str, list[str]] = {}
        for number, line in self.lines:
            if self.format == TRN and line.startswith(_SCLITE_COMMENTS):
                continue
            try:
                key, words = _LINE_PARSERS[JSON if self.format == TEXT and _is_json(line) else self.format](line)
            except ValueError as error:
                raise Error(f"{self.path}:{number}: {error}.") from None
            if key in transcripts:
                raise Error(f"{self.path}:{number}: the id {key!r} is there twice. Give each utterance one line{hint}.")
            transcripts[key] = words
        return transcripts


def _json_array_as_lines(lines: NumberedLines) -> NumberedLines:
    """They all have the number of its first line. Any other file stays as it is."""
    if lines and lines[0][1].startswith("["):
        with suppress(RecursionError, ValueError):
            entries = json.loads("".join(line for _, line in lines))
            if entries and all(entry and isinstance(entry, dict) for entry in entries):
                return [(lines[0][0], json.dumps(entry)) for entry in entries]
    return lines


def _format_of(path: StrPath, lines: NumberedLines) -> str:
    """Most lines decide, so that a damaged one is reported and does not change how the others are read."""
    suffix = plain_suffix(path)
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    sample = [line for _, line in lines if not line.startswith(_SCLITE_COMMENTS)][:_SAMPLE]
    if json_lines := sum(map(_is_json, sample)):
        return JSON if suffix in (".json", ".jsonl") or 2 * json_lines > len(sample) else TEXT
    if not sample:
        # A recognizer that heard nothing may still write its comments.
        return CTM if lines and lines[0][1].startswith(";;") else TEXT
    if is_trn(sample):
        return TRN
    stm_lines = sum(map(timed.is_stm_line, sample))
    ctm_lines = sum(map(timed.is_ctm_line, sample))
    if 2 * max(stm_lines, ctm_lines) > len(sample):
        return STM if stm_lines > ctm_lines else CTM
    return TEXT


def read_transcripts(path: StrPath) -> dict[str, list[str]]:
    """The words of each id. Of alternatives they are the first."""
    return TranscriptFile.read(path).by_id()


def transcripts_in(path: StrPath, lines: NumberedLines, only_id: str | None = None) -> dict[str, list[str]] | None:
    """`read_transcripts` for lines that were read already.

    With `only_id`, the file is for one recording. It is then a plain text, which gives None, unless it has that id or
    some id on each line.
    """
    file = TranscriptFile.of(path, lines, lines[-1][0] if lines else 0)
    if only_id is None or file.has_times or not file.lines:
        return file.by_id()
    if file.format == TRN and any(line.lower().endswith(f"({only_id.lower()})") for _, line in file.lines):
        return file.by_id()
    firsts = (line.split(None, 1)[0] for _, line in file.lines)
    has_ids = file.format == JSON or all(first == only_id or LIKE_AN_ID.fullmatch(first) for first in firsts)
    if has_ids and len(file.lines) > 1:
        return file.by_id()
    with suppress(Error):
        transcripts = file.by_id()
        if only_id in transcripts or (file.format == TRN and len(transcripts) > 1 and look_like_ids(transcripts)):
            return transcripts
    return None
