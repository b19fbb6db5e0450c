"""Times the normalizer on a corpus of transcripts, as it is, in lower case, and dressed as prose."""

import random
import time
from pathlib import Path

import click

import lvwfst
from lvwfst.formats.text import text_lines

# Of the words of the prose, these shares get a comma, and a number before them.
COMMAS, NUMBERS = 0.08, 0.02


def as_prose(line: str, generator: random.Random) -> str:
    words = [
        f"{generator.randrange(3000)} " * (generator.random() < NUMBERS) + word + "," * (generator.random() < COMMAS)
        for word in line.split()
    ]
    return " ".join(words).rstrip(",").capitalize() + "."


@click.command()
@click.argument("corpus", type=click.Path(exists=True, dir_okay=False, path_type=Path))
def main(corpus: Path) -> None:
    """CORPUS has one sentence a line, with no punctuation."""
    lines, generator = [line.lower() for _, line in text_lines(corpus)], random.Random(0)
    texts = {
        "Lower case": lines,
        "Capitals": [line.upper() for line in lines],
        "Prose": [as_prose(line, generator) for line in lines],
    }
    lvwfst.normalize("The lexicon is read once.")
    click.echo("| Text | Words | CPU time |\n|---|---|---|")
    for name, text in texts.items():
        start = time.process_time()
        lvwfst.normalize(text)
        click.echo(f"| {name} | {sum(len(line.split()) for line in text):,} | {time.process_time() - start:.1f} s |")


if __name__ == "__main__":
    main()
