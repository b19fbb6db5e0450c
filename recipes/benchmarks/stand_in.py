"""One program with either import, pyctcdecode or the stand-in, at pyctcdecode's default weights and beams."""

import importlib
import os
import statistics
from functools import partial
from typing import Any

import neural_sets
import numpy as np
from common import Bench, benchmark, print_table, timed
from hotwords import task_of

SIDES = ("pyctcdecode", "lvwfst.compat.pyctcdecode")
ROUNDS = 3
# The method, the kind of speech, and how many hotwords
CALLS = [
    ("decode", "clean", 0),
    ("decode", "babble", 0),
    ("decode", "babble", 100),
    ("decode_beams", "clean", 0),
    ("decode_beams", "babble", 0),
]


def _text(decoder: Any, method: str, scores: np.ndarray, hotwords: list[str] | None) -> str:
    found = getattr(decoder, method)(scores, hotwords=hotwords)
    return str(found if method == "decode" else found[0][0])


def compare(model: str, bench: Bench) -> None:
    os.environ["LVWFST_CACHE"] = str(bench.work / "cache")
    bench.discard("cache")
    inputs = neural_sets.labels(bench, model), str(bench.arpa())
    builds = [timed(partial(importlib.import_module(side).build_ctcdecoder, *inputs)) for side in (*SIDES, SIDES[1])]
    print_table(("Building, s: pyctcdecode", "Ours", "Cached"), [[f"{seconds:.2f}" for _, seconds in builds]])

    rows = []
    for method, kind, hotwords in CALLS:
        task = task_of(bench, "test", hotwords, neural_sets.scores(bench, model, f"test-{kind}"))
        rounds = [[task.run(partial(_text, decoder, method)) for decoder, _ in builds[:2]] for _ in range(ROUNDS)]
        wers = [f"{errors.wer:.2f}" for errors, _ in rounds[0]]
        theirs, ours = (statistics.median(seconds for _, seconds in runs) for runs in zip(*rounds, strict=True))
        rows.append([method, kind, hotwords, *wers, f"{theirs:.3g}", f"{ours:.3g}", f"{theirs / ours:.1f}"])
    print_table(("Call", "Speech", "Hotwords", "Its WER", "Our WER", "Its CPU s", "Our CPU s", "Times as fast"), rows)


if __name__ == "__main__":
    benchmark({model: partial(compare, model) for model in neural_sets.CTC_MODELS}, __doc__)()
