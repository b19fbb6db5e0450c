"""Writes results in each output format."""

import json
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from lvwfst.base.files.digests import digest_of, file_digest
from lvwfst.base.files.disk import make_folders
from lvwfst.base.files.text import file_name
from lvwfst.base.options import described, optional
from lvwfst.base.problems import OptionError, file_errors
from lvwfst.base.word import Word, as_written
from lvwfst.cli.destination import Destination, Join
from lvwfst.cli.outputs import Texts
from lvwfst.corpus.utterances import Input
from lvwfst.decoding.result import Result
from lvwfst.formats.lattice.word_links import SUFFIXES
from lvwfst.formats.transcripts.subtitles.writing import SUBTITLES
from lvwfst.text.subtitles import subtitles

FORMATS = ("text", "json", "ctm", "trn", "srt", "vtt")
# Of the formats that hold one utterance a file
FILE_SUFFIXES = {"textgrid": ".TextGrid", "srt": ".srt", "vtt": ".vtt"}
_WORD_WITH_MARKS = re.compile(r"\W*\w\S*(?:\s+[^\w\s]+(?!\S))*")


def format_named(output: str | None, formats: Sequence[str]) -> str | None:
    """The one that the file's suffix names, if any."""
    suffix = Path(output or "").suffix[1:].lower().replace("jsonl", "json")
    return suffix if suffix in formats else None


def _without_blanks(words: Iterable[Word]) -> Iterator[Word]:
    """A blank would start another field. "Non !" loses it, and the word 21 as "twenty one" shares out its time."""
    for word in words:
        if word.spaced is None or len(word.written.split()) == 1:
            yield word
            continue
        parts = _WORD_WITH_MARKS.findall(word.written) or [word.written or word.word]
        step = (word.end - word.start) / len(parts)
        for at, part in enumerate(parts):
            start = word.start + at * step
            yield replace(word, start=start, end=start + step, spaced="".join(part.split()))


def ctm_lines(name: str, words: Sequence[Word], channel: str = "1") -> str:
    return "".join(
        f"{name} {channel} {word.start:.2f} {word.end - word.start:.2f} {word.written}"
        + ("\n" if word.confidence is None else f" {word.confidence:.4f}\n")
        for word in _without_blanks(as_written(words))
    )


def render(result: Result, format: str) -> str:
    if format == "json":
        return json.dumps(result.to_dict(), ensure_ascii=False) + "\n"
    if format in SUBTITLES:
        return subtitles(result.words, format)
    if format == "ctm":
        return ctm_lines(result.id, result.words)
    ranked = [(f"{result.id}-{rank}", hypothesis.text) for rank, hypothesis in enumerate(result.nbest, 1)]
    lines = ranked or [(result.id, result.text)]
    return "".join((f"{text} ({key})" if format == "trn" else f"{key} {text}").strip() + "\n" for key, text in lines)


def suffix_in_folder(output: str | None, format: str, count: int) -> str | None:
    """That of each utterance's file, if `output` is a folder for `count` of them."""
    if format not in FILE_SUFFIXES or not (count > 1 or os.path.isdir(output or "") or (output or "").endswith("/")):
        return None
    if output is None:
        raise OptionError(f"--format {format} makes a file for each utterance. Name their folder with -o.")
    return FILE_SUFFIXES[format]


def count_recordings(inputs: Sequence[Input]) -> int:
    """Each channel of a recording counts."""
    return len({one.checked_place()[:2] for one in inputs})


def segment_text(recording: str | None, channel: str | None, words: Iterable[Word]) -> str:
    """One segment's share of its recording, as a journal keeps it."""
    return json.dumps([recording, channel, list(map(vars, words))])


def _recording_texts(segments: Iterable[str], format: str) -> Texts:
    """Segments may be listed in any order, and may overlap. sclite needs a CTM sorted by file, channel and time."""
    spoken: dict[tuple[str, str], list[Word]] = defaultdict(list)
    for recording, channel, words in map(json.loads, segments):
        spoken[recording, channel] += [Word(**fields) for fields in words]
    channels = Counter(recording for recording, _ in spoken)
    for recording, channel in sorted(spoken):
        words = sorted(spoken[recording, channel], key=lambda word: word.start)
        name = recording if channels[recording] == 1 else f"{recording}-{channel}"
        yield name, ctm_lines(recording, words, channel) if format == "ctm" else subtitles(words, format)


def join_by_recording(format: str) -> Join | None:
    """For --recording-times. JSON keeps a line for each segment."""
    if format not in ("ctm", "json", *SUBTITLES):
        raise OptionError(f"--recording-times is not for the format {format}. Choose ctm, json, srt or vtt.")
    return None if format == "json" else partial(_recording_texts, format=format)


@dataclass
class ResultOutput:
    """The flags that say where and how results and their lattices are written."""

    path: str | None = None
    format: str = described("", "Of the results.", choices=FORMATS, show_default="by the suffix of -o, else text")
    lattices: str | None = optional("Writes each utterance's lattice here.", metavar="DIR")
    lattice_format: str = described("slf", "Of the lattices.", choices=SUFFIXES, show_default=True)
    determinize: bool | None = optional(
        "Keeps one path for each word sequence in the lattices.", show_default="only in Kaldi's format, for its models"
    )

    def choose_format(self, usual: str = "text") -> None:
        """For where --format is not given."""
        self.format = self.format or format_named(self.path, FORMATS) or usual

    def make_lattice_folder(self) -> None:
        if self.lattices is not None:
            with file_errors(self.lattices, "write"):
                make_folders(self.lattices)

    def _lattice_path(self, key: str) -> Path:
        return Path(self.lattices or "", file_name(key, SUFFIXES[self.lattice_format]))

    def lattice_digest(self, key: str) -> str | None:
        """Of an utterance's lattice as it lies there now, and of how it should be written."""
        style = self.lattice_format, self.determinize
        return self.lattices and digest_of([*style, file_digest(self._lattice_path(key))])

    def write(self, destination: Destination, result: Result, speech: str | None = None) -> None:
        """`speech` is the digest of the utterance."""
        # The lattice goes first, so that a result that is written has one.
        if self.lattices is not None and result.lattice:
            result.lattice.save(self._lattice_path(result.id), self.lattice_format, determinize=self.determinize)
        if destination.join:
            destination.write(result.id, segment_text(result.recording, result.channel, result.words), speech)
        else:
            destination.write(result.id, render(result, self.format), speech)
