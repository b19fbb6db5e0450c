"""Each decoder of the comparisons, with the beams that it sweeps. A peer's weights are tuned on dev first.

lvwfst's weights are its defaults, also tuned on dev. Kaldi's decoders have the same graph, and so the same weights.
"""

import importlib
import json
import logging
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import neural_sets
import numpy as np
from common import SAMPLE_RATE, Bench, Value, timed
from contest import Contender, Setting

import lvwfst
from lvwfst.formats.fst.symbols import read_symbols

QUICK_REPEATS = 7
NATIVE_PEER, PYTHON_PEER = "ctc_beam_decoder", "pyctcdecode"
# Ours begin with the presets, the default first.
_PRESETS: list[Setting] = [{}, {"preset": "fast"}, {"preset": "accurate"}]
SPHINX_SWEEP = [
    *_PRESETS,
    *(
        {"preset": "fast", "beam": beam, "interpolation_beam": interpolation}
        for beam, interpolation in product((11, 11.5, 12, 12.5), (4, 6, np.inf))
    ),
]
KALDI_SWEEP = [*_PRESETS, *({"beam": beam, "max_active": 2500} for beam in (11, 11.5, 12.5, 13, 14))]
CTC_SWEEP = [
    *_PRESETS,
    *({"beam": beam, "max_active": most} for beam, most in product((8, 9, 10, 11, 12, 14, 16), (50, 100))),
    {"beam": 24},
]
POCKETSPHINX_BEAMS: tuple[Setting, ...] = (
    {"maxhmmpf": 3000, "maxwpf": 10},
    {"maxhmmpf": 5000, "fwdflat": False},
    {"maxhmmpf": 5000},
    {},
)
_PYCTCDECODE_BEAMS = [
    {"beam_width": width, "beam_prune_logp": prune, "token_min_logp": least}
    for width, prune, least in ((8, -7, -4), *product((25, 50, 100), (-8, -10), (-3, -4)), (50, -10, -5))
]


def _one_by_one(
    inputs: Mapping[str, Value], decoder_at: Callable[[Setting], Callable[[Value], str]]
) -> Callable[[Setting, Sequence[str]], tuple[dict[str, str], float]]:
    """The CPU time is the whole process's, so a library that starts threads pays for them."""
    made = cache(lambda items: decoder_at(dict(items)))

    def decode(setting: Setting, ids: Sequence[str]) -> tuple[dict[str, str], float]:
        decode_one, started = made(tuple(setting.items())), time.process_time()
        return {key: decode_one(inputs[key]) for key in ids}, time.process_time() - started

    return decode


def _tuned(
    bench: Bench,
    name: str,
    axes: Mapping[str, Sequence[float]],
    inputs: Callable[[], Mapping[str, Value]],
    decoder_at: Callable[[Setting], Callable[[Value], str]],
) -> dict[str, float]:
    """The best weights on dev. From the middle of each axis, they step to a neighbour while that gains."""
    if (saved := bench.work / f"weights-{name}-{bench.every}.json").exists():
        return dict(json.loads(saved.read_text()))
    dev = inputs()

    def weights(places: Sequence[int]) -> dict[str, float]:
        return {name: values[at] for (name, values), at in zip(axes.items(), places, strict=True)}

    @cache
    def wer(places: tuple[int, ...]) -> float:
        return float(bench.run("dev", dev, decoder_at(weights(places)), weights(places))["wer"])

    best, earlier = tuple(len(values) // 2 for values in axes.values()), None
    while best != earlier:
        earlier = best
        for axis, values in enumerate(axes.values()):
            near = [at for at in (best[axis], best[axis] - 1, best[axis] + 1) if 0 <= at < len(values)]
            best = min(((*best[:axis], at, *best[axis + 1 :]) for at in near), key=wer)
    saved.write_text(json.dumps(weights(best)))
    return weights(best)


def _opened(path: Path) -> tuple[lvwfst.Graph, float]:
    """Mapping its pages is loading too, but only opening it delays the first result."""
    graph, seconds = timed(lambda: lvwfst.Decoder(path).graph)
    graph.verify()
    # The narrowest beams lose some sentences, which the WER shows well enough.
    logging.getLogger("lvwfst").setLevel(logging.ERROR)
    return graph, seconds


def ours_on_audio(path: Path, model: Path | str, settings: Sequence[Setting], bench: Bench) -> Contender:
    (graph, opening), (loaded, loading) = _opened(path), timed(lambda: lvwfst.load_model(model))

    def decoder_at(setting: Setting) -> Callable[[np.ndarray], str]:
        decoder = lvwfst.Decoder(graph, model=loaded, **setting)
        return lambda samples: decoder.decode(samples, SAMPLE_RATE, jobs=1).text

    return Contender(settings, _one_by_one(bench.samples("test"), decoder_at), opening + loading)


def ours_on_scores(path: Path, settings: Sequence[Setting], scores: Mapping[str, np.ndarray]) -> Contender:
    graph, seconds = _opened(path)

    def decoder_at(setting: Setting) -> Callable[[np.ndarray], str]:
        decoder = lvwfst.Decoder(graph, **setting)
        return lambda scores: decoder.decode_scores(scores).text

    return Contender(settings, _one_by_one(scores, decoder_at), seconds)


def ours_on_ctc(path: Path, model: str, kind: str, bench: Bench) -> Contender:
    """`model` and `kind` are as in neural_sets.py."""
    scores = neural_sets.scores(bench, model, f"test-{kind}")
    return replace(ours_on_scores(path, CTC_SWEEP, scores), repeats=QUICK_REPEATS)


def pocketsphinx_at(setting: Setting) -> Callable[[np.ndarray], str]:
    import pocketsphinx

    decoder = pocketsphinx.Decoder(loglevel="FATAL", **setting)

    def decode(samples: np.ndarray) -> str:
        decoder.start_utt()
        decoder.process_raw(samples.tobytes(), full_utt=True)
        decoder.end_utt()
        return str(found.hypstr) if (found := decoder.hyp()) else ""

    return decode


def pocketsphinx(bench: Bench) -> Contender:
    """It runs at a fifth of real time, so its weights are tuned on a third of dev. Each axis centres on its default."""
    axes = {"bestpathlw": (8, 9.5, 11), "wip": (0.2, 0.65)}
    weights = _tuned(
        bench,
        "pocketsphinx",
        axes,
        partial(bench.samples, "dev", 3),
        lambda w: pocketsphinx_at({**w, "maxhmmpf": 5000}),
    )
    settings = [{**weights, **beams} for beams in reversed(POCKETSPHINX_BEAMS)]
    return Contender(
        settings, _one_by_one(bench.samples("test"), pocketsphinx_at), timed(lambda: pocketsphinx_at({}))[1]
    )


def faster_decoder(kind: str, bench: Bench) -> Contender:
    import kaldi_decoder
    import kaldifst

    path = bench.ctc_graph(closed=True)
    folder, scale = bench.exported(path), lvwfst.Graph.load(path).defaults["acoustic_scale"]
    # The const form is the faster to search. The decoder does not keep it alive.
    fst, seconds = timed(lambda: kaldifst.StdConstFst(kaldifst.StdVectorFst.read(str(folder / "HCLG.fst"))))
    words, test = read_symbols(folder / "words.txt"), neural_sets.scores(bench, "wav2vec2", f"test-{kind}")
    inputs = {key: kaldi_decoder.DecodableCtc(own * np.float32(scale)) for key, own in test.items()}

    def decoder_at(setting: Setting) -> Callable[[object], str]:
        decoder = kaldi_decoder.FasterDecoder(fst, kaldi_decoder.FasterDecoderOptions(**setting))

        def decode(decodable: object) -> str:
            decoder.decode(decodable)
            labels = kaldifst.get_linear_symbol_sequence(decoder.get_best_path()[1])[2]
            return " ".join(words[label] for label in labels)

        return decode

    beams = product((10, 12, 14, 16, 18, 22), (100, 500), (0, 5))
    settings = [{"beam": beam, "max_active": most, "min_active": least} for beam, most, least in beams]
    return Contender([{}, *settings], _one_by_one(inputs, decoder_at), seconds, QUICK_REPEATS)


def beam_decoder(module: str, model: str, kind: str, binary: Path | None, bench: Bench) -> Contender:
    """pyctcdecode, or ctc-beam-decoder, which has its interface. They cannot read the words of a KenLM `binary`."""
    lm, words = (binary, lvwfst.LanguageModel.load(binary).vocabulary) if binary else (bench.arpa(), None)

    labels = neural_sets.labels(bench, model)

    @lru_cache(1)
    def built(module: str, **weights: float) -> Any:
        return importlib.import_module(module).build_ctcdecoder(labels, str(lm), words, **weights)

    axes = {
        "alpha": (0.02, 0.05, 0.1, 0.15, 0.22, 0.3, 0.45, 0.6, 0.8, 1.1),
        "beta": (-4.0, -2.5, -1.0, 0.0, 0.5, 1.0, 2.0, 3.5),
        "unk_score_offset": (0.0, -2.0, -5.0, -10.0, -20.0, -40.0),
    }
    dev = partial(neural_sets.scores, bench, model, f"dev-{kind}")
    name = f"{module}-{lm.name}-{model}-{kind}"
    weights = _tuned(bench, name, axes, dev, lambda tried: built(module, **tried).decode)
    built.cache_clear()
    decoder, seconds = timed(lambda: built(module, **weights))
    decode = _one_by_one(
        neural_sets.scores(bench, model, f"test-{kind}"), lambda beams: partial(decoder.decode, **beams)
    )
    return Contender([{}, *_PYCTCDECODE_BEAMS], decode, seconds, 3 if module == NATIVE_PEER else 1)


def flashlight(kind: str, bench: Bench) -> Contender:
    from flashlight.lib.text import decoder as lib
    from flashlight.lib.text.decoder.kenlm import KenLM
    from flashlight.lib.text.dictionary import Dictionary

    columns = {letter: column for column, letter in enumerate(neural_sets.labels(bench, "wav2vec2"))}
    arpa = bench.arpa()
    words = [word for word in lvwfst.Graph.load(bench.ctc_graph(closed=True)).words if set(word) <= columns.keys()]

    def load() -> tuple[Any, Any]:
        lm, trie = KenLM(str(arpa), Dictionary([*words, "<unk>"])), lib.Trie(len(columns), columns["|"])
        for number, word in enumerate(words):
            trie.insert([columns[letter] for letter in f"{word}|"], number, lm.score(lm.start(False), number)[1])
        trie.smear(lib.SmearingMode.MAX)
        return lm, trie

    (lm, trie), seconds = timed(load)

    def decoder_at(setting: Setting) -> Callable[[np.ndarray], str]:
        beams, weights = setting.get("beams", (50, 10, 25)), (setting["lm_weight"], setting["word_score"])
        options = lib.LexiconDecoderOptions(*beams, *weights, -np.inf, 0, False, lib.CriterionType.CTC)
        decoder = lib.LexiconDecoder(options, trie, lm, columns["|"], columns["<pad>"], len(words), [], False)

        def decode(scores: np.ndarray) -> str:
            numbers = decoder.decode(scores.ctypes.data, *scores.shape)[0].words
            return " ".join(words[number] for number in numbers if number >= 0)

        return decode

    axes = {"lm_weight": (0.5, 0.7, 1, 1.25, 1.5, 2, 2.5, 3), "word_score": (-3, -2, -1, 0, 1, 2)}
    dev = partial(neural_sets.scores, bench, "wav2vec2", f"dev-{kind}")
    weights = _tuned(bench, f"flashlight-{kind}", axes, dev, decoder_at)
    # Hypotheses, tokens and threshold. It has no defaults, so the first are those of torchaudio's ctc_decoder.
    beams = [(50, len(columns), 50), *product((5, 10, 20, 50), (5, 10), (6, 10, 15)), (200, len(columns), 15)]
    decode = _one_by_one(neural_sets.scores(bench, "wav2vec2", f"test-{kind}"), decoder_at)
    return Contender([{**weights, "beams": one} for one in beams], decode, seconds, 3)
