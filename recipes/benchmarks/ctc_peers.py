"""Sets lvwfst's defaults beside pyctcdecode and ctc-beam-decoder, with hotwords."""

import importlib
import json
import random
import statistics
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache, partial
from itertools import product
from operator import itemgetter
from typing import Any, NamedTuple

import click
import numpy as np
from common import (
    BABBLE,
    Bench,
    Point,
    apart,
    benchmark,
    equal_accuracy,
    fastest_within,
    print_table,
)
from contenders import NATIVE_PEER, PYTHON_PEER, letters

import lvwfst
from lvwfst.base.files.text import text_lines
from lvwfst.evaluate.wer import Errors

HOTWORDS = 100  # The distractors in each list of the comparison with the peers
ROUNDS = {NATIVE_PEER: 7, PYTHON_PEER: 3}
# The values that a peer is tuned over: the LM's weights, and the arguments of `decode`
WEIGHT_AXES = {
    "alpha": (0.15, 0.22, 0.3, 0.45, 0.6),
    "beta": (-4.0, -2.5, -1.0, 0.5, 2.0),
    "unk_score_offset": (-10.0, -20.0),
}
PRUNING_AXES = {
    "beam_prune_logp": (-15.0, -10.0, -8.0, -6.0, -4.0),
    "token_min_logp": (-7.0, -5.0, -4.0, -3.0, -2.0),
    "beam_width": (25, 50, 100, 200),
}
HOTWORD_AXES = {"hotword_weight": (5.0, 7.5, 10.0, 15.0)}
# A value on some of those axes. The others have the peer's default.
Setting = dict[str, float]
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


def _built(bench: Bench, module: str, **weights: float) -> Any:
    return importlib.import_module(module).build_ctcdecoder(letters(bench), str(bench.arpa()), **weights)


def _peer(decoder: Any, **arguments: float) -> Decode:
    return lambda scores, hotwords: decoder.decode(scores, hotwords=hotwords, **arguments)


# The native peer's weights are fixed when it is built, which takes longer than decoding.
_recently_built = lru_cache(2)(_built)


def _peer_at(bench: Bench, module: str, setting: Setting) -> Decode:
    decoder = _recently_built(bench, module, **{name: setting[name] for name in WEIGHT_AXES})
    return _peer(decoder, **{name: value for name, value in setting.items() if name not in WEIGHT_AXES})


def _tuned_on_dev(bench: Bench) -> dict[str, Setting]:
    """The native peer's best settings, by B-WER. It gives pyctcdecode's results, faster.

    All weights are tried at the default beams. From the best, one value at a time changes until none gains.
    """
    dev, points = task_of(bench, "dev", HOTWORDS), list[Point]()

    def best_with(settings: Iterable[Setting]) -> Setting:
        for setting in settings:
            if all(point["setting"] != setting for point in points):
                errors, seconds = dev.run(_peer_at(bench, NATIVE_PEER, setting))
                points.append({"setting": setting, "wer": errors.b_wer, "cpu_seconds": seconds})
                click.echo(f"  dev {setting}: {points[-1]['wer']:.2f}, {seconds:.2f} s", err=True)
        return dict(min(points, key=itemgetter("wer"))["setting"])

    axes = WEIGHT_AXES | HOTWORD_AXES
    at_default_beams = best_with(dict(zip(axes, values, strict=True)) for values in product(*axes.values()))
    best, earlier = at_default_beams, None
    while best != earlier:
        earlier = best
        for name, values in (PRUNING_AXES | axes).items():
            best = best_with([best | {name: value} for value in values])
    fastest = fastest_within(points, equal_accuracy(points))
    assert fastest
    return {"default beams": at_default_beams, "tuned beams": fastest["setting"]}


def tuned_settings(bench: Bench) -> dict[str, Setting]:
    saved = bench.work / "ctc-peer-settings.json"
    if not saved.exists():
        saved.write_text(json.dumps(apart(_tuned_on_dev, bench)))
    return dict(json.loads(saved.read_text()))


def _in_turn(task: Task, makers: Sequence[Callable[[], Decode]], rounds: int) -> list[tuple[Errors, float]]:
    """The median time of each. Ours is made anew for each round, so that it remembers no hotword."""
    runs = [[task.run(make()) for make in makers] for _ in range(rounds)]
    return [(own[0][0], statistics.median(seconds for _, seconds in own)) for own in zip(*runs, strict=True)]


def _cells(errors: Errors, seconds: float) -> list[str]:
    return [*(f"{rate:.2f}" for rate in (errors.wer, errors.u_wer, errors.b_wer)), f"{seconds:.3g}"]


def _against(bench: Bench, module: str, settings: Mapping[str, Setting]) -> list[list[str]]:
    graph, test = lvwfst.Graph.load(bench.ctc_graph(closed=False)), task_of(bench, "test", HOTWORDS)
    test.run(_ours(graph))
    peers = [partial(_peer_at, bench, module, setting) for setting in settings.values()]
    ours, *theirs = _in_turn(test, [partial(_ours, graph), *peers], ROUNDS[module])
    return [["lvwfst", *_cells(*ours), ""]] + [
        [f"{module}, {name}: {settings[name]}", *_cells(*one), f"{one[1] / ours[1]:.1f}"]
        for name, one in zip(settings, theirs, strict=True)
    ]


def against_peers(bench: Bench) -> None:
    rows = []
    for module in ROUNDS:
        rows += apart(_against, bench, module, tuned_settings(bench))
    print_table(("Decoder", "WER", "U-WER", "B-WER", "CPU s", "Times as long"), rows)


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


if __name__ == "__main__":
    benchmark({"peers": against_peers, "graphs": other_graphs}, __doc__)()
