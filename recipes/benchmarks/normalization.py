"""Times the normalizer on a corpus of transcripts, as it is, in lower case, and dressed as prose."""

import random
import time
from pathlib import Path

import click
from common import print_table

import lvwfst
from lvwfst.base.files.text import text_lines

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
    rows = []
    for name, text in texts.items():
        start = time.process_time()
        lvwfst.normalize(text)
        seconds = time.process_time() - start
        rows.append([name, f"{sum(len(line.split()) for line in text):,}", f"{seconds:.1f} s"])
    print_table(["Text", "Words", "CPU time"], rows)


if __name__ == "__main__":
    main()
