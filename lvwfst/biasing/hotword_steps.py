"""The steps that a path takes through a hotword. A string of them is a `str` with a character for each.

Where words are spelled, a step is a byte of their text in one letter case. So a phrase is matched however the model
cuts it into pieces, and in a script without spaces however the LM cuts it into words. Elsewhere a step is a phone.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lvwfst.base.writing import UNSPACED, letter_count
from lvwfst.graph.data import GraphData
from lvwfst.text.casing import casing_language

_FIRST_PHONE = 256
_EDGE_BEFORE, _EDGE_AFTER = 1, 2
# How near to a frame's best token an edge must score to be heard. Chosen on dev. A vocabulary guards its own words
# through `LongerWords`, which leaves room to part a name from what the model has run into it.
_EDGE_NATS, _EDGE_NATS_WITHOUT_LM = 5.0, 2.0
_UNSPACED = UNSPACED.pattern
_SPACE_AFTER_UNSPACED = re.compile(f"(?<={_UNSPACED}) |^ (?={_UNSPACED})")
_START_OF_UNSPACED = re.compile(f"(?<=[^ ])(?<!{_UNSPACED}) ?(?={_UNSPACED})")


class StepStrings(NamedTuple):
    """String i is steps[offsets[i] : offsets[i + 1]]."""

    steps: np.ndarray  # int32
    offsets: np.ndarray  # int32
    longest: int

    @classmethod
    def of(cls, strings: Sequence[str]) -> "StepStrings":
        lengths = list(map(len, strings))
        steps = np.frombuffer("".join(strings).encode("utf-32-le", "surrogatepass"), "<i4")
        return cls(steps, np.cumsum([0, *lengths], dtype=np.int32), max(lengths, default=0))


class UnitEdges(NamedTuple):
    """Which phones or tokens mark the edge of a word. `PhraseMatcher` describes the fields."""

    of_units: np.ndarray  # uint8 [units]
    columns: list[int]
    nats: float


def _as_steps(text: str) -> str:
    return text.encode(errors="surrogateescape").decode("latin-1")


def _as_text(steps: str) -> str:
    return steps.encode("latin-1").decode(errors="surrogateescape")


def _edges_of(text: bytes) -> int:
    """A token that is only a space has one edge."""
    if text.isspace():
        return _EDGE_BEFORE
    return _EDGE_BEFORE * text.startswith(b" ") | _EDGE_AFTER * text.endswith(b" ")


class PhoneSteps:
    has_homophones = True
    between_parts = " "  # Of a phrase without spaces that the vocabulary has as several words

    def __init__(self, graph: GraphData) -> None:
        self.of_units = [chr(_FIRST_PHONE + phone) for phone in range(len(graph.units.names))]
        self.edges = UnitEdges(np.zeros(len(self.of_units), np.uint8), [], 0)

    def of_phrase(self, words: Sequence[str]) -> list[str]:
        """Takes the steps of each word, and gives each way to take them in a row."""
        return [f" {' '.join(words)} "]

    def letters(self, steps: str) -> int:
        """How many phones or letters these stand for."""
        return len(steps) - steps.count(" ")


class TextSteps(PhoneSteps):
    has_homophones, between_parts = False, ""

    def __init__(self, graph: GraphData) -> None:
        scheme = graph.word_edges.scheme
        language = casing_language(graph.vocabulary or scheme.letters)
        lowered = (scheme.lowered(text, language) for text in scheme.texts)
        texts = (text.replace(b" ", b"").decode(errors="surrogateescape") for text in lowered)
        # A word of a spaced script ends where an unspaced letter comes, even if the path's word goes on.
        self.of_units = [_as_steps(UNSPACED.sub(r" \g<0> ", text)) for text in texts]
        edges = np.array([_edges_of(text) for text in scheme.texts], np.uint8)
        nats = _EDGE_NATS if graph.vocabulary else _EDGE_NATS_WITHOUT_LM
        self.edges = UnitEdges(edges, graph.hmms.phone_columns[edges > 0, 0].tolist(), nats)

    def of_phrase(self, words: Sequence[str]) -> list[str]:
        steps = f" {' '.join(words)} "
        if steps.isascii():
            return [steps]
        text = _SPACE_AFTER_UNSPACED.sub("", re.sub(" +", " ", _as_text(steps)))
        # Where a spaced script gives way to an unspaced one, a path may have a space or, inside pieces of bytes, none.
        forms = dict.fromkeys(_START_OF_UNSPACED.sub(between, text) for between in ("", " "))
        # The byte FF is the automaton's kAfterUnspaced.
        return [_as_steps(UNSPACED.sub("\\g<0>\udcff", form)) for form in forms]

    def letters(self, steps: str) -> int:
        return letter_count(_as_text(steps))
