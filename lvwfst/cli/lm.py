"""`lvwfst lm`: train, mix, prune, test and convert language models."""

import io
import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import click

from lvwfst.cli import flags
from lvwfst.formats.output import replacing
from lvwfst.lm.language_model import CASES, LanguageModel
from lvwfst.lm.train import check_order
from lvwfst.problems import OptionError, log

_output_option = click.option(
    "-o", "--output", metavar="FILE", help="The ARPA file to write; a .gz name compresses it.  [default: stdout]"
)


@contextmanager
def _opened(output: str | None) -> Iterator[TextIO]:
    """Entered before the work, so that a wrong path fails at once."""
    if output is not None and output != "-":
        with replacing(output) as file:
            yield file
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    yield sys.stdout
    sys.stdout.flush()


def _write(file: TextIO, model: LanguageModel) -> None:
    model.save(file)
    log.info(f"The LM has order {model.order}, {len(model.vocabulary):,} words and {model.num_ngrams:,} n-grams.")


@click.group("lm")
def command() -> None:
    """Train, mix, prune, test and convert language models.

    An LM is an ARPA file, a Sphinx .lm.bin, or en-us.

    \b
    Example:
      lvwfst lm train notes.txt -o notes.arpa
    """


@command.command("train")
@click.argument("text", nargs=-1, required=True, type=Path)
@click.option("--order", type=int, default=3, show_default=True, help="The length of the longest n-grams.")
@click.option("--case", type=click.Choice(list(CASES)), default="keep", show_default=True, help="The words' case.")
@flags.encoding
@_output_option
def train_command(text: tuple[Path, ...], order: int, case: Any, encoding: str | None, output: str | None) -> None:
    """Train a Kneser-Ney LM on text, one sentence a line.

    \b
    Example:
      lvwfst lm train books.txt.gz --order 4 --case lower -o books.arpa.gz
    """
    with _opened(output) as file:
        _write(file, LanguageModel.train(text, order, case=case, encoding=encoding))


@command.command("mix")
@click.argument("lms", metavar="LM LM...", nargs=-1, required=True)
@click.option("--weights", metavar="W,W...", help="One weight for each LM.  [default: equal]")
@click.option("--fit", metavar="TEXT", multiple=True, type=Path, help="Fit the weights on this held-out text.")
@flags.encoding
@_output_option
def mix_command(
    lms: tuple[str, ...], weights: str | None, fit: tuple[Path, ...], encoding: str | None, output: str | None
) -> None:
    """Interpolate LMs into one.

    \b
    Examples:
      lvwfst lm mix en-us notes.arpa --weights 0.7,0.3 -o mixed.arpa
      lvwfst lm mix en-us notes.arpa --fit held-out.txt -o mixed.arpa
    """
    try:
        shares = None if weights is None else [float(part) for part in weights.split(",")]
    except ValueError:
        raise OptionError(f"--weights {weights!r} is not a list of numbers. Give, for example, 0.7,0.3.") from None
    with _opened(output) as file:
        _write(file, LanguageModel.mix(*lms, weights=shares, fit=fit or None, encoding=encoding))


@command.command("prune")
@click.argument("lm")
@click.option("--max-ngrams", type=click.IntRange(min=1), metavar="N", required=True, help="How many n-grams to keep.")
@flags.encoding
@_output_option
def prune_command(lm: str, max_ngrams: int, encoding: str | None, output: str | None) -> None:
    """Drop the n-grams that matter least.

    \b
    Example:
      lvwfst lm prune en-us --max-ngrams 500000 -o small.arpa
    """
    with _opened(output) as file:
        _write(file, LanguageModel.load(lm, encoding=encoding).prune(max_ngrams))


@command.command("perplexity")
@click.argument("lm")
@click.argument("text", nargs=-1, required=True, type=Path)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@flags.encoding
def perplexity_command(lm: str, text: tuple[Path, ...], as_json: bool, encoding: str | None) -> None:
    """Measure how well an LM predicts text, one sentence a line.

    Words that the LM lacks are counted, and left out of the perplexity.

    \b
    Example:
      lvwfst lm perplexity en-us held-out.txt
    """
    result = LanguageModel.load(lm, encoding=encoding).perplexity(text, encoding=encoding)
    summary = (
        f"perplexity {result.perplexity:.2f} on {result.sentences:,} sentences and {result.words:,} words, "
        f"{result.unknown_words:,} of them unknown ({result.unknown_words / result.words:.2%})"
    )
    click.echo(json.dumps(vars(result)) if as_json else summary)


@command.command("convert")
@click.argument("lm")
@click.option("--order", type=int, help="Drop the n-grams that are longer than this.")
@flags.encoding
@_output_option
def convert_command(lm: str, order: int | None, encoding: str | None, output: str | None) -> None:
    """Write an LM as ARPA, at its own order or a lower one.

    \b
    Example:
      lvwfst lm convert en-us --order 2 -o bigram.arpa.gz
    """
    if order is not None:
        check_order(order)
    with _opened(output) as file:
        model = LanguageModel.load(lm, encoding=encoding)
        _write(file, model.with_order(order or model.order))
