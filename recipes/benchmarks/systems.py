"""Each decoder in the comparison. It tunes its weights on dev, sweeps its beams on test, and runs in its own process.

lvwfst's weights are its defaults, which were tuned on dev. Kaldi's decoder has the same graph, and so the same weights.
"""

import json
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from common import CTC_SCORES, SAMPLE_RATE, Bench, Point, timed

import lvwfst
from lvwfst.acoustic.family import PRESETS
from lvwfst.formats.symbols import read_symbols

Sweep = dict[str, Any]  # points, load_seconds, and for some the weights
HMM_BEAMS = (
    (10, 2000),
    (11, 1500),
    (11, 3000),
    (12, 1000),
    (12, 2000),
    (12, 4000),
    (13, 2000),
    (13, 4000),
    (20, 30_000),
)
CTC_BEAMS = (8, 10, 12, 14, 16, 18, 20, 26, 32, 60)
# Kaldi counts HMM states, of which there are about three for each of our HMMs.
KALDI_HMM_BEAMS = ((10, 4000), (11, 3000), (11, 6000), (12, 4000), (12, 7000), (13, 7000), (14, 12_000))
# PocketSphinx runs at a fifth of real time, so its weights are tuned on a third of dev.
SPHINX_WEIGHTS: tuple[dict[str, Any], ...] = ({}, {"bestpathlw": 11}, {"wip": 0.2})
SPHINX_BEAMS: tuple[dict[str, Any], ...] = (
    {"maxhmmpf": 3000, "maxwpf": 10},
    {"maxhmmpf": 5000, "fwdflat": False},
    {"maxhmmpf": 5000},
    {},
)
PYCTCDECODE_DEFAULTS = {"beam_width": 100, "beam_prune_logp": -10, "token_min_logp": -5}
QUICK_REPEATS = 5


def _best_on_dev(trials: Iterable[Point]) -> Any:
    return min(trials, key=lambda point: point["wer"])["setting"]


def _least_time(run: Callable[[], Point]) -> Point:
    """A run of under a second is repeated, as a passing disturbance would count for too much."""
    points = [run()]
    while points[0]["cpu_seconds"] < 1 and len(points) < QUICK_REPEATS:
        points.append(run())
    return min(points, key=lambda point: point["cpu_seconds"])


def ours(bench: Bench, kind: str) -> Sweep:
    """`kind` is "audio", "en-us", "closed" or "open"."""
    if kind in ("closed", "open"):
        return ours_on_ctc(bench, bench.ctc_graph(kind == "closed"))
    inputs = (bench.samples if kind == "audio" else bench.senone_scores)("test")
    beams = [{"beam": beam, "max_active": most} for beam, most in HMM_BEAMS]
    return _our_sweep(bench, bench.graph(), inputs, beams, is_audio=kind == "audio")


def ours_on_ctc(bench: Bench, graph: Path, scores: str = CTC_SCORES, beams: Iterable[int] = CTC_BEAMS) -> Sweep:
    return _our_sweep(bench, graph, bench.ctc_scores("test", scores), [{"beam": beam} for beam in beams])


def _our_sweep(
    bench: Bench, path: Path, inputs: Mapping[str, np.ndarray], beams: list[dict[str, int]], is_audio: bool = False
) -> Sweep:
    graph, seconds = timed(lambda: lvwfst.Graph.load(path))
    settings: list[Mapping[str, Any]] = [*({"preset": preset} for preset in PRESETS), *beams]

    def point(setting: Mapping[str, Any]) -> Point:
        decoder = lvwfst.Decoder(graph, **setting)
        decode = partial(decoder.decode, sample_rate=SAMPLE_RATE) if is_audio else decoder.decode_scores
        decode(next(iter(inputs.values())))
        return _least_time(lambda: bench.run("test", inputs, lambda value: decode(value).text, setting))

    return {"points": list(map(point, settings)), "load_seconds": seconds}


def greedy(bench: Bench) -> Sweep:
    scheme = lvwfst.Graph.load(bench.ctc_graph(closed=False)).data.word_edges.scheme
    point = bench.run(
        "test", bench.ctc_scores("test"), lambda scores: " ".join(scheme.greedy_words(scores.argmax(1))), {}
    )
    return {"points": [point], "load_seconds": 0}


def faster_decoder(bench: Bench, kind: str) -> Sweep:
    import kaldi_decoder
    import kaldifst

    path = bench.ctc_graph(closed=True) if kind == "closed" else bench.graph()
    folder, scale = bench.exported(path), lvwfst.Graph.load(path).defaults["acoustic_scale"]
    # The const form is the faster to search. The decoder does not keep it alive.
    fst, seconds = timed(lambda: kaldifst.StdConstFst(kaldifst.StdVectorFst.read(str(folder / "HCLG.fst"))))
    words, scores = (
        read_symbols(folder / "words.txt"),
        (bench.ctc_scores if kind == "closed" else bench.senone_scores)("test"),
    )
    inputs = {name: kaldi_decoder.DecodableCtc(scores.pop(name) * np.float32(scale)) for name in list(scores)}

    def point(setting: Mapping[str, Any]) -> Point:
        decoder = kaldi_decoder.FasterDecoder(fst, kaldi_decoder.FasterDecoderOptions(**setting))

        def decode(decodable: object) -> str:
            decoder.decode(decodable)
            return " ".join(
                words[label] for label in kaldifst.get_linear_symbol_sequence(decoder.get_best_path()[1])[2]
            )

        return _least_time(lambda: bench.run("test", inputs, decode, setting))

    settings = [{"beam": beam, "max_active": most} for beam, most in KALDI_HMM_BEAMS]
    if kind == "closed":
        settings = [
            {"beam": beam, "max_active": 500, "min_active": least} for beam in CTC_BEAMS[:-1] for least in (0, 5)
        ]
    return {"points": list(map(point, settings)), "load_seconds": seconds}


def sphinx(bench: Bench) -> Sweep:
    import pocketsphinx

    def point(part: str, inputs: Mapping[str, np.ndarray], setting: Mapping[str, Any]) -> Point:
        decoder = pocketsphinx.Decoder(loglevel="FATAL", **setting)

        def decode(samples: np.ndarray) -> str:
            decoder.start_utt()
            decoder.process_raw(samples.tobytes(), full_utt=True)
            decoder.end_utt()
            return str(found.hypstr) if (found := decoder.hyp()) else ""

        return bench.run(part, inputs, decode, setting)

    dev, test = bench.samples("dev", 3), bench.samples("test")
    weights = _best_on_dev(
        point("dev", dev, tried | {"maxhmmpf": 5000}) | {"setting": tried} for tried in SPHINX_WEIGHTS
    )
    points = [point("test", test, weights | beams) for beams in SPHINX_BEAMS]
    return {"points": points, "load_seconds": timed(lambda: pocketsphinx.Decoder(loglevel="FATAL"))[1]}


def letters(bench: Bench) -> list[str]:
    """In the LM's case."""
    columns = json.loads(bench.tokens.read_text())
    return [token.lower() for token in sorted(columns, key=columns.get)]


def pyctcdecode(bench: Bench, binary: Path | None = None, scores: str = CTC_SCORES) -> Sweep:
    """It cannot read the words of a KenLM `binary`, so it is given them."""
    from pyctcdecode import build_ctcdecoder

    lm, words = (binary, lvwfst.LanguageModel.load(binary).vocabulary) if binary else (bench.arpa(), None)
    decoder, seconds = timed(lambda: build_ctcdecoder(letters(bench), str(lm), words))
    dev, test = bench.ctc_scores("dev", scores), bench.ctc_scores("test", scores)

    def point(part: str, weights: Mapping[str, float], beams: Mapping[str, float]) -> Point:
        decoder.reset_params(**weights)
        return bench.run(part, dev if part == "dev" else test, partial(decoder.decode, **beams), {**weights, **beams})

    grid = product((0.4, 0.55, 0.7, 1.0, 1.4), (0.0, 1.0, 2.5), (0.0, -5.0, -10.0))
    weights = _best_on_dev(
        point("dev", {"alpha": a, "beta": b, "unk_score_offset": unknown}, {}) for a, b, unknown in grid
    )
    beams = (
        (2, -5, -3),
        (4, -5, -3),
        (4, -10, -5),
        (8, -7, -4),
        (8, -10, -5),
        (20, -10, -5),
        (100, -10, -5),
        (100, -15, -8),
    )
    settings = [dict(zip(PYCTCDECODE_DEFAULTS, row, strict=True)) for row in beams]
    return {
        "points": [_least_time(partial(point, "test", weights, setting)) for setting in settings],
        "load_seconds": seconds,
    }


def flashlight(bench: Bench) -> Sweep:
    from flashlight.lib.text import decoder as lib
    from flashlight.lib.text.decoder.kenlm import KenLM
    from flashlight.lib.text.dictionary import Dictionary

    columns, arpa = {letter: column for column, letter in enumerate(letters(bench))}, bench.arpa()
    words = [word for word in lvwfst.Graph.load(bench.ctc_graph(closed=True)).words if set(word) <= columns.keys()]

    def load() -> tuple[Any, Any]:
        lm, trie = KenLM(str(arpa), Dictionary([*words, "<unk>"])), lib.Trie(len(columns), columns["|"])
        for number, word in enumerate(words):
            trie.insert([columns[letter] for letter in f"{word}|"], number, lm.score(lm.start(False), number)[1])
        trie.smear(lib.SmearingMode.MAX)
        return lm, trie

    (lm, trie), seconds = timed(load)
    dev, test = bench.ctc_scores("dev"), bench.ctc_scores("test")

    def point(part: str, weights: tuple[float, ...], beams: tuple[float, ...]) -> Point:
        options = lib.LexiconDecoderOptions(*beams, *weights, -np.inf, 0, False, lib.CriterionType.CTC)
        decoder = lib.LexiconDecoder(options, trie, lm, columns["|"], columns["<pad>"], len(words), [], False)

        def decode(scores: np.ndarray) -> str:
            return " ".join(
                words[number] for number in decoder.decode(scores.ctypes.data, *scores.shape)[0].words if number >= 0
            )

        return bench.run(part, dev if part == "dev" else test, decode, weights if part == "dev" else (*weights, *beams))

    weights = _best_on_dev(point("dev", tried, (50, 10, 25)) for tried in product((1, 1.5, 2, 2.5, 3), (-1, 0.5, 2)))
    beams = (
        (5, 5, 10),
        (5, 10, 25),
        (10, 5, 15),
        (10, 10, 15),
        (10, 10, 25),
        (20, 10, 15),
        (20, 10, 25),
        (20, 32, 20),
        (50, 32, 25),
        (200, 32, 30),
    )
    return {
        "points": [_least_time(partial(point, "test", weights, setting)) for setting in beams],
        "load_seconds": seconds,
    }
