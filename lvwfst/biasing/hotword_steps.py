"""The steps that a path takes through a hotword. A string of them is a `str` with a character for each.

Where words are spelled, a step is a byte of their text in one letter case. So a phrase is matched however the model
cuts it into pieces, and in a script without spaces however the LM cuts it into words. Elsewhere a step is a phone,
or where the graph does not tell those, half of a word's label.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lvwfst.base.writing import UNSPACED, letter_count
from lvwfst.graph.data import GraphData
from lvwfst.text.casing import casing_language
from lvwfst.tokens.schemes.scheme import TokenScheme

_FIRST_PHONE = 256
_HALF_LABEL = 1 << 15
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


class UnitSteps(NamedTuple):
    """What the automaton knows of a graph's phones, tokens or labels. `PhraseMatcher` describes the fields."""

    strings: StepStrings
    edges: np.ndarray  # uint8 [units]
    edge_columns: Sequence[int] = ()
    edge_nats: float = 0
    labels_lead: bool = False
    steps_are_words: bool = False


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
        edges = np.zeros(len(self.of_units), np.uint8)
        self.units = UnitSteps(StepStrings.of(self.of_units), edges, labels_lead=graph.units.has_context)

    def of_phrase(self, words: Sequence[str]) -> list[str]:
        """Takes the steps of each word, and gives each way to take them in a row."""
        return [f" {' '.join(words)} "]

    def letters_in_unit(self, steps: str, units: int) -> float:
        """How many phones or letters each has, of so many units with these steps."""
        return (len(steps) - steps.count(" ")) / units


class TextSteps(PhoneSteps):
    has_homophones = False
    between_parts = ""

    def __init__(self, graph: GraphData, scheme: TokenScheme) -> None:
        language = casing_language(graph.vocabulary or scheme.letters)
        lowered = (scheme.lowered(text, language) for text in scheme.texts)
        texts = (text.replace(b" ", b"").decode(errors="surrogateescape") for text in lowered)
        # A word of a spaced script ends where an unspaced letter comes, even if the path's word goes on.
        self.of_units = [_as_steps(UNSPACED.sub(r" \g<0> ", text)) for text in texts]
        edges = np.array([_edges_of(text) for text in scheme.texts], np.uint8)
        nats = _EDGE_NATS if graph.vocabulary else _EDGE_NATS_WITHOUT_LM
        columns = graph.hmms.phone_columns[edges > 0, 0].tolist()
        self.units = UnitSteps(StepStrings.of(self.of_units), edges, columns, nats)

    def of_phrase(self, words: Sequence[str]) -> list[str]:
        steps = f" {' '.join(words)} "
        if steps.isascii():
            return [steps]
        text = _SPACE_AFTER_UNSPACED.sub("", re.sub(" +", " ", _as_text(steps)))
        # Where a spaced script gives way to an unspaced one, a path may have a space or, inside pieces of bytes, none.
        forms = dict.fromkeys(_START_OF_UNSPACED.sub(between, text) for between in ("", " "))
        # The byte FF is the automaton's kAfterUnspaced.
        return [_as_steps(UNSPACED.sub("\\g<0>\udcff", form)) for form in forms]

    def letters_in_unit(self, steps: str, units: int) -> float:
        return letter_count(_as_text(steps)) / units


class LabelSteps(PhoneSteps):
    """A label takes two steps, since a vocabulary may have more words than Unicode has characters."""

    has_homophones = False

    def __init__(self, graph: GraphData) -> None:
        labels = np.arange(len(graph.words.names) + 1, dtype=np.int32)
        steps = _FIRST_PHONE + np.column_stack(divmod(labels, _HALF_LABEL)).ravel()
        self.units = UnitSteps(StepStrings(steps, 2 * labels, 2), np.zeros(len(labels), np.uint8), steps_are_words=True)

    @staticmethod
    def of_label(label: int) -> str:
        return "".join(chr(_FIRST_PHONE + half) for half in divmod(label, _HALF_LABEL))

    def letters_in_unit(self, steps: str, units: int) -> float:
        return 1
