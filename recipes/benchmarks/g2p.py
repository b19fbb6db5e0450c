"""Trains G2P on nine tenths of the en-us lexicon's words, and tests it on the rest."""

import random
import statistics
import sys
import tempfile
import time
import timeit
from collections.abc import Mapping, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path

import click
from common import Usage, apart, machine, print_table, usage_of

import lvwfst
from lvwfst.base.problems import byte_size
from lvwfst.evaluate.wer import count_errors
from lvwfst.g2p.train import DEFAULT_ORDER

Variants = Mapping[str, Sequence[str]]  # Each word's pronunciations
HEADER = ("G2P", "Word error", "Phone error", "Training", "Its peak memory", "Model")


def split(lexicon: Variants, seed: int) -> tuple[Variants, Variants]:
    """Nine tenths of the words, and the other tenth."""
    words, tenth = sorted(lexicon), len(lexicon) // 10
    random.Random(seed).shuffle(words)
    return {word: lexicon[word] for word in sorted(words[tenth:])}, {word: lexicon[word] for word in words[:tenth]}


def error_rates(references: Variants, guesses: Mapping[str, Sequence[str]]) -> tuple[float, float]:
    """Per cent of words and of phones, against each word's closest variant. A word without a guess is all wrong."""
    closest = [
        min((count_errors(phones, guesses.get(word, ())).errors, len(phones)) for phones in map(str.split, variants))
        for word, variants in references.items()
    ]
    errors, lengths = zip(*closest, strict=True)
    return 100 * sum(map(bool, errors)) / len(errors), 100 * sum(errors) / sum(lengths)


def row(name: str, rates: Sequence[float], training: Usage, model: Path) -> list[str]:
    sizes = map(byte_size, (training.peak_bytes, model.stat().st_size))
    return [name, *map("{:.2f}%".format, rates), f"{training.cpu_seconds:.1f} s", *sizes]


def rates_of(g2p: lvwfst.G2p, test: Variants) -> tuple[float, float]:
    return error_rates(test, {word: guesses[0].phones for word, guesses in g2p.apply(list(test)).items()})


def ours(lexicon: Path, test: Variants, order: int) -> list[str]:
    model = lexicon.with_suffix(".g2p")
    training = usage_of(sys.executable, "-m", "lvwfst", "-q", "g2p", "train", lexicon, "--order", order, "-o", model)
    g2p = lvwfst.G2p.load(model)
    opening, best, three_best = (
        min(timeit.repeat(job, timer=time.process_time, repeat=3, number=1))
        for job in (partial(lvwfst.G2p.load, model), partial(g2p.apply, list(test)), partial(g2p.apply, list(test), 3))
    )
    print_table(
        ("Opening the model", "Words a second", "With --nbest 3"),
        [(f"{1000 * opening:.0f} ms", f"{len(test) / best:,.0f}", f"{len(test) / three_best:,.0f}")],
    )
    return row("lvwfst", rates_of(g2p, test), training, model)


def peer(lexicon: Path, test: Variants) -> list[str]:
    """Phonetisaurus as its package sets it up."""
    phonetisaurus = import_module("phonetisaurus")
    model = lexicon.with_suffix(".fst")
    training = usage_of(sys.executable, "-m", "phonetisaurus", "train", "--model", model, lexicon)
    return row("Phonetisaurus", error_rates(test, dict(phonetisaurus.predict(test, model))), training, model)


def over_seeds(lexicon: Variants, seeds: int, order: int) -> None:
    rates = []
    for seed in range(seeds):
        train, test = split(lexicon, seed)
        rates.append(rates_of(lvwfst.G2p.train(train, order=order), test))
    columns = zip(HEADER[1:], zip(*rates, strict=True), strict=False)
    print_table(
        (f"Over {seeds} seeds", "Least", "Mean", "Most"),
        [(name, *(f"{pick(own):.2f}%" for pick in (min, statistics.mean, max))) for name, own in columns],
    )


@click.command(help=__doc__)
@click.option("--seed", default=0, show_default=True, help="Of the split.")
@click.option("--order", default=DEFAULT_ORDER, show_default=True)
@click.option("--dev", is_flag=True, help="Holds out a tenth of the training words instead, for choosing settings.")
@click.option("--peer", "with_peer", is_flag=True, help="Also runs Phonetisaurus, which takes minutes.")
@click.option("--seeds", type=click.IntRange(1), help="Also gives the range of errors over this many splits.")
def main(seed: int, order: int, dev: bool, with_peer: bool, seeds: int | None) -> None:
    lexicon = lvwfst.Lexicon.load("en-us")
    train, test = split(lexicon, seed)
    if dev:
        train, test = split(train, seed)
    click.echo(f"{len(train):,} words to train on and {len(test):,} to test; {machine()}\n")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "train.dict")
        path.write_text("".join(f"{word} {phones}\n" for word in train for phones in train[word]), "utf-8")
        rows = [ours(path, test, order), *([apart(peer, path, test)] if with_peer else [])]
    print_table(HEADER, rows)
    if seeds:
        over_seeds(lexicon, seeds, order)


if __name__ == "__main__":
    main()
