"""`lvwfst g2p`: learn from a lexicon how words are pronounced, and guess for new ones."""

import click

from lvwfst.base.built_in import is_built_in
from lvwfst.base.problems import byte_size, log
from lvwfst.cli import flags
from lvwfst.cli.messages import progress
from lvwfst.cli.outputs import refuse_overwriting, whole_file_or_stdout
from lvwfst.g2p.cached import cached_g2p
from lvwfst.g2p.model import G2p
from lvwfst.g2p.search import MAX_NBEST
from lvwfst.g2p.train import DEFAULT_ORDER
from lvwfst.lexicon.lexicon import lexicon_of
from lvwfst.lexicon.writing import lexicon_line


@click.group("g2p")
def command() -> None:
    """Guess the pronunciations of new words.

    \b
    Example:
      lvwfst g2p apply en-us names.txt -o names.dict
    """


@command.command("train")
@click.argument("lexicon")
@click.option("--order", type=int, default=DEFAULT_ORDER, show_default=True, help="The letters in the longest n-grams.")
@flags.encoding
@click.option("-o", "--output", metavar="MODEL", required=True, help="The model's file.")
def train_command(lexicon: str, order: int, encoding: str | None, output: str) -> None:
    """Train a G2P model on a lexicon: a file, a Kaldi dict or lang folder, or en-us.

    \b
    Example:
      lvwfst g2p train words.dict -o words.g2p
    """
    refuse_overwriting(output, [lexicon])
    with progress("Training"):
        model = G2p.train(lexicon, order=order, encoding=encoding)
    model.save(output)
    log.info(f"{output}: the G2P model has {len(model.phones):,} phones and takes {byte_size(model.to_bytes().size)}.")


@command.command("apply")
@click.argument("model")
@click.argument("words", metavar="WORDS_FILE")
@click.option(
    "--nbest", type=click.IntRange(1, MAX_NBEST), default=1, show_default=True, help="Pronunciations for each word."
)
@flags.encoding
@flags.output("The lexicon.")
def apply_command(model: str, words: str, nbest: int, encoding: str | None, output: str | None) -> None:
    """Write lexicon lines for the words of a file, or of stdin for -. Each word's best guess comes first.

    MODEL is a file that `g2p train` wrote, or en-us, which is trained at its first use and cached.

    \b
    Example:
      lvwfst g2p apply words.g2p names.txt --nbest 2
    """
    refuse_overwriting(output, [model, words])
    with whole_file_or_stdout(output) as file:
        with progress("Guessing pronunciations"):
            g2p = cached_g2p(lexicon_of(model)) if is_built_in(model) else G2p.load(model)
            guesses = g2p.apply("/dev/stdin" if words == "-" else words, nbest, encoding=encoding)
        file.writelines(
            lexicon_line(word, " ".join(guess.phones)) + "\n" for word, own in guesses.items() for guess in own
        )
