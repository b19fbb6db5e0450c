"""pyctcdecode's weights as ours, and the LM that a model's folder ships for it."""

from numbers import Real
from pathlib import Path

from lvwfst.acoustic.ctc.files import ModelFiles
from lvwfst.acoustic.model import ShippedLm
from lvwfst.acoustic.weights import Weights
from lvwfst.base.problems import Error, OptionError, examples, option

USUAL_ALPHA, USUAL_BETA, USUAL_UNKNOWN_OFFSET = 0.5, 1.5, -10.0
UNKNOWN_PENALTY = 4.0
# Our costs hold the LM at full weight, so an alpha of 0 would be an infinite acoustic scale.
_LEAST_ALPHA = 1e-3
_FOLDER = "language_model/"


def fusion_weights(source: str, alpha: float, beta: float, unk_score_offset: float) -> Weights:
    """pyctcdecode's score is ln P(sound) + alpha × ln P(words) + beta × words. Our cost is that over −alpha.

    It charges a word outside the LM a flat sum, and we charge its spelling. So the offset only scales our penalty.
    """
    for name, value, least in (("alpha", alpha, 0), ("beta", beta, -1e3), ("unk_score_offset", unk_score_offset, -1e5)):
        if not isinstance(value, Real) or not least <= value <= 1e3:
            raise OptionError(f"{source}: {name} is {repr(value)[:30]}. Give a number from {least:g} to 1000.")
    scale = 1 / max(float(alpha), _LEAST_ALPHA)
    return Weights(
        acoustic_scale=scale,
        word_penalty=0 - float(beta) * scale,
        unknown_penalty=UNKNOWN_PENALTY * float(unk_score_offset) / USUAL_UNKNOWN_OFFSET,
    )


def shipped_lm(files: ModelFiles) -> ShippedLm | None:
    names = [name for name in files.names if name.startswith(_FOLDER) and not Path(name).name.startswith(".")]
    if not names:
        return None
    models = [name for name in names if Path(name).suffix not in (".json", ".txt", ".md")]
    if len(models) != 1:
        raise Error(f"{files.name}: {_FOLDER} should hold one LM, and has {examples(names)}. Give {option('lm')}.")
    stated = files.settings(f"{_FOLDER}attrs.json")
    weights = fusion_weights(
        f"{files.name}: {_FOLDER}attrs.json",
        stated.get("alpha", USUAL_ALPHA),
        stated.get("beta", USUAL_BETA),
        stated.get("unk_score_offset", USUAL_UNKNOWN_OFFSET),
    )
    return ShippedLm(files.path(models[0]), weights)
