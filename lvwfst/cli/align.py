"""`lvwfst align`"""

import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

import lvwfst
from lvwfst.cli import flags, results
from lvwfst.cli.messages import Batch, exit_if_failed
from lvwfst.evaluate.alignment import Alignment
from lvwfst.evaluate.labelled import LabelledData
from lvwfst.formats.compression import compression_named
from lvwfst.formats.textgrid import textgrid
from lvwfst.problems import OptionError, log
from lvwfst.word import Word

FORMATS = ("ctm", "json", "textgrid", *results.SUBTITLES)
# Of the formats that hold one utterance a file
SUFFIXES = {"textgrid": ".TextGrid", "srt": ".srt", "vtt": ".vtt"}


def _format_of(output: str | None) -> str:
    if format := results.format_named(output, FORMATS):
        return format
    if (suffix := Path(output or "").suffix) and not compression_named(output or ""):
        log.warning(f"-o {output}: {suffix} names no format, so the file gets CTM. Choose one with --format.")
    return "ctm"


def _shown(words: Sequence[Word]) -> Iterator[Word]:
    """The spoken words, and punctuation that stands alone after one."""
    is_shown = False
    for word in words:
        if is_shown := word.spoken or (is_shown and not any(map(str.isalnum, word.word))):
            yield word


def _render(found: Alignment, format: str, phones: bool, confidence: bool) -> str:
    if format == "json":
        return json.dumps(found.to_dict(), ensure_ascii=False) + "\n"
    if format in results.SUBTITLES:
        return results.subtitles(list(_shown(found.words)), format)
    spoken = [word if confidence else replace(word, confidence=None) for word in found.words if word.spoken]
    if format == "textgrid":
        return textgrid({"words": spoken, "phones": found.phones}, found.seconds)
    named = [replace(phone, word=phone.word.strip() or "<space>") for phone in found.phones]
    return results.ctm_lines(found.id, named if phones else spoken)


@click.command("align")
@click.argument("graph")
@click.argument("data")
@click.option(
    "--text",
    metavar="FILE",
    help="Transcripts by id, or for one recording its plain text.  [default: the file `text` in or beside DATA]",
)
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    help="For TextGrids or subtitles of several utterances, a folder.  [default: stdout]",
)
@click.option(
    "--format", type=click.Choice(FORMATS, case_sensitive=False), help="[default: by the suffix of -o, else ctm]"
)
@click.option("--phones", is_flag=True, help="Gives phones in the CTM. JSON and TextGrid always have both.")
@click.option("--confidence", is_flag=True, help="Adds each word's confidence to the CTM. JSON always has it.")
@click.option("--strict", is_flag=True, help="Forces every word onto the speech, and skips no speech.")
@click.option("--acoustic-scale", type=float, help="[default: the graph's]")
@flags.pronunciations
@flags.jobs
@flags.model
@flags.allow_pipes
@flags.encoding
def command(
    graph: str,
    data: str,
    text: str | None,
    output: str | None,
    format: str | None,
    phones: bool,
    confidence: bool,
    **options: Any,
) -> None:
    """Find the times of a text's words and their phones.

    DATA is any input of `lvwfst decode`, and may be hours long. Speech that has no text is skipped. Words that were not
    spoken are marked in JSON, and left out of the other formats.

    \b
    Examples:
      lvwfst align graph talk.flac --text talk.txt -o talk.srt
      lvwfst align graph data/test --format textgrid -o grids
    """
    if confidence and options["strict"]:
        raise OptionError("--strict gives no confidences. Leave out --strict or --confidence.")
    format = format or _format_of(output)
    labelled = LabelledData.load(data, text, options.pop("allow_pipes"), options["encoding"], takes_plain_text=True)
    texts = [text or os.path.join(data, "text"), options["pronunciations"]]
    results.refuse_overwriting(output, [data, *texts, *{one.source for one in labelled.inputs}])
    in_folder = format in SUFFIXES and results.names_folder(output, len(labelled.inputs))
    if in_folder and output in (None, "-"):
        raise OptionError(f"--format {format} makes a file for each utterance. Name their folder with -o.")
    batch = Batch()
    found = lvwfst.align_many(graph, labelled.inputs, text=labelled.references, on_error=batch.on_error, **options)
    with results.lines_to(None if in_folder else output) as write_lines:

        def write(alignment: Alignment) -> None:
            rendered = _render(alignment, format, phones, confidence)
            if in_folder and output:
                results.write_in_folder(output, alignment.id, SUFFIXES[format], rendered)
            else:
                write_lines(rendered)

        batch.write_all(found, write, "Aligning", len(labelled.inputs))
    exit_if_failed(batch.failures)
