"""The weights that a graph stores as its defaults."""

from typing import TypedDict


class Weights(TypedDict):
    """How the acoustic model is weighed against the language."""

    acoustic_scale: float
    word_penalty: float
    unknown_penalty: float


WEIGHTS = tuple(Weights.__annotations__)
