"""`lvwfst score`"""

import json
import os
from typing import Any

import click
from click.core import ParameterSource

import lvwfst
from lvwfst.base.problems import OptionError, option
from lvwfst.cli import flags
from lvwfst.lattice.files import is_lattice_name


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
@click.option("--alignments", is_flag=True, help="Shows each utterance's words side by side, with the errors marked.")
@click.option(
    "--confusions",
    type=click.IntRange(1),
    metavar="N",
    help="Lists the N commonest substitutions, deletions and insertions.",
)
@click.option(
    "--optional-words/--no-optional-words",
    default=True,
    show_default=True,
    help="Whether a (word) of trn, STM or CTM may be left out, as with sclite -D.",
)
@click.option("--ids/--no-ids", default=None, help="Whether lines start with ids.  [default: the lines tell]")
@click.option("--join-lines", is_flag=True, help="Scores each file's plain lines as one text.")
@flags.lattice_words
@flags.encoding
def command(reference: str, hypotheses: str, as_json: bool, words: str | None, **options: Any) -> None:
    """Print the word error rate.

    Each file is Kaldi text, trn, STM, CTM, JSON lines, or plain lines without ids. If HYPOTHESES is a folder of
    lattices, this prints their oracle WER and their density, in word links per spoken word.

    \b
    Example:
      lvwfst score data/test/text hyp.txt
      lvwfst score ref.stm hyp.ctm --alignments --confusions 10
    """
    is_folder = os.path.isdir(hypotheses) and not os.path.exists(os.path.join(hypotheses, "text"))
    has_lattices = is_folder or is_lattice_name(hypotheses)
    source = click.get_current_context().get_parameter_source
    given = {name: value for name, value in options.items() if source(name) != ParameterSource.DEFAULT}
    for name, value in given.items():
        if has_lattices and name not in ("case_sensitive", "encoding"):
            flag = option(name, value) if isinstance(value, bool) else option(name)
            raise OptionError(f"{flag} scores transcripts, not lattices. Give what `lvwfst decode` wrote with -o.")
    found = (
        lvwfst.score_lattices(reference, hypotheses, words=words, **given)
        if has_lattices
        else lvwfst.score(reference, hypotheses, **given)
    )
    click.echo(json.dumps(found.to_dict()) if as_json else found)
