"""`lvwfst score`"""

import json
import os
from typing import Any

import click

import lvwfst
from lvwfst.cli import flags
from lvwfst.lattice.files import is_lattice_name
from lvwfst.problems import OptionError


@click.command("score")
@click.argument("reference")
@click.argument("hypotheses")
@flags.as_json
@click.option("--case-sensitive", is_flag=True, help="Counts a difference in letter case as an error.")
@click.option("--normalize", is_flag=True, help="Compares spoken forms: no punctuation, and numbers in words.")
@click.option("--language", metavar="CODE", help="For --normalize and for letter case, such as de.  [default: en]")
@click.option("--cer", is_flag=True, help="Adds the character error rate, in which spaces do not count.")
@click.option(
    "--biasing",
    metavar="FILE",
    help="Adds B-WER and U-WER, for a file of hotwords or a table with each utterance's list.",
)
@flags.lattice_words
@flags.encoding
def command(reference: str, hypotheses: str, as_json: bool, words: str | None, **options: Any) -> None:
    """Print the word error rate.

    Both files are Kaldi text, trn or JSON lines. If HYPOTHESES is a folder of lattices, this prints their oracle WER
    and their density, in word links per spoken word.

    \b
    Example:
      lvwfst score data/test/text hyp.txt
    """
    is_folder = os.path.isdir(hypotheses) and not os.path.exists(os.path.join(hypotheses, "text"))
    has_lattices = is_folder or is_lattice_name(hypotheses)
    for_transcripts = {name: options.pop(name) for name in ("biasing", "normalize", "language", "cer")}
    for name, value in for_transcripts.items():
        if has_lattices and value not in (None, False):
            raise OptionError(f"--{name} scores transcripts, not lattices. Give what `lvwfst decode` wrote with -o.")
    found = (
        lvwfst.score_lattices(reference, hypotheses, words=words, **options)
        if has_lattices
        else lvwfst.score(reference, hypotheses, **for_transcripts, **options)
    )
    click.echo(json.dumps(found.to_dict()) if as_json else found)
