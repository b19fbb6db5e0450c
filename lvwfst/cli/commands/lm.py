"""`lvwfst lm`: train, mix, prune, test and convert language models."""

import json
import sys
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import click

from lvwfst.base.problems import log
from lvwfst.cli import flags
from lvwfst.cli.commands.normalize import language_option, lexicon_option
from lvwfst.cli.messages import progress
from lvwfst.lm.language_model import CASES, LanguageModel
from lvwfst.lm.saving import lm_writer, save_arpa
from lvwfst.lm.train import check_order

_output_option = flags.output("ARPA, which .gz, .bz2, .xz or .zst compresses, or with .ngrams a store.")
_normalize_option = click.option(
    "--normalize", is_flag=True, help="Takes the text's spoken form: no punctuation, and numbers in words."
)


def _write(output: str | None, make: Callable[[], LanguageModel]) -> None:
    writer = nullcontext(partial(save_arpa, sys.stdout)) if output is None else lm_writer(output)
    with writer as write, progress("Making the LM"):
        model = make()
        write(model.data)
    sys.stdout.flush()
    log.info(f"The LM has order {model.order}, {len(model.vocabulary):,} words and {model.num_ngrams:,} n-grams.")


@click.group("lm")
def command() -> None:
    """Train, mix, prune, test and convert language models.

    An LM is ARPA, a KenLM or Sphinx binary, an n-gram store, a G.fst, or en-us.

    \b
    Example:
      lvwfst lm train notes.txt -o notes.arpa
    """


@command.command("train")
@click.argument("text", nargs=-1, required=True, type=Path)
@click.option("--order", type=int, default=3, show_default=True, help="The length of the longest n-grams.")
@click.option("--case", type=click.Choice(list(CASES)), default="keep", show_default=True, help="The words' case.")
@_normalize_option
@language_option
@lexicon_option
@flags.encoding
@_output_option
def train_command(text: tuple[Path, ...], order: int, output: str | None, **options: Any) -> None:
    """Train a Kneser-Ney LM on text, one sentence a line.

    \b
    Examples:
      lvwfst lm train books.txt.gz --order 4 --case lower -o books.arpa.gz
      lvwfst lm train notes.txt --normalize -o notes.arpa
    """
    _write(output, lambda: LanguageModel.train(text, order, **options))


@command.command("mix")
@click.argument("lms", metavar="LM LM...", nargs=-1, required=True)
@click.option("--weights", metavar="W,W...", type=flags.Numbers(), help="One weight for each LM.  [default: equal]")
@click.option("--fit", metavar="TEXT", multiple=True, type=Path, help="Fit the weights on this held-out text.")
@flags.encoding
@_output_option
def mix_command(lms: tuple[str, ...], fit: tuple[Path, ...], output: str | None, **options: Any) -> None:
    """Interpolate LMs into one.

    \b
    Examples:
      lvwfst lm mix en-us notes.arpa --weights 0.7,0.3 -o mixed.arpa
      lvwfst lm mix en-us notes.arpa --fit held-out.txt -o mixed.arpa
    """
    _write(output, lambda: LanguageModel.mix(*lms, fit=fit or None, **options))


@command.command("prune")
@click.argument("lm")
@click.option("--max-ngrams", type=click.IntRange(min=1), metavar="N", required=True, help="How many n-grams to keep.")
@flags.encoding
@flags.max_memory
@_output_option
def prune_command(lm: str, max_ngrams: int, output: str | None, **reading: Any) -> None:
    """Drop the n-grams that matter least.

    \b
    Example:
      lvwfst lm prune en-us --max-ngrams 500000 -o small.arpa
    """
    _write(output, lambda: LanguageModel.load(lm, **reading).prune(max_ngrams, max_memory=reading["max_memory"]))


@command.command("perplexity")
@click.argument("lm")
@click.argument("text", nargs=-1, required=True, type=Path)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@_normalize_option
@click.option("--language", metavar="CODE", help="For --normalize, such as de.  [default: that of the LM's words]")
@flags.encoding
@flags.max_memory
def perplexity_command(lm: str, text: tuple[Path, ...], as_json: bool, max_memory: str | None, **options: Any) -> None:
    """Measure how well an LM predicts text, one sentence a line.

    Words that the LM lacks are counted, and left out of the perplexity.

    \b
    Example:
      lvwfst lm perplexity en-us held-out.txt
    """
    with progress("Scoring"):
        model = LanguageModel.load(lm, encoding=options["encoding"], max_memory=max_memory)
        result = model.perplexity(text, **options)
    summary = (
        f"perplexity {result.perplexity:.2f} on {result.sentences:,} sentences and {result.words:,} words, "
        f"{result.unknown_words:,} of them unknown ({result.unknown_words / result.words:.2%})"
    )
    click.echo(json.dumps(vars(result)) if as_json else summary)


@command.command("convert")
@click.argument("lm")
@click.option("--order", type=int, help="Drop the n-grams that are longer than this.")
@flags.encoding
@flags.max_memory
@_output_option
def convert_command(lm: str, order: int | None, output: str | None, **reading: Any) -> None:
    """Write an LM as ARPA or as a store, at its own order or a lower one.

    A store is compact and opens at once, so a large ARPA file need be parsed only once.

    \b
    Examples:
      lvwfst lm convert 4-gram.arpa.gz -o 4-gram.ngrams
      lvwfst lm convert en-us --order 2 -o bigram.arpa.gz
    """
    if order is not None:
        check_order(order)

    def converted() -> LanguageModel:
        model = LanguageModel.load(lm, **reading)
        return model.with_order(order or model.order)

    _write(output, converted)
