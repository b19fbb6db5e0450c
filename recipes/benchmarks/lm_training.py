"""Times the training of a 4-gram on a corpus, and on ten times as much distinct text."""

import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import click
import numpy as np

from lvwfst import LanguageModel
from lvwfst.base.files.output import replacing
from lvwfst.lm.corpus import END_ID, START_ID, Corpus, read_corpus
from lvwfst.lm.saving import save_arpa

ORDER = 4
COPIES = 10


def write_copies(corpus: Corpus, copies: int, path: Path) -> None:
    """Each copy swaps the words around. Plain repeats would add no n-grams, and so cost too little."""
    rng = np.random.default_rng(0)
    words = list(corpus.vocabulary[END_ID + 1 :])
    tokens = corpus.tokens[corpus.tokens != START_ID].tolist()
    with replacing(path) as file:
        for _ in range(copies):
            spellings = ["", "\n", *(f"{word} " for word in words)]
            file.write("".join(map(spellings.__getitem__, tokens)))
            rng.shuffle(words)


def measure(text: Path, runs: int) -> tuple[int, float, float]:
    """The number of n-grams, the least CPU time to read and train, and the time to write ARPA once."""
    training = []
    for _ in range(runs):
        start = time.process_time()
        model = LanguageModel.train([text], ORDER).data
        training.append(time.process_time() - start)
    start = time.process_time()
    with replacing(text.with_suffix(".arpa")) as file:
        save_arpa(file, model)
    return model.num_ngrams, min(training), time.process_time() - start


def report(paths: Sequence[Path], runs: int) -> None:
    corpus = read_corpus(paths)
    words = len(corpus.tokens) - 2 * corpus.num_sentences
    click.echo("| Words | N-grams | Reading and training | Writing ARPA |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for copies in (1, COPIES):
            write_copies(corpus, copies, Path(folder, "text.txt"))
            ngrams, training, writing = measure(Path(folder, "text.txt"), runs)
            click.echo(f"| {copies * words:,} | {ngrams:,} | {training:.2f} s | {writing:.1f} s |")


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--runs", type=click.IntRange(min=1), default=3, show_default=True, help="How often to train.")
def main(folder: Path, runs: int) -> None:
    """FOLDER holds the text files, one sentence a line, or has them in a subfolder named text."""
    folder = folder / "text" if (folder / "text").is_dir() else folder
    report(sorted(path for path in folder.iterdir() if path.is_file()), runs)


if __name__ == "__main__":
    main()
