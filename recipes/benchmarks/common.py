"""What the benchmarks share: their folders, the corpus, child processes, and the rule for equal accuracy."""

import json
import multiprocessing
import os
import platform
import shutil
import subprocess
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import click
import numpy as np
import soundfile

import lvwfst
from lvwfst.base import _simd
from lvwfst.cli import command as lvwfst_command
from lvwfst.corpus.labelled import LabelledData
from lvwfst.evaluate.wer import Errors, count_errors
from lvwfst.formats.transcripts import read_transcripts

Value = TypeVar("Value")
Point = dict[str, Any]  # setting, wer and cpu_seconds
SAMPLE_RATE = 16000
CTC_SCORES, BABBLE = "wav2vec2-base-960h.npz", "wav2vec2-babble.npz"
# The pruning of the en-us benchmarks that sweep no beam. It is the default's, without the retry.
PRUNING: dict[str, Any] = {"beam": 14, "max_active": 2500, "lattice_beam": 5}


@dataclass(frozen=True)
class Bench:
    corpora: Path
    work: Path  # Graphs are kept here between runs.
    every: int  # Takes every nth utterance

    def folder(self, part: str) -> Path:
        return self.corpora / "librispeech" / part

    def data(self, part: str, every: int = 1, ctc: bool = False) -> LabelledData:
        found = LabelledData.load(self.folder(part) / CTC_SCORES if ctc else self.folder(part))
        return LabelledData(found.inputs[:: self.every * every], found.references)

    def samples(self, part: str, every: int = 1) -> dict[str, np.ndarray]:
        return {one.id: soundfile.read(one.source, dtype="int16")[0] for one in self.data(part, every).inputs}

    def ctc_scores(self, part: str, name: str = CTC_SCORES) -> dict[str, np.ndarray]:
        inputs = LabelledData.load(self.folder(part) / name).inputs[:: self.every]
        return {one.id: np.asarray(one.open(), np.float32) for one in inputs}

    def senone_scores(self, part: str, every: int = 1) -> dict[str, np.ndarray]:
        model = lvwfst.load_model("en-us")
        return {name: model.score(samples, SAMPLE_RATE) for name, samples in self.samples(part, every).items()}

    @property
    def tokens(self) -> Path:
        return self.corpora / "librispeech" / "wav2vec2-vocab.json"

    def made(self, name: str, *arguments: object) -> Path:
        """Runs an lvwfst command whose last argument is its output, unless that exists."""
        path, record, words = self.work / name, self.work / f"{name}.command", list(map(str, arguments))
        if not path.exists():
            self.work.mkdir(parents=True, exist_ok=True)
            record.write_text(json.dumps(words))
            apart(_run_lvwfst, [*words, str(path)])
        elif record.exists() and json.loads(record.read_text()) != words:
            # All the benchmarks share the folder, and one must not measure another's graph.
            raise click.ClickException(f"{path} was made by another command. Delete it, or give another --work.")
        if not path.exists():
            raise click.ClickException(f"{path} could not be made.")
        return path

    def graph(self, name: str = "en-us", *flags: object) -> Path:
        return self.made(name, "compile", "--model", "en-us", *flags, "-o")

    def ctc_graph(self, closed: bool) -> Path:
        flags = ["--tokens", self.tokens, "--lm", "en-us", *["--closed-vocabulary"] * closed]
        return self.made("ctc-closed" if closed else "ctc-open", "compile", *flags, "-o")

    def exported(self, graph: Path) -> Path:
        return self.made(f"{graph.name}-exported", "export", graph)

    def arpa(self, order: int = 3) -> Path:
        return self.made(f"en-us-{order}.arpa", "lm", "convert", "en-us", "--order", order, "-o")

    def discard(self, name: str) -> None:
        shutil.rmtree(self.work / name, ignore_errors=True)

    def run(self, part: str, inputs: Mapping[str, Value], decode: Callable[[Value], str], setting: object) -> Point:
        """The CPU time is the whole process's, so a library that starts threads pays for them."""
        references, errors, seconds = read_transcripts(self.folder(part)), Errors(), 0.0
        for name, value in inputs.items():
            started = time.process_time()
            text = decode(value)
            seconds += time.process_time() - started
            errors += count_errors(references[name], text.split())
        click.echo(f"  {part} {setting}: WER {errors.wer:.2f}, {seconds:.2f} s", err=True)
        return {"setting": setting, "wer": round(errors.wer, 2), "cpu_seconds": round(seconds, 4)}

    def save(self, name: str, figures: Mapping[str, Any]) -> None:
        self.work.mkdir(parents=True, exist_ok=True)
        (self.work / f"{name}.json").write_text(json.dumps({"machine": machine(), **figures}, indent=1))


def _run_lvwfst(arguments: list[str]) -> None:
    lvwfst_command.main(arguments, standalone_mode=False)


def apart(function: Callable[..., Value], *arguments: object) -> Value:
    """Calls a function in a fresh process. Peers bundle their own OpenFst, and can hang when imported together."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def timed(function: Callable[[], Value]) -> tuple[Value, float]:
    started = time.perf_counter()
    return function(), time.perf_counter() - started


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_bytes: int  # Of the largest process, with the pages of the files that it maps


def usage_of(*command: object) -> Usage:
    started, words = time.perf_counter(), list(map(str, command))
    _, status, usage = os.wait4(subprocess.Popen(words).pid, 0)
    if status:
        raise click.ClickException(f"{' '.join(words)} failed.")
    return Usage(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024)


def benchmark(parts: Mapping[str, Callable[[Bench], None]], help: str | None) -> click.Command:
    @click.command(help=help)
    @click.argument("corpora", type=click.Path(exists=True, file_okay=False, path_type=Path))
    @click.argument("chosen", nargs=-1, type=click.Choice(list(parts)))
    @click.option(
        "--work", type=click.Path(path_type=Path), default="work", show_default=True, help="For graphs and results."
    )
    @click.option("--every", type=click.IntRange(1), default=1, help="Takes every nth utterance, for a quick look.")
    def main(corpora: Path, chosen: Sequence[str], work: Path, every: int) -> None:
        for name in chosen or parts:
            click.echo(f"\n## {name}\n")
            parts[name](Bench(corpora.resolve(), work.resolve(), every))

    return main


def fastest_within(points: Iterable[Point], wer: float) -> Point | None:
    return min(
        (point for point in points if point["wer"] <= wer + 1e-9), key=lambda point: point["cpu_seconds"], default=None
    )


def equal_accuracy(*sides: Sequence[Point]) -> float:
    """The weakest side's best WER, plus 1% of it or 0.1 if that is more."""
    weakest = max(min(point["wer"] for point in side) for side in sides)
    return float(weakest + max(weakest / 100, 0.1))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        click.echo("| " + " | ".join(map(str, row)) + " |")
    click.echo()


def machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines() if Path("/proc/cpuinfo").exists() else []
    name = next((line.partition(": ")[2] for line in lines if line.startswith("model name")), platform.processor())
    return f"{name}, {multiprocessing.cpu_count()} cores, {_simd.available()[0]}"
