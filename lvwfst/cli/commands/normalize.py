"""`lvwfst normalize`"""

from pathlib import Path
from typing import Any

import click

from lvwfst.cli import flags
from lvwfst.cli.messages import progress
from lvwfst.cli.outputs import refuse_overwriting, whole_file_or_stdout
from lvwfst.text.normalization import spoken_sentences

language_option = click.option(
    "--language",
    metavar="CODE",
    help="Such as en, deu or pt-BR. With none, digits stay.  [default: the lexicon's, or en]",
)
lexicon_option = click.option(
    "--lexicon", metavar="FILE", help="The words to leave alone, or none.  [default: en-us, for English]"
)


@click.command("normalize")
@click.argument("text", nargs=-1, required=True)
@language_option
@lexicon_option
@click.option("--keep-case", is_flag=True, help="Leaves the letter case of words as it is.")
@flags.encoding
@flags.output("A name that ends in .gz is compressed.")
def command(text: tuple[str, ...], output: str | None, **options: Any) -> None:
    """Write text as it is spoken, one sentence a line.

    Punctuation is dropped, and numbers and abbreviations are read out. TEXT is a file, or - for stdin.

    \b
    Example:
      lvwfst normalize notes.txt -o spoken.txt
    """
    refuse_overwriting(output, [*text, options["lexicon"]])
    files = [Path("/dev/stdin" if name == "-" else name) for name in text]
    with whole_file_or_stdout(output) as file, progress("Normalizing"):
        file.writelines(f"{sentence}\n" for sentence in spoken_sentences(files, **options))
