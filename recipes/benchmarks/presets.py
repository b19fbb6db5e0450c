"""Draws each model family's curve of WER against time on dev, and finds its knees. The presets are those."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import kaldi
import numpy as np
from common import BABBLE, SAMPLE_RATE, Bench, benchmark, print_table

import lvwfst

# A knee is the setting from which doubling the time would no longer save this share of the errors.
PRICES = {"fast": 0.10, "default": 0.02}
Setting = Mapping[str, Any]


def _curve(
    bench: Bench,
    decoders: Sequence[tuple[Setting, lvwfst.Decoder]],
    inputs: Mapping[str, np.ndarray],
    decode: Callable[[lvwfst.Decoder, np.ndarray], lvwfst.Result],
) -> None:
    """The last setting is the widest. They take turns, so that a change in the machine's speed meets them all."""
    texts, seconds = [dict[str, str]() for _ in decoders], np.zeros(len(decoders))
    for turn, at in np.ndindex(5, len(decoders)):
        started = time.process_time()
        texts[at] |= {key: decode(decoders[at][1], inputs[key]).text for key in list(inputs)[turn::5]}
        seconds[at] += time.process_time() - started
    references = bench.data("dev").references
    wers = [lvwfst.score({key: references[key] for key in inputs}, own).wer for own in texts]
    knees = {name: np.argmin(np.log(wers) - math.log1p(-price) * np.log2(seconds)) for name, price in PRICES.items()}
    rows = [
        (
            " ".join(f"--{name.replace('_', '-')} {value}" for name, value in setting.items()),
            f"{wers[at]:.2f}",
            f"{lvwfst.score(texts[-1], texts[at]).wer:.1f}",
            f"{seconds[at]:.3g}",
            ", ".join(name for name, knee in knees.items() if knee == at),
        )
        for at, (setting, _) in enumerate(decoders)
    ]
    print_table(("Options", "WER %", "Words unlike the widest's, %", "CPU s", "Knee of"), rows)


def _on_audio(bench: Bench, graph: lvwfst.Graph, model: Any, settings: Sequence[Setting]) -> None:
    graph.verify()
    loaded = lvwfst.load_model(model)
    decoders = [(setting, lvwfst.Decoder(graph, model=loaded, **setting)) for setting in settings]
    _curve(bench, decoders, bench.samples("dev"), partial(lvwfst.Decoder.decode, sample_rate=SAMPLE_RATE))


def _beams(*pairs: tuple[float, int], **shared: float) -> list[Setting]:
    return [{"beam": beam, "max_active": most, **shared} for beam, most in pairs]


def sphinx(bench: Bench) -> None:
    settings = [
        *_beams((10, 1500), (11, 2000), (12, 2000), (13, 2500), gaussian_beam=2.5, interpolation_beam=4),
        *_beams((12, 2000), (13, 2500), (14, 2500), (15, 5000), (16, 7000), gaussian_beam=4),
        *_beams((18, 15_000), (20, 30_000), gaussian_beam=5),
    ]
    _on_audio(bench, lvwfst.Graph.load(bench.graph()), "en-us", settings)


def kaldi_gmm(bench: Bench) -> None:
    settings = _beams(
        (11, 2000), (12, 2000), (13, 2500), (14, 3000), (15, 5000), (16, 7000), (18, 20_000), (20, 40_000)
    )
    _on_audio(bench, lvwfst.Graph.load(kaldi.our_graph(bench)), kaldi.model(bench), settings)


def ctc(bench: Bench) -> None:
    graph = lvwfst.Graph.load(bench.ctc_graph(closed=False))
    graph.verify()
    settings = _beams((8, 50), (10, 50), (12, 50), (14, 50), (16, 50), (18, 100), (24, 500), (36, 5000))
    decoders = [(setting, lvwfst.Decoder(graph, **setting)) for setting in settings]
    _curve(bench, decoders, bench.ctc_scores("dev", BABBLE), lvwfst.Decoder.decode_scores)


if __name__ == "__main__":
    benchmark({"sphinx": sphinx, "kaldi": kaldi_gmm, "ctc": ctc}, __doc__)()
