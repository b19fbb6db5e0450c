"""Measures what each means of speed gains, and how time and memory grow with the audio."""

import os
import shutil
import struct
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from itertools import accumulate, cycle, takewhile
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from common import PRUNING, SAMPLE_RATE, Bench, benchmark, print_table, timed, usage_of
from trials import Trials

import lvwfst
from lvwfst.acoustic.family import PRESETS
from lvwfst.base import _simd
from lvwfst.base.built_in import built_in_path
from lvwfst.evaluate.wer import score
from lvwfst.formats.sphinx.parameters import read_array
from lvwfst.graph.parts import LAYOUTS

# What each row changes. A layered beam of 14 equals the main one, and so is off.
CHANGES: tuple[dict[str, Any], ...] = (
    {},
    {"phone_lookahead": 0},
    {"word_beam": 14},
    {"word_beam": 14, "phone_beam": 14},
    {"entry_beam": 12},
    {"max_active": 0},
    {"gaussian_beam": np.inf},
    {"gaussian_beam": np.inf, "senone_beam": 8},
    {"senone_beam": 8},
    {"senone_beam": 5},
    {"interpolation_beam": 6},
    {"interpolation_beam": 4},
    *({"simd": name} for name in _simd.available()[1:]),
)


def options(bench: Bench) -> None:
    data, samples, rows = bench.data("test", 2), bench.samples("test", 2), []
    for change in CHANGES:
        decoder = lvwfst.Decoder(bench.graph(), **PRUNING | change)
        results = [decoder.decode(audio, SAMPLE_RATE, id=name) for name, audio in samples.items()]
        frames = sum(result.stats["frames"] for result in results)
        wer = score(
            {name: data.references[name] for name in samples}, {result.id: result.text.split() for result in results}
        ).wer
        hmms, computed = (
            sum(r.stats[name] * r.stats["frames"] for r in results) / frames
            for name in ("active_hmms", "scores_computed")
        )
        times = (
            f"{sum(result.timing[part] for result in results) / frames * 1e6:.0f}" for part in ("scoring", "search")
        )
        flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in change.items())
        rows.append(
            [f"`{flags}`" if flags else "No change", f"{wer:.2f}", f"{hmms:,.0f}", f"{1 - computed:.0%}", *times]
        )
    print_table(("Options", "WER", "HMMs a frame", "Senones avoided", "Scoring µs", "Search µs"), rows)


def presets(bench: Bench) -> None:
    samples, rows = bench.samples("test"), []
    for preset in PRESETS:
        decode = partial(lvwfst.Decoder(bench.graph(), preset=preset).decode, sample_rate=SAMPLE_RATE)
        rows.append(list(bench.run("test", samples, lambda audio: decode(audio).text, preset).values()))  # noqa: B023
    print_table(("Preset", "WER", "CPU s, audio to text"), rows)


def _evict(graph: Path) -> None:
    """Takes a graph out of the page cache, where the system would map in neighbouring pages for free."""
    for path in graph.iterdir():
        with path.open("rb") as file:
            os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def layouts(bench: Bench) -> None:
    trials, rows = Trials(bench, 3), []
    for layout in LAYOUTS:
        graph = bench.graph(f"layout-{layout}", "--layout", layout)
        _evict(graph)
        memory = [trials.memory(graph, count) for count in (1, 10)]
        rows.append([layout, f"{min(trials.run(graph).seconds for _ in range(2)):.2f}", *memory])
        bench.discard(graph.name)
    print_table(("Layout", "Search, CPU s", "Peak MB (mapped), 1 utterance", "10 utterances"), rows)


def _model_with_a_skip(folder: Path) -> Path:
    """en-us, but that its silence may jump from the first state to the last."""
    shutil.copytree(built_in_path("model"), folder, dirs_exist_ok=True)
    counts, units = read_array(folder / "transition_matrices"), lvwfst.load_model("en-us").units()
    silence = units.hmms.topologies[units.hmms.phones == units.silence][0]
    counts[silence, 0, 2] = 0.1 * counts[silence, 0, 1]
    header = b"s3\nversion 1.0\nendhdr\n" + struct.pack("<5i", 0x11223344, *counts.shape, counts.size)
    (folder / "transition_matrices").write_bytes(header + counts.astype("<f4").tobytes())
    return folder


def topologies(bench: Bench) -> None:
    flags = ("--model", _model_with_a_skip(bench.work / "skip-model"), "--lexicon", "en-us", "--lm", "en-us")
    graphs = {"en-us": bench.graph(), "with a skip": bench.made("skip", "compile", *flags, "-o")}
    trials = Trials(bench)
    # In turns, so that a busy machine slows both
    rounds = [[trials.run(graph) for graph in graphs.values()] for _ in range(5)]
    best = [min(own, key=lambda trial: trial.seconds) for own in zip(*rounds, strict=True)]
    rows = [(f"{one.wer:.2f}", f"{one.seconds:.2f}", f"{one.seconds / best[0].seconds:.3f}") for one in best]
    print_table(
        ("Model", "WER", "Search, CPU s", "Ratio"), [(name, *row) for name, row in zip(graphs, rows, strict=True)]
    )


def _decode_command(*arguments: object) -> tuple[float, float]:
    """Wall seconds, and the peak of private memory in MB. Mapped pages are the graph's, which processes share."""
    started, peak = time.perf_counter(), 0
    with subprocess.Popen(
        [sys.executable, "-m", "lvwfst", "decode", *map(str, arguments)], stdout=subprocess.DEVNULL
    ) as child:
        while child.poll() is None:
            lines = Path(f"/proc/{child.pid}/status").read_text().splitlines()
            peak = max(peak, next((int(line.split()[1]) for line in lines if line.startswith("RssAnon")), 0))
            time.sleep(0.005)
    if child.returncode:
        raise SystemExit("Decoding failed.")
    return time.perf_counter() - started, peak / 1024


def lengths(bench: Bench) -> None:
    graph, speech, rows = bench.graph(), np.concatenate(list(bench.samples("test").values())), []
    for seconds, repeats in ((3, 5), (360, 1), (3600, 1)):
        path = bench.work / "long.wav"
        soundfile.write(path, np.resize(speech, seconds * SAMPLE_RATE), SAMPLE_RATE)
        wall, memory = min(_decode_command(graph, path) for _ in range(repeats))
        rows.append([f"{seconds:,}", f"{wall:.2f}", f"{memory:.0f}"])
    path.unlink()
    print_table(("Seconds of audio", "Whole process, s", "Private MB"), rows)
    print_table(("Graph.load, s",), [(f"{timed(lambda: lvwfst.Graph.load(graph))[1]:.3f}",)])


def one_hour(bench: Bench) -> None:
    """All of test, three times over and more, in one file."""
    samples, references = bench.samples("test"), bench.data("test").references
    turns = list(takewhile(lambda turn: turn[0] <= 3600 * SAMPLE_RATE, _running_lengths(samples)))
    path, output, rows = bench.work / "hour.flac", bench.work / "hour.txt", []
    soundfile.write(path, np.concatenate([samples[key] for _, key in turns]), SAMPLE_RATE)
    said = {"hour": [word for _, key in turns for word in references[key]]}
    command = (sys.executable, "-m", "lvwfst", "decode", bench.graph(), path, "-o", output, "--jobs")
    for jobs in (1, 2, 1, 2):
        usage = usage_of(*command, jobs)
        rows.append((jobs, f"{score(said, output).wer:.2f}", f"{usage.seconds:.1f}", f"{usage.cpu_seconds:.1f}"))
    path.unlink()
    print_table(("Threads", "WER %", "Wall s", "CPU s"), rows)


def _running_lengths(samples: dict[str, np.ndarray]) -> Iterator[tuple[int, str]]:
    """Each utterance in turn, without end, and the samples up to its end."""
    return zip(accumulate(len(samples[key]) for key in cycle(samples)), cycle(samples))


if __name__ == "__main__":
    parts = (presets, options, layouts, topologies, lengths, one_hour)
    benchmark({part.__name__.replace("_", "-"): part for part in parts}, __doc__)()
