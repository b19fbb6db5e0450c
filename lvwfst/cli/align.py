"""`lvwfst align`"""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

import lvwfst
from lvwfst.cli import flags, results
from lvwfst.cli.messages import Batch, exit_if_failed
from lvwfst.evaluate.alignment import Alignment
from lvwfst.evaluate.labelled import LabelledData
from lvwfst.formats.textgrid import textgrid
from lvwfst.problems import OptionError

FORMATS = ("ctm", "json", "textgrid")


def _render(found: Alignment, format: str, phones: bool) -> str:
    if format == "json":
        return json.dumps(found.to_dict(), ensure_ascii=False) + "\n"
    if format == "textgrid":
        return textgrid({"words": found.words, "phones": found.phones}, found.seconds)
    named = [replace(phone, word=phone.word.strip() or "<space>") for phone in found.phones]
    return results.ctm_lines(found.id, named if phones else found.words)


@click.command("align")
@click.argument("graph")
@click.argument("data")
@flags.references
@click.option(
    "-o", "--output", metavar="FILE", help="For TextGrids of several utterances, a folder.  [default: stdout]"
)
@click.option(
    "--format", type=click.Choice(FORMATS, case_sensitive=False), help="[default: by the suffix of -o, else ctm]"
)
@click.option("--phones", is_flag=True, help="Gives phones in the CTM. The other formats always have both.")
@click.option("--acoustic-scale", type=float, help="[default: the graph's]")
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
    **options: Any,
) -> None:
    """Find the times of known words and their phones.

    DATA is any input of `lvwfst decode`.

    \b
    Example:
      lvwfst align graph data/test --format textgrid -o grids
    """
    suffix = Path(output or "").suffix[1:].lower().replace("jsonl", "json")
    format = format or (suffix if suffix in FORMATS else "ctm")
    labelled = LabelledData.load(data, text, options.pop("allow_pipes"), options["encoding"])
    results.refuse_overwriting(
        output, [data, text or os.path.join(data, "text"), *{one.source for one in labelled.inputs}]
    )
    in_folder = format == "textgrid" and (len(labelled.inputs) > 1 or os.path.isdir(output or ""))
    if in_folder and output in (None, "-"):
        raise OptionError("--format textgrid makes a file for each utterance. Name their folder with -o.")
    batch = Batch()
    found = lvwfst.align_many(graph, labelled.inputs, text=labelled.references, on_error=batch.on_error, **options)
    with results.lines_to(None if in_folder else output) as write_lines:

        def write(alignment: Alignment) -> None:
            if in_folder and output:
                results.write_in_folder(output, alignment.id, ".TextGrid", _render(alignment, format, phones))
            else:
                write_lines(_render(alignment, format, phones))

        batch.write_all(found, write, "Aligning", len(labelled.inputs))
    exit_if_failed(batch.failures)
