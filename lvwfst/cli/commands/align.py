"""`lvwfst align`"""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

import lvwfst
from lvwfst.alignment import Alignment
from lvwfst.alignment.result import shown
from lvwfst.alignment.texts import is_subtitles, texts_for
from lvwfst.base.files.compression import compression_named
from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.files.text import file_name
from lvwfst.base.problems import OptionError, log
from lvwfst.cli import flags, results
from lvwfst.cli.destination import open_destination
from lvwfst.cli.outputs import refuse_overwriting
from lvwfst.formats.transcripts.subtitles.writing import SUBTITLES

FORMATS = ("ctm", "json", "textgrid", *SUBTITLES)


def _format_of(output: str | None) -> str:
    if format := results.format_named(output, FORMATS):
        return format
    if (suffix := Path(output or "").suffix) and not compression_named(output or ""):
        log.warning(f"-o {output}: {suffix} names no format, so the file gets CTM. Choose one with --format.")
    return "ctm"


def _render(found: Alignment, format: str, phones: bool, confidence: bool) -> str:
    if format == "json":
        return json.dumps(found.to_dict(), ensure_ascii=False) + "\n"
    if format == "textgrid":
        return found.to_textgrid()
    if format in SUBTITLES:
        words = list(shown(found.words))
    elif phones:
        words = [replace(phone, word=phone.word.strip() or "<space>") for phone in found.phones]
    else:
        words = [word if confidence else replace(word, confidence=None) for word in found.words if word.spoken]
    if found.recording:
        return results.segment_text(found.recording, found.channel, words)
    return results.ctm_lines(found.id, words) if format == "ctm" else found.to_subtitles(format)


@click.command("align")
@click.argument("graph")
@click.argument("data")
@click.option(
    "--text",
    metavar="FILE",
    help="Transcripts by id, a folder with a file for each recording, or for one recording its plain text, subtitles "
    "or TextGrid.  [default: the file `text` in or beside DATA, or else the file of its name beside each recording]",
)
@click.option("--tier", metavar="NAME", multiple=True, help="A tier of a TextGrid that holds text. May be repeated.")
@flags.output("For TextGrids or subtitles of several utterances, a folder.")
@click.option(
    "--format", type=click.Choice(FORMATS, case_sensitive=False), help="[default: by the suffix of -o, else ctm]"
)
@click.option("--phones", is_flag=True, help="Gives phones in the CTM. JSON and TextGrid always have both.")
@click.option("--confidence", is_flag=True, help="Adds each word's confidence to the CTM. JSON always has it.")
@click.option("--strict", is_flag=True, help="Forces every word onto the speech, and skips no speech.")
@click.option("--acoustic-scale", type=float, help="[default: the graph's]")
@flags.recording_times
@flags.channel
@flags.pronunciations
@flags.jobs
@flags.model
@flags.device
@flags.allow_pipes
@flags.encoding
def command(graph: str, data: str, output: str | None, phones: bool, confidence: bool, **options: Any) -> None:
    """Find the times of a text's words and their phones.

    DATA is any input of `lvwfst decode`, and may be hours long. Speech that has no text is skipped. Words that were not
    spoken are marked in JSON, and left out of the other formats. Subtitles come back with only their times changed.

    \b
    Examples:
      lvwfst align graph talk.flac --text talk.txt -o talk.srt
      lvwfst align graph talk.flac --text old.srt -o new.srt
      lvwfst align graph data/test --format textgrid -o grids
    """
    if confidence and options["strict"]:
        raise OptionError("--strict gives no confidences. Leave out --strict or --confidence.")
    text = options.pop("text")
    format = options.pop("format") or _format_of(output)
    join = results.join_by_recording(format) if options["recording_times"] else None
    reading = {"allow_pipes": options.pop("allow_pipes"), "channel": options.pop("channel")}
    with text_encoding(options["encoding"]):
        inputs, texts = texts_for(data, text, **reading, tiers=options["tier"])
    if join and format in SUBTITLES and any(map(is_subtitles, texts.values())):
        raise OptionError("--recording-times would cut the subtitles into new cues. Leave it out to keep theirs.")
    files = [text or os.path.join(data, "text"), *(str(one) for one in texts.values() if isinstance(one, Path))]
    suffix = results.suffix_in_folder(output, format, (results.count_recordings if join else len)(inputs))
    names = [file_name(one.id, suffix) for one in inputs] if suffix else []
    refuse_overwriting(output, [data, *files, options["pronunciations"], *{one.source for one in inputs}], names)
    with open_destination(output, suffix, data, join) as destination:

        def write(alignment: Alignment) -> None:
            destination.write(alignment.id, _render(alignment, format, phones, confidence))

        found = lvwfst.align_many(graph, inputs, text=texts, on_error=destination.on_error, **options)
        destination.write_all(found, write, "Aligning", len(inputs))
