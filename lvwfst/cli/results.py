"""Writes results in each output format."""

import json
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import NamedTuple, TextIO

import click

from lvwfst.base.files.digests import digest_of, file_digest
from lvwfst.base.files.disk import make_folders
from lvwfst.base.files.output import replacing
from lvwfst.base.files.text import file_name
from lvwfst.base.problems import OptionError, file_errors
from lvwfst.base.word import Word
from lvwfst.cli.destination import Destination
from lvwfst.decoding.result import Result
from lvwfst.formats.lattice.word_links import SUFFIXES
from lvwfst.formats.transcripts.subtitles.writing import SUBTITLES, subtitles

FORMATS = ("text", "json", "ctm", "trn", "srt", "vtt")
# Of the formats that hold one utterance a file
FILE_SUFFIXES = {"textgrid": ".TextGrid", "srt": ".srt", "vtt": ".vtt"}

format_flag = click.option("--format", type=click.Choice(FORMATS), help="[default: by the suffix of -o, else text]")
output_flag = click.option(
    "-o", "--output", metavar="FILE", help="For subtitles of several utterances, a folder.  [default: stdout]"
)
lattices_flag = click.option("--lattices", metavar="DIR", help="Writes each utterance's lattice here.")
lattice_format_flag = click.option(
    "--lattice-format", type=click.Choice(list(SUFFIXES)), default="slf", show_default=True
)
determinize_flag = click.option(
    "--determinize/--no-determinize",
    default=None,
    help="Keeps one path for each word sequence in the lattices.  [default: only in Kaldi's format, for its models]",
)


class LatticeOutput(NamedTuple):
    folder: str | None
    format: str
    determinize: bool | None

    def path(self, key: str) -> Path:
        """That of an utterance's lattice."""
        return Path(self.folder or "", file_name(key, SUFFIXES[self.format]))

    def digest(self, key: str) -> str | None:
        """Of an utterance's lattice as it lies there now, and of how it should be written."""
        return None if self.folder is None else digest_of([self.format, self.determinize, file_digest(self.path(key))])


def format_named(output: str | None, formats: Sequence[str]) -> str | None:
    """The one that the file's suffix names, if any."""
    suffix = Path(output or "").suffix[1:].lower().replace("jsonl", "json")
    return suffix if suffix in formats else None


def format_of(format: str | None, output: str | None, default: str = "text") -> str:
    return format or format_named(output, FORMATS) or default


def ctm_lines(name: str, words: Sequence[Word], channel: str = "1") -> str:
    return "".join(
        f"{name} {channel} {word.start:.2f} {word.end - word.start:.2f} {word.word}"
        + ("\n" if word.confidence is None else f" {word.confidence:.4f}\n")
        for word in words
    )


def render(result: Result, format: str) -> str:
    if format == "json":
        return json.dumps(result.to_dict(), ensure_ascii=False) + "\n"
    if format in SUBTITLES:
        return subtitles(result.words, format)
    if format == "ctm":
        return ctm_lines(result.id, result.words)
    lines = [(f"{result.id}-{rank}", one.text) for rank, one in enumerate(result.nbest, 1)] or [
        (result.id, result.text)
    ]
    return "".join((f"{text} ({key})" if format == "trn" else f"{key} {text}").strip() + "\n" for key, text in lines)


def suffix_in_folder(output: str | None, format: str, count: int) -> str | None:
    """That of each utterance's file, if `output` is a folder for `count` of them."""
    if format not in FILE_SUFFIXES or not (count > 1 or os.path.isdir(output or "") or (output or "").endswith("/")):
        return None
    if output in (None, "-"):
        raise OptionError(f"--format {format} makes a file for each utterance. Name their folder with -o.")
    return FILE_SUFFIXES[format]


def result_writer(
    destination: Destination, text_of: Callable[[Result], str], lattices: LatticeOutput
) -> Callable[..., None]:
    """The function takes a result, and perhaps the digest of its speech."""
    if lattices.folder is not None:
        with file_errors(lattices.folder, "write"):
            make_folders(lattices.folder)

    def write(result: Result, speech: str | None = None) -> None:
        # The lattice goes first, so that a result that is written has one.
        if lattices.folder is not None and result.lattice:
            result.lattice.save(lattices.path(result.id), lattices.format, determinize=lattices.determinize)
        destination.write(result.id, text_of(result), speech)

    return write


def check_writable(path: str) -> None:
    """Before long work, so that a wrong path fails at once."""
    with file_errors(path, "write"):
        tempfile.TemporaryFile(dir=os.path.dirname(os.path.realpath(path))).close()


def show_partial(text: str) -> None:
    if sys.stderr.isatty():
        print(f"\r{text[-76:]}\x1b[K", end="", file=sys.stderr, flush=True)


def whole_file_or_stdout(output: str | None) -> AbstractContextManager[TextIO]:
    return nullcontext(sys.stdout) if output is None or output == "-" else replacing(output)


def refuse_overwriting(output: str | None, sources: Sequence[str | None], names: Iterable[str] = ()) -> None:
    """None stands for an input that was not given. `names` are those of the files, if the output is a folder."""
    paths = [path for path in (output, *(os.path.join(output or "", name) for name in names)) if path]
    if existing := {_identity(path): path for path in paths if os.path.isfile(path)}:
        for source in sources:
            if source and os.path.exists(source) and (path := existing.get(_identity(source))):
                raise OptionError(f"-o {path} is also an input, which would be lost. Choose another name.")


def _identity(path: str) -> tuple[int, int]:
    status = os.stat(path)
    return status.st_dev, status.st_ino
