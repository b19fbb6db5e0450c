"""The LM that a model's folder ships for pyctcdecode."""

from pathlib import Path

from lvwfst.acoustic.model import ShippedLm
from lvwfst.acoustic.neural.files import ModelFiles
from lvwfst.acoustic.weights import USUAL_ALPHA, USUAL_BETA, USUAL_UNKNOWN_OFFSET, fusion_weights
from lvwfst.base.problems import Error, examples, option

_FOLDER = "language_model/"


def shipped_lm(files: ModelFiles) -> ShippedLm | None:
    names = [name for name in files.names if name.startswith(_FOLDER) and not Path(name).name.startswith(".")]
    if not names:
        return None
    models = [name for name in names if Path(name).suffix not in (".json", ".txt", ".md")]
    if len(models) != 1:
        raise Error(f"{files.name}: {_FOLDER} should hold one LM, and has {examples(names)}. Give {option('lm')}.")
    # A KenLM binary that lacks its words finds them in this file, so a model on the hub must have it fetched too.
    if f"{_FOLDER}unigrams.txt" in names:
        files.path(f"{_FOLDER}unigrams.txt")
    stated = files.settings(f"{_FOLDER}attrs.json")
    weights = fusion_weights(
        f"{files.name}: {_FOLDER}attrs.json",
        stated.get("alpha", USUAL_ALPHA),
        stated.get("beta", USUAL_BETA),
        stated.get("unk_score_offset", USUAL_UNKNOWN_OFFSET),
    )
    return ShippedLm(files.path(models[0]), weights)
