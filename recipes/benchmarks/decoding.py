"""Sets lvwfst beside its peers at equal accuracy, and draws WER against CPU time for all of them."""

import json
import time
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click
import systems
from common import Bench, apart, benchmark, equal_accuracy, fastest_within, print_table

import lvwfst
from lvwfst.search.batch import decode_all

# By plot. The first of each is ours.
PANELS: dict[str, dict[str, tuple[Any, ...]]] = {
    "en-us, audio to text": {"lvwfst, audio": (systems.ours, "audio"), "PocketSphinx": (systems.sphinx,)},
    "en-us, search only": {
        "lvwfst, en-us": (systems.ours, "en-us"),
        "FasterDecoder, en-us": (systems.faster_decoder, "en-us"),
    },
    "wav2vec2, closed vocabulary": {
        "lvwfst, closed": (systems.ours, "closed"),
        "FasterDecoder, closed": (systems.faster_decoder, "closed"),
        "flashlight": (systems.flashlight,),
    },
    "wav2vec2, open vocabulary": {
        "lvwfst, open": (systems.ours, "open"),
        "pyctcdecode": (systems.pyctcdecode,),
        "greedy": (systems.greedy,),
    },
}


def plot(sweeps: Mapping[str, systems.Sweep], path: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure((10, 7), layout="constrained")
    for axes, (title, panel) in zip(figure.subplots(2, 2).flat, PANELS.items(), strict=True):
        if not panel.keys() <= sweeps.keys():
            continue
        for name in panel:
            points = sorted((point["cpu_seconds"], point["wer"]) for point in sweeps[name]["points"])
            frontier = [point for at, point in enumerate(points) if all(point[1] <= other[1] for other in points[:at])]
            axes.plot(*zip(*frontier, strict=True), "o-", markersize=4, label=name.partition(",")[0])
        best = min(point["wer"] for name in panel for point in sweeps[name]["points"])
        axes.set(title=title, xscale="log", xlabel="CPU seconds", ylabel="WER %", ylim=(best * 0.97, best * 1.3))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in "25" else "")
        axes.grid(alpha=0.3, which="both")
        axes.legend()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "lvwfst"}):
        figure.savefig(path, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))


def ratio_row(ours: systems.Sweep, name: str, theirs: systems.Sweep) -> list[str]:
    """Where the peer is the weaker side, our WER must also be no higher than its best."""
    limit, their_best = (
        equal_accuracy(ours["points"], theirs["points"]),
        min(point["wer"] for point in theirs["points"]),
    )
    is_weaker = name in ("PocketSphinx", "pyctcdecode", "flashlight")
    own = (is_weaker and fastest_within(ours["points"], their_best)) or fastest_within(ours["points"], limit)
    other = fastest_within(theirs["points"], limit)
    assert own and other
    cells = (f"{point['wer']:.2f} | {point['cpu_seconds']:.3g}" for point in (other, own))
    return [
        name,
        f"{their_best:.2f}",
        *cells,
        f"{other['cpu_seconds'] / own['cpu_seconds']:.1f}",
        f"{theirs['load_seconds']:.1f}",
    ]


def _sweep(bench: Bench, titles: Sequence[str]) -> None:
    """The plot also has the panels that an earlier run left in the work folder."""
    saved, panels = bench.work / "decoding.json", [PANELS[title] for title in titles]
    sweeps = json.loads(saved.read_text()) if saved.exists() else {}
    for name, (function, *arguments) in (item for panel in panels for item in panel.items()):
        click.echo(name, err=True)
        sweeps[name] = apart(function, bench, *arguments)
    bench.save("decoding", sweeps)
    plot(sweeps, bench.work / "decoding.svg")
    report(sweeps, panels)


def report(sweeps: Mapping[str, systems.Sweep], panels: Sequence[Mapping[str, object]]) -> None:
    pairs = [(ours, name) for ours, *others in panels for name in others if name != "greedy"]
    header = ("Against", "Its best WER", "Its WER", "Its CPU s", "Our WER", "Our CPU s", "Ratio", "Its loading, s")
    print_table(header, (ratio_row(sweeps[ours], name, sweeps[name]) for ours, name in pairs))
    # The presets come first in each of our sweeps, and the widest beam last.
    shown = [
        (name, sweeps[name]["points"]) for panel in panels for name in panel if name.startswith(("lvwfst", "greedy"))
    ]
    rows = ([name, *point.values()] for name, points in shown for point in (*points[:3], *points[3:][-1:]))
    print_table(("System", "Setting", "WER", "CPU s"), rows)


def threads(bench: Bench) -> None:
    decoder, inputs, results = lvwfst.Decoder(bench.graph()), bench.data("test").inputs, []
    times: dict[int, list[float]] = {1: [], 2: []}
    for jobs in (1, 2) * 3:
        started = time.perf_counter()
        results.append(list(decode_all(decoder.recognizer, inputs, jobs)))
        times[jobs].append(time.perf_counter() - started)
    one, two = min(times[1]), min(times[2])
    print_table(
        ("One thread, s", "Two threads, s", "Ratio", "Same results"),
        [(f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}", all(found == results[0] for found in results))],
    )


if __name__ == "__main__":
    titles = list(PANELS)
    chosen = {"pocketsphinx": titles[:1], "kaldi": titles[1:2], "ctc": titles[2:]}
    parts = {name: partial(_sweep, titles=own) for name, own in chosen.items()}
    benchmark({**parts, "threads": threads}, __doc__)()
