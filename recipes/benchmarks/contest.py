"""Runs decoders side by side on `test`, and compares them at their defaults and at equal accuracy.

Each has a process of its own, as several bundle an OpenFst. They take turns, so a change in the machine's speed meets
them all.
"""

import multiprocessing
import statistics
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, NamedTuple

import click
import numpy as np
from common import Bench, Point, equal_accuracy, fastest_within

from lvwfst.evaluate.wer import count_errors
from lvwfst.formats.transcripts import read_transcripts

Setting = Mapping[str, Any]
Sweep = dict[str, Any]  # points, the defaults' first, and load_seconds
BOOTSTRAP_DRAWS = 10_000
HEADER = (
    *("Against", "Setting", "Its WER %", "Our WER %", "Difference, 95% interval", "Lower WER"),
    *("Its CPU s", "Our CPU s", "Times as fast"),
)


@dataclass(frozen=True)
class Contender:
    settings: Sequence[Setting]  # Its defaults first
    decode: Callable[[Setting, Sequence[str]], tuple[Mapping[str, str], float]]  # Those ids' texts, and CPU seconds
    load_seconds: float
    repeats: int = 1  # A short run is repeated, as a passing disturbance would count for too much.


_in_this_process: list[Contender] = []


def _make(make: Callable[[Bench], Contender], bench: Bench) -> tuple[Sequence[Setting], float, int]:
    _in_this_process.append(contender := make(bench))
    return contender.settings, contender.load_seconds, contender.repeats


def _decode(setting: Setting, ids: Sequence[str]) -> tuple[Mapping[str, str], float]:
    return _in_this_process[0].decode(setting, ids)


def point_of(setting: Setting, references: Mapping[str, Sequence[str]], texts: Mapping[str, str], time: float) -> Point:
    counts = [count_errors(references[key], texts[key].split()) for key in sorted(texts)]
    errors, words = [one.errors for one in counts], [one.words for one in counts]
    wer = round(100 * sum(errors) / sum(words), 2)
    return {"setting": setting, "wer": wer, "cpu_seconds": round(time, 4), "errors": errors, "words": words}


def contest(bench: Bench, makers: Mapping[str, Callable[[Bench], Contender]], turns: int = 1) -> dict[str, Sweep]:
    """In each of the `turns`, every setting of every decoder gets the same part of the utterances."""
    references, ids = read_transcripts(bench.folder("test")), [one.id for one in bench.data("test").inputs]
    with ExitStack() as stack:
        spawning = multiprocessing.get_context("spawn")
        processes = {name: stack.enter_context(ProcessPoolExecutor(1, spawning)) for name in makers}
        made = {name: processes[name].submit(_make, make, bench).result() for name, make in makers.items()}
        texts: dict[tuple[str, int], dict[str, str]] = {}
        seconds = {name: np.zeros((len(settings), repeats)) for name, (settings, _, repeats) in made.items()}
        for repeat, turn in np.ndindex(max(times.shape[1] for times in seconds.values()), turns):
            for name, (settings, _, repeats) in made.items():
                for at, setting in enumerate(settings if repeat < repeats else ()):
                    found, time = processes[name].submit(_decode, setting, ids[turn::turns]).result()
                    texts.setdefault((name, at), {}).update(found)
                    seconds[name][at, repeat] += time
    sweeps: dict[str, Sweep] = {}
    for name, (settings, load_seconds, _) in made.items():
        times = map(statistics.median, seconds[name].tolist())
        points = [point_of(settings[at], references, texts[name, at], time) for at, time in enumerate(times)]
        sweeps[name] = {"points": points, "load_seconds": load_seconds}
        for point in points:
            click.echo(f"  {name} {point['setting']}: WER {point['wer']:.2f}, {point['cpu_seconds']:.3g} s", err=True)
    return sweeps


class Difference(NamedTuple):
    """One WER less another, with its 95% interval by a paired bootstrap over the utterances."""

    wer: float
    low: float
    high: float

    @classmethod
    def of(cls, one: Point, other: Point) -> "Difference":
        errors, words = np.subtract(one["errors"], other["errors"]), np.array(one["words"])
        draws = np.random.default_rng(0).integers(len(words), size=(BOOTSTRAP_DRAWS, len(words)))
        low, high = np.percentile(100 * errors[draws].sum(axis=1) / words[draws].sum(axis=1), [2.5, 97.5])
        return cls(100 * errors.sum() / words.sum(), low, high)

    def lower(self, one: str, other: str) -> str:
        return one if self.high < 0 else other if self.low > 0 else "Neither"

    def __str__(self) -> str:
        return f"{self.wer:+.2f} ({self.low:+.2f} to {self.high:+.2f})".replace("-", "−")


def row(peer: str, setting: str, theirs: Point, ours: Point) -> list[str]:
    """Under HEADER."""
    difference, times = Difference.of(ours, theirs), [theirs["cpu_seconds"], ours["cpu_seconds"]]
    wers = [f"{theirs['wer']:.2f}", f"{ours['wer']:.2f}", str(difference), difference.lower("Ours", "Its")]
    return [peer, setting, *wers, *(f"{time:.3g}" for time in times), f"{times[0] / times[1]:.1f}"]


def at_equal_accuracy(peer: str, theirs: Sweep, ours: Sweep) -> list[str]:
    limit = equal_accuracy(theirs["points"], ours["points"])
    other, own = (fastest_within(side["points"], limit) for side in (theirs, ours))
    assert other and own
    return row(peer, "Equal accuracy", other, own)


def at_defaults(peer: str, theirs: Sweep, ours: Sweep) -> list[str]:
    return row(peer, "Defaults", theirs["points"][0], ours["points"][0])
