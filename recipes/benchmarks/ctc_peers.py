"""Sets lvwfst's defaults beside pyctcdecode and ctc-beam-decoder: on hard speech, with hotwords, and as a stand-in."""

import importlib
import json
import os
import random
import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import click
import numpy as np
from common import CTC_SCORES, Bench, apart, benchmark, print_table, timed
from systems import letters

import lvwfst
from lvwfst.evaluate.wer import Errors
from lvwfst.formats.text import text_lines

BABBLE = "wav2vec2-babble.npz"
NATIVE_PEER, PYTHON_PEER, STAND_IN = "ctc_beam_decoder", "pyctcdecode", "lvwfst.compat.pyctcdecode"
ROUNDS = {NATIVE_PEER: 7, PYTHON_PEER: 1}
GRID = [
    {"alpha": alpha, "beta": beta, "unk_score_offset": unknown}
    for alpha, beta, unknown in product((0.15, 0.22, 0.3, 0.45, 0.6), (-4.0, -2.5, -1.0, 0.5), (-10.0, -20.0))
]
# From scores and hotwords to text
Decode = Callable[[np.ndarray, list[str] | None], str]


class Task(NamedTuple):
    references: Mapping[str, Sequence[str]]
    scores: Mapping[str, np.ndarray]
    lists: Mapping[str, list[str]]
    is_biased: bool  # Whether the decoder is given the lists. They count in scoring either way.

    def run(self, decode: Decode) -> tuple[Errors, float]:
        """The CPU seconds include making each list into whatever the decoder needs."""
        started = time.process_time()
        texts = {key: decode(one, self.lists[key] if self.is_biased else None) for key, one in self.scores.items()}
        seconds = time.process_time() - started
        return lvwfst.score({key: self.references[key] for key in texts}, texts, biasing=self.lists), seconds


def task_of(bench: Bench, part: str, size: int = 0, scores: Mapping[str, np.ndarray] | None = None) -> Task:
    """Le et al.'s lists have 100 distractors. Longer ones are drawn as theirs were, from all rare words."""
    folder, lists = bench.corpora / "librispeech" / "biasing", {}
    rare = [word for _, word in text_lines(folder / "rare-words.txt.gz")]
    for key, _, said, listed in (line.split("\t") for _, line in text_lines(folder / f"{part}.tsv")):
        longer = sorted({*json.loads(said), *random.Random(key).sample(rare, size)})
        lists[key] = longer if size > 100 else json.loads(listed)
    return Task(bench.data(part).references, scores or bench.ctc_scores(part, BABBLE), lists, size > 0)


def _ours(graph: object) -> Decode:
    decoder = lvwfst.Decoder(graph)  # type: ignore[arg-type]
    return lambda scores, hotwords: decoder.decode_scores(scores, hotwords=hotwords).text


def _built(bench: Bench, module: str, weights: Mapping[str, float]) -> Any:
    return importlib.import_module(module).build_ctcdecoder(letters(bench), str(bench.arpa()), **weights)


def _peer(decoder: Any, weight: float = 10.0) -> Decode:
    return lambda scores, hotwords: decoder.decode(scores, hotwords=hotwords, hotword_weight=weight)


def _ranked_on_dev(bench: Bench, module: str, grid: Sequence[Mapping[str, float]]) -> list[Mapping[str, float]]:
    dev, errors = task_of(bench, "dev"), []
    for weights in grid:
        errors.append(dev.run(_peer(_built(bench, module, weights)))[0].errors)
        click.echo(f"  dev {module} {weights}: {errors[-1]} errors", err=True)
    return [grid[at] for at in np.argsort(errors, kind="stable")]


def tuned_weights(bench: Bench) -> dict[str, Mapping[str, float]]:
    """The native peer reproduces the slow one, so that tries only the best four of its settings."""
    saved = bench.work / "ctc-peer-weights.json"
    if not saved.exists():
        ranked = apart(_ranked_on_dev, bench, NATIVE_PEER, GRID)
        best = {NATIVE_PEER: ranked[0], PYTHON_PEER: apart(_ranked_on_dev, bench, PYTHON_PEER, ranked[:4])[0]}
        saved.write_text(json.dumps(best))
    return dict(json.loads(saved.read_text()))


def _in_turn(task: Task, makers: Sequence[Callable[[], Decode]], rounds: int) -> list[tuple[Errors, float]]:
    """The median time of each. Ours is made anew for each round, so that it remembers no hotword."""
    runs = [[task.run(make()) for make in makers] for _ in range(rounds)]
    return [(own[0][0], statistics.median(seconds for _, seconds in own)) for own in zip(*runs, strict=True)]


def _cells(errors: Errors, seconds: float) -> list[str]:
    return [*(f"{rate:.2f}" for rate in (errors.wer, errors.u_wer, errors.b_wer)), f"{seconds:.3g}"]


def _best_for_hotwords(bench: Bench, weights: Mapping[str, float], size: int) -> tuple[Mapping[str, float], float]:
    """The LM's weights and the hotwords' that give the native peer its lowest B-WER on dev."""
    dev, trials = task_of(bench, "dev", size), []
    for alpha, unknown in product((0.22, 0.3, 0.45, 0.6), (-10.0, -20.0)):
        decoder = _built(bench, NATIVE_PEER, tried := {**weights, "alpha": alpha, "unk_score_offset": unknown})
        trials += [(dev.run(_peer(decoder, one))[0].b_wer, tried, one) for one in (7.5, 10.0, 15.0)]
    return min(trials, key=lambda trial: trial[0] or 0)[1:]


def _against(bench: Bench, module: str, weights: Mapping[str, float], weight: float, size: int) -> list[list[object]]:
    decoder, graph = _built(bench, module, weights), lvwfst.Graph.load(bench.ctc_graph(closed=False))
    test = task_of(bench, "test", size)
    test.run(_ours(graph))
    ours, theirs = _in_turn(test, [partial(_ours, graph), partial(_peer, decoder, weight)], ROUNDS[module])
    return [
        [size, f"{module} {weights}, {weight:g}", *_cells(*theirs), ""],
        [size, "lvwfst", *_cells(*ours), f"{theirs[1] / ours[1]:.1f}"],
    ]


def against_peers(bench: Bench) -> None:
    weights, rows = tuned_weights(bench), []
    biased = apart(_best_for_hotwords, bench, weights[NATIVE_PEER], 100)
    for module in weights:
        rows += apart(_against, bench, module, weights[module], 10.0, 0)
    for module in weights:
        rows += apart(_against, bench, module, *biased, 100)
    print_table(("Hotwords", "Decoder", "WER", "U-WER", "B-WER", "CPU s", "Times as fast"), rows)


def other_graphs(bench: Bench) -> None:
    """Hotwords at the default weights: with babble, on clean speech, with no LM, and with an HMM model."""
    rows = []
    for name, graph, scores in (
        ("wav2vec2, babble", bench.ctc_graph(closed=False), dict),
        ("wav2vec2, clean", bench.ctc_graph(closed=False), partial(bench.ctc_scores, "test")),
        ("wav2vec2, no LM", bench.made("ctc-none", "compile", "--tokens", bench.tokens, "--lm", "none", "-o"), dict),
        ("en-us", bench.graph(), partial(bench.senone_scores, "test")),
    ):
        own = scores()
        rows += [[name, size, *_cells(*task_of(bench, "test", size, own).run(_ours(graph)))] for size in (0, 100, 2000)]
    print_table(("Graph", "Hotwords", "WER", "U-WER", "B-WER", "CPU s"), rows)


def _program(name: str, task: Task, call: Callable[[Any], Decode], decoders: Sequence[Any]) -> list[str]:
    (own, own_seconds), (other, seconds) = _in_turn(task, [partial(call, one) for one in decoders], 3)
    return [
        name,
        f"{other.wer:.2f}",
        f"{seconds:.3g}",
        f"{own.wer:.2f}",
        f"{own_seconds:.3g}",
        f"{seconds / own_seconds:.1f}",
    ]


def _best_beam(decoder: Any) -> Decode:
    return lambda scores, _: decoder.decode_beams(scores)[0][0]


def stand_in(bench: Bench) -> None:
    """One program with either import, at pyctcdecode's default weights and beams."""
    os.environ["LVWFST_CACHE"] = str(bench.work / "cache")
    bench.arpa()
    bench.discard("cache")
    decoders, seconds = zip(
        *(timed(partial(_built, bench, one, {})) for one in (STAND_IN, STAND_IN, PYTHON_PEER)), strict=True
    )
    print_table(("Building, s: first", "Cached", "pyctcdecode"), [[f"{one:.2f}" for one in seconds]])
    clean, babble = task_of(bench, "test", 0, bench.ctc_scores("test", CTC_SCORES)), task_of(bench, "test")
    runs: list[tuple[str, Task, Callable[[Any], Decode]]] = [
        ("decode, clean", clean, _peer),
        ("decode, babble", babble, _peer),
        ("decode, babble, 100 hotwords", task_of(bench, "test", 100), _peer),
        ("decode_beams, clean", clean, _best_beam),
        ("decode_beams, babble", babble, _best_beam),
    ]
    header = ("Call", "Its WER", "Its CPU s", "Our WER", "Our CPU s", "Times as fast")
    print_table(header, [_program(*run, decoders[1:]) for run in runs])


def onnx(bench: Bench) -> None:
    """Needs the folder that recipes/wav2vec2-onnx.sh exports, and the `neural` extra for the comparison."""
    rows = []
    for model in (bench.work / "wav2vec2-onnx", "facebook/wav2vec2-base-960h"):
        decoder, started = lvwfst.Decoder(bench.ctc_graph(closed=False), model=model), time.process_time()
        errors = lvwfst.score(bench.folder("test"), decoder.decode_many(bench.folder("test"), jobs=1))
        rows.append([model, f"{errors.wer:.2f}", f"{time.process_time() - started:.0f}"])
    print_table(("Model", "WER", "CPU s"), rows)


if __name__ == "__main__":
    benchmark({"peers": against_peers, "graphs": other_graphs, "stand-in": stand_in, "onnx": onnx}, __doc__)()
