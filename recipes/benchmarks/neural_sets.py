"""The speech on which neural models are measured, and each model's scores for it, which are computed once and kept."""

import json
import sys
from collections.abc import Mapping
from pathlib import Path

import coffee
import numpy as np
import soundfile
import soxr
from common import BABBLE, CTC_SCORES, SAMPLE_RATE, Bench

import lvwfst
from lvwfst.evaluate.wer import Errors
from lvwfst.formats.transcripts import read_transcripts

CTC_MODELS = {"parakeet": "nvidia/parakeet-ctc-0.6b", "wav2vec2": "facebook/wav2vec2-base-960h"}
MODELS = CTC_MODELS | {"tdt": "nvidia/parakeet-tdt-0.6b-v3"}
# A set is named by its part and its kind, as in "dev-babble", or by its folder, as in "an4" and "fleurs-de".
BABBLE_DECIBELS = {"babble": 14, "heavy": 0, "minus5": -5}
_PARTS = ("dev", "test")
_IN_CORPORA = {("wav2vec2", "clean"): CTC_SCORES, ("wav2vec2", "babble"): BABBLE}


def recordings(bench: Bench, name: str) -> dict[str, np.ndarray]:
    """float32 samples by id. The kinds are clean, babble, heavy, minus5, coffee, and coffeeN for noise at N dB."""
    if name == "noise":
        return _without_speech(bench)
    part, _, kind = name.partition("-")
    if kind.startswith("coffee"):
        orders = coffee.orders(bench.corpora, part)
        if decibels := kind.removeprefix("coffee"):
            orders = coffee.in_noise(orders, coffee.kitchen(bench.corpora), int(decibels))
        return {order.id: order.samples for order in orders}
    folder = _folder(bench, name)
    files = {path.stem: path for path in (folder / "audio").iterdir()}
    clean = {key: soxr.resample(*soundfile.read(files[key]), SAMPLE_RATE) for key in read_transcripts(folder)}
    speech = _in_babble(list(clean.values()), BABBLE_DECIBELS[kind]) if kind in BABBLE_DECIBELS else clean.values()
    return {key: samples.astype(np.float32) for key, samples in zip(clean, speech, strict=True)}


def _without_speech(bench: Bench) -> dict[str, np.ndarray]:
    """Clips of 5 s: sixteen of the kitchen, and four of hiss from faint to loud."""
    length = 5 * SAMPLE_RATE
    kitchen = coffee.kitchen(bench.corpora)
    starts = np.linspace(0, len(kitchen) - length, 16).astype(int)
    clips = {f"kitchen-{start}": kitchen[start : start + length] for start in starts}
    hiss = np.random.default_rng(0).normal(size=length).astype(np.float32)
    return clips | {f"hiss-{power}": hiss * np.float32(10.0**-power) for power in (1, 2, 3, 4)}


def _in_babble(speech: list[np.ndarray], decibels: float) -> list[np.ndarray]:
    # The corpus builder has the method, and is no part of the installed package.
    sys.path.append(str(Path(__file__).parents[2]))
    from recipes.corpora.wav2vec2 import in_babble

    return list(in_babble(speech, decibels))


def _folder(bench: Bench, name: str) -> Path:
    part = name.partition("-")[0]
    return bench.folder(part) if part in _PARTS else bench.corpora / name.replace("-", "/")


def references(bench: Bench, name: str) -> dict[str, list[str]]:
    """Those of `ljspeech` are written text, so score them with `normalize`. The coffee orders have none."""
    return {key: list(words) for key, words in read_transcripts(_folder(bench, name)).items()}


def scores(bench: Bench, model: str, name: str) -> dict[str, np.ndarray]:
    """Log probabilities or a transducer's frames by id, float32 [frames, columns]. `model` is a key of MODELS."""
    part, _, kind = name.partition("-")
    if (model, kind) in _IN_CORPORA:
        return bench.ctc_scores(part, _IN_CORPORA[model, kind])
    path = bench.work / "scores" / f"{model}-{name}.npz"
    if not path.exists():
        network = lvwfst.load_model(_source(bench, model))
        scored = {key: network.score(samples, SAMPLE_RATE) for key, samples in recordings(bench, name).items()}
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(path, allow_pickle=False, **{key: rows.astype(np.float16) for key, rows in scored.items()})
    with np.load(path) as stored:
        return {key: stored[key].astype(np.float32) for key in list(stored)[:: bench.every]}


def errors(bench: Bench, name: str, texts: Mapping[str, str]) -> Errors:
    """Of the texts for some of a set's utterances, by id."""
    said = references(bench, name)
    return lvwfst.score({key: said[key] for key in texts}, texts, normalize=name == "ljspeech")


def in_int8(bench: Bench, model: str) -> Path:
    return bench.made(f"{model}-int8", "convert-model", MODELS[model], "-o")


def _source(bench: Bench, model: str) -> Path | str:
    """A transducer is measured in int8, as it is deployed."""
    return CTC_MODELS.get(model) or in_int8(bench, model)


def graph(bench: Bench, model: str, name: str, *flags: object) -> Path:
    """`name` tells what the flags compile, such as "en-us" for `--lm en-us`."""
    return bench.made(f"{model}-{name}", "compile", "--model", _source(bench, model), *flags, "-o")


def labels(bench: Bench, model: str) -> list[str]:
    """The model's tokens in lower case, as pyctcdecode takes them."""
    if model == "wav2vec2":
        columns = json.loads(bench.tokens.read_text())
        return [token.lower() for token in sorted(columns, key=columns.get)]
    tokens = lvwfst.load_model(MODELS[model]).token_set
    assert tokens
    return list(tokens.tokens)
