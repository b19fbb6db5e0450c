"""The weights that a graph stores as its defaults, and pyctcdecode's in their terms."""

from numbers import Real
from typing import NotRequired, TypedDict

from lvwfst.base.problems import OptionError

CTC_UNKNOWN_PENALTY = 4.0
# pyctcdecode's defaults
USUAL_ALPHA = 0.5
USUAL_BETA = 1.5
USUAL_UNKNOWN_OFFSET = -10.0
# Our costs hold the LM at full weight, so an alpha of 0 would be an infinite acoustic scale.
_LEAST_ALPHA = 1e-3


class Weights(TypedDict):
    """How the acoustic model is weighed against the language."""

    acoustic_scale: float
    word_penalty: float
    unknown_penalty: float
    blank_penalty: NotRequired[float]  # Only where a graph has one


WEIGHTS = tuple(Weights.__annotations__)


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
        unknown_penalty=CTC_UNKNOWN_PENALTY * float(unk_score_offset) / USUAL_UNKNOWN_OFFSET,
    )
