"""Kills `compile`, `decode -o` and `lm train` at random moments, each time over an older and different output.

What is left must be the old output or the new one, byte for byte. The same command, for `decode` with --resume, must
then give the bytes of a run that was never killed, and leave nothing else behind.

A small job spends most of its time starting. So only every third moment is drawn from the whole run. The others are
drawn from the time after the first sign of writing, and from the time after the output's draft has its first bytes.
"""

import io
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr, suppress
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

from lvwfst.cli import command

LETTERS = "abcdefghij"
POLL_SECONDS = 0.0002
PHASES = ("before writing", "while writing", "after the rename")
FAULTS = ("neither old nor new", "wrong after the rerun", "litter after the rerun")
STYLES: Sequence[list[str]] = (
    [],
    ["--format", "ctm"],
    ["--format", "json", "--nbest", "3"],
    ["--nbest", "2"],
    ["--recording-times"],
)
COMMANDS = ("compile", "decode", "lm")
Contents = bytes | dict[str, bytes]


class Job(NamedTuple):
    arguments: Sequence[object]  # Without -o
    other: Sequence[object]  # Added to make the old output
    again: Sequence[object] = ()  # Added after a kill


def make_jobs(folder: Path, sentences: int, seed: int) -> dict[str, list[Job]]:
    """Random text, its LM and CTC graph, and noisy scores of every twentieth sentence."""
    rng = np.random.default_rng(seed)
    words = ["".join(rng.choice(list(LETTERS), rng.integers(2, 7))) for _ in range(sentences // 2)]
    lines = [" ".join(rng.choice(words, rng.integers(1, 9))) for _ in range(sentences)]
    text, tokens, lm, graph, scores = (folder / name for name in ("text", "tokens.txt", "lm.arpa", "graph", "x.npz"))
    text.write_text("\n".join(lines))
    tokens.write_text("".join(f"{token} {at}\n" for at, token in enumerate(["<blk>", "|", *LETTERS])))

    def log_probabilities(line: str) -> np.ndarray:
        columns = [0, *(column for letter in line for column in (f" {LETTERS}".index(letter) + 1, 0))]
        logits = rng.normal(0, 1, (len(columns), len(LETTERS) + 2))
        logits[np.arange(len(columns)), columns] += 7
        return np.float32(logits - np.logaddexp.reduce(logits, axis=1, keepdims=True))  # type: ignore[return-value]

    # Every seventh is empty, and so has no line in a CTM.
    spoken = {f"u{at}": log_probabilities(line * (at % 7 > 0)) for at, line in enumerate(lines[::20])}
    np.savez(scores, **spoken)  # type: ignore[arg-type]
    compiling = ["compile", "--tokens", tokens, "--lm", lm]
    run(["lm", "train", text], lm)
    run(compiling, graph)
    return {
        "compile": [Job(compiling, ["--closed-vocabulary"])],
        "decode": [Job(["decode", graph, scores, *one], ["--word-penalty", 300], ["--resume"]) for one in STYLES],
        "lm": [Job(["lm", "train", text], ["--order", 2])],
    }


def _words(arguments: Sequence[object], output: Path) -> list[str]:
    return ["-q", *map(str, arguments), "-o", str(output)]


def run(arguments: Sequence[object], output: Path) -> None:
    if command.main(_words(arguments, output), standalone_mode=False):
        raise click.ClickException(f"{arguments} failed.")


def contents(path: Path) -> Contents | None:
    if path.is_dir():
        return {file.name: file.read_bytes() for file in path.iterdir()}
    return path.read_bytes() if path.exists() else None


def _has_bytes(folder: Path, pattern: str) -> bool:
    with suppress(FileNotFoundError):
        return any(path.stat().st_size for path in folder.glob(pattern))
    return False


def signs(output: Path) -> list[Callable[[], bool]]:
    """That the run has started, that it writes anything, and that it writes the output itself."""
    return [
        lambda: True,
        lambda: _has_bytes(output.parent, "*.partial"),
        lambda: _has_bytes(output.parent, ".*.partial"),
    ]


def _started(job: Job, output: Path) -> subprocess.Popen[bytes]:
    return subprocess.Popen([sys.executable, "-m", "lvwfst", *_words(job.arguments, output)])


def spans(job: Job, output: Path) -> list[float]:
    """For each sign, the seconds that it leaves to choose from: to the run's end, or to a little after the rename."""
    seen: list[list[float]] = [[] for _ in signs(output)]
    with _started(job, output) as process:
        while process.poll() is None:
            for times, sign in zip(seen, signs(output), strict=True):
                times += [time.monotonic()] * sign()
            time.sleep(POLL_SECONDS)
    return [1.2 * (times[-1] - times[0]) if times else 0 for times in seen]


def kill(job: Job, output: Path, sign: Callable[[], bool], delay: float) -> bool:
    """False if the run had ended first."""
    with _started(job, output) as process:
        while process.poll() is None and not sign():
            time.sleep(POLL_SECONDS)
        time.sleep(delay)
        process.kill()
    if process.returncode > 0:
        raise click.ClickException(f"{job.arguments} failed.")
    return process.returncode < 0


def count_kills(job: Job, kills: int, rng: random.Random, folder: Path, first_sign: int = 0) -> Counter[str]:
    """How many kills fell in each phase, and how many had each fault. `folder` must not exist."""
    old, output, counts = folder / "old", folder / "run" / "output", Counter[str]()
    output.parent.mkdir(parents=True)
    with redirect_stderr(io.StringIO()):  # Its odd options may earn warnings.
        run([*job.arguments, *job.other], old)
    seconds = spans(job, output)
    older, newer = contents(old), contents(output)
    if newer is None or older == newer:
        raise click.ClickException(f"{job.arguments} gave no new output.")
    while (done := sum(counts[phase] for phase in PHASES)) < kills:
        shutil.rmtree(output.parent)
        output.parent.mkdir()
        (shutil.copytree if old.is_dir() else shutil.copy2)(old, output)
        aim = first_sign + done % (len(seconds) - first_sign)
        if not kill(job, output, signs(output)[aim], rng.uniform(0, seconds[aim])):
            seconds[aim] *= 0.9  # The timed run may have been a slow one.
            continue
        left = contents(output)
        counts[PHASES[2 if left == newer else signs(output)[1]()]] += 1
        run([*job.arguments, *job.again], output)
        faults = left not in (older, newer), contents(output) != newer, os.listdir(output.parent) != [output.name]
        counts.update(name for name, is_found in zip(FAULTS, faults, strict=True) if is_found)
    return counts


@click.command(help=__doc__)
@click.argument("chosen", nargs=-1, type=click.Choice(COMMANDS))
@click.option("--kills", type=click.IntRange(1), default=200, show_default=True, help="Of each command.")
@click.option("--sentences", type=click.IntRange(100), default=1000, show_default=True, help="The size of the jobs.")
@click.option("--seed", type=int, default=0, show_default=True)
def main(chosen: Sequence[str], kills: int, sentences: int, seed: int) -> None:
    from common import print_table

    totals = {name: Counter[str]() for name in chosen or COMMANDS}
    with tempfile.TemporaryDirectory() as folder:
        all_jobs = make_jobs(Path(folder), sentences, seed)
        for name in totals:
            rng, jobs = random.Random(seed), all_jobs[name]
            for at, job in enumerate(jobs):
                totals[name] += count_kills(job, len(range(at, kills, len(jobs))), rng, Path(folder, f"{name} {at}"))
    columns = (*PHASES, *FAULTS)
    rows = ([f"`{name}`", *(counts[column] for column in columns)] for name, counts in totals.items())
    print_table(["Command", *map(str.capitalize, columns)], rows)
    sys.exit(any(counts[fault] for counts in totals.values() for fault in FAULTS))


if __name__ == "__main__":
    main()
