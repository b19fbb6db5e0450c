"""The steps that a path takes through a hotword. A string of them is a `str` with a character for each.

Where words are spelled, a step is a byte of their text in one letter case. So a phrase is matched however the model
cuts it into pieces, and in a script without spaces however the LM cuts it into words. Elsewhere a step is a phone.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lvwfst.casing import casing_language
from lvwfst.graph.data import GraphData
from lvwfst.writing import IDEOGRAPH, UNSPACED

_FIRST_PHONE = 256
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


def _as_steps(text: str) -> str:
    return text.encode(errors="surrogateescape").decode("latin-1")


def _as_text(steps: str) -> str:
    return steps.encode("latin-1").decode(errors="surrogateescape")


class PhoneSteps:
    has_homophones = True
    between_parts = " "  # Of a phrase without spaces that the vocabulary has as several words

    def __init__(self, graph: GraphData) -> None:
        self.of_units = [chr(_FIRST_PHONE + phone) for phone in range(len(graph.units.names))]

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
        """A Chinese character tells as much as a few letters, so it counts twice."""
        text = _as_text(steps).replace(" ", "")
        return len(text) + len(IDEOGRAPH.findall(text))
