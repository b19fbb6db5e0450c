"""Sets the graphs of the Python recipes beside those of `compile_graph`: their results and their search time."""

import logging
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

import click
import numpy as np
from common import SAMPLE_RATE, Bench, Point, benchmark, equal_accuracy, fastest_within, print_table, usage_of

import lvwfst
from lvwfst.audio import open_audio

RECIPES = Path(__file__).parents[1]
SMALL_LM = ("--max-ngrams", 400_000)
# So wide that neither graph's search loses the best path
WIDE = {"hmm": 24, "ctc": 80}
BEAMS = {"hmm": np.arange(12, 16.5, 0.5).tolist(), "ctc": list(range(12, 34, 2))}
# OpenFst rounds the weights as it determinizes, and the search adds them in 32 bits.
SAME_COST = 0.05


def from_recipe(bench: Bench, name: str, script: str, *arguments: object) -> Path:
    if not (path := bench.work / name).exists():
        bench.work.mkdir(parents=True, exist_ok=True)
        subprocess.run([sys.executable, RECIPES / script, *map(str, arguments), path], check=True, stdout=sys.stderr)
    return path


def small_graphs(bench: Bench, kind: str) -> tuple[Path, Path]:
    """That of `compile_graph`, and that of the recipe."""
    if kind == "hmm":
        return bench.graph("small", *SMALL_LM), from_recipe(bench, "small-recipe", "hclg.py", *SMALL_LM)
    compiled = bench.made("small-ctc", "compile", "--tokens", bench.tokens, "--lm", "en-us", *SMALL_LM, "-o")
    return compiled, from_recipe(bench, "small-ctc-recipe", "ctc.py", *SMALL_LM, bench.tokens)


def scores_of(bench: Bench, kind: str, part: str) -> dict[str, np.ndarray]:
    return bench.senone_scores(part) if kind == "hmm" else bench.ctc_scores(part)


def _agreement(graphs: Sequence[Path], scores: Mapping[str, np.ndarray], beam: float | None) -> list[object]:
    ours, theirs = (list(lvwfst.Decoder(graph, beam=beam).decode_many(scores)) for graph in graphs)
    gaps = np.array([abs(one.cost - other.cost) for one, other in zip(ours, theirs, strict=True)])
    same_text = sum(one.text == other.text for one, other in zip(ours, theirs, strict=True))
    return [beam or "default", len(gaps), same_text, int((gaps <= SAME_COST).sum()), f"{gaps.max():.3f}"]


def results(bench: Bench) -> None:
    an4, model = bench.corpora / "an4", lvwfst.load_model("en-us")
    flags = ("--lexicon", an4 / "an4.dic", "--lm", an4 / "an4.lm")
    recordings = sorted((an4 / "audio").iterdir())[:: bench.every]
    an4_scores = {
        path.stem: model.score(np.concatenate([*open_audio(path).blocks]), SAMPLE_RATE) for path in recordings
    }
    an4_graphs = bench.graph("an4", *flags), from_recipe(bench, "an4-recipe", "hclg.py", *flags)
    rows = [["an4", *_agreement(an4_graphs, an4_scores, beam)] for beam in (None, WIDE["hmm"])]
    for kind, wide in WIDE.items():
        graphs, scores = small_graphs(bench, kind), scores_of(bench, kind, "dev")
        rows += [[f"dev, {kind}", *_agreement(graphs, scores, beam)] for beam in (None, wide)]
    print_table(("Set", "Beam", "Utterances", "Same text", "Same cost", "Largest gap"), rows)


def _sweeps(bench: Bench, graphs: Sequence[Path], kind: str) -> list[list[Point]]:
    """Every graph at every beam takes its turn at each utterance, so that a busy machine slows all alike."""
    decoders = {(graph, beam): lvwfst.Decoder(graph, beam=beam) for beam in BEAMS[kind] for graph in graphs}
    seconds, texts = dict.fromkeys(decoders, 0.0), {run: dict[str, str]() for run in decoders}
    for name, frames in scores_of(bench, kind, "test").items():
        for run, decoder in decoders.items():
            started = time.process_time()
            texts[run][name] = decoder.decode_scores(frames).text
            seconds[run] += time.process_time() - started

    def point(graph: Path, beam: float) -> Point:
        wer = lvwfst.score(bench.folder("test"), texts[graph, beam]).wer
        click.echo(f"  {graph.name} at {beam:g}: WER {wer:.2f}, {seconds[graph, beam]:.3g} s", err=True)
        return {"setting": beam, "wer": wer, "cpu_seconds": seconds[graph, beam]}

    return [[point(graph, beam) for beam in BEAMS[kind]] for graph in graphs]


def _at_equal_accuracy(bench: Bench, graphs: Sequence[Path], kind: str) -> list[str]:
    sweeps = _sweeps(bench, graphs, kind)
    best = [fastest_within(sweep, equal_accuracy(*sweeps)) or {} for sweep in sweeps]
    cells = [f"{lvwfst.Graph.load(graph).num_arcs:,}" for graph in graphs]
    cells += ["{wer:.2f} at {setting:g}: {cpu_seconds:.3g} s".format(**point) for point in best]
    return [*cells, f"{best[1]['cpu_seconds'] / best[0]['cpu_seconds']:.2f}"]


SPEED_HEADER = ("Graph", "Arcs, compiled", "Arcs, recipe", "WER at beam, compiled", "The same, recipe", "Time ratio")


def speed(bench: Bench) -> None:
    print_table(SPEED_HEADER, [[kind, *_at_equal_accuracy(bench, small_graphs(bench, kind), kind)] for kind in BEAMS])


def full(bench: Bench) -> None:
    graph = bench.work / "en-us-recipe"
    bench.work.mkdir(parents=True, exist_ok=True)
    seconds, _, peak = usage_of(sys.executable, RECIPES / "hclg.py", graph)
    print_table(("Seconds", "Peak MB"), [(f"{seconds:.0f}", f"{peak / 2**20:,.0f}")])
    print_table(SPEED_HEADER, [["en-us", *_at_equal_accuracy(bench, (bench.graph(), graph), "hmm")]])


if __name__ == "__main__":
    logging.getLogger("lvwfst").setLevel(logging.ERROR)
    benchmark({"results": results, "speed": speed, "full": full}, __doc__)()
