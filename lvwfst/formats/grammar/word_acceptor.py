"""An acceptor with words on its arcs, as the readers of finite-state grammars return it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lvwfst.formats.fst.arrays import EPSILON, Fst, FstParts

# In a grammar, the word that stands for any speech
GARBAGE = "<GARBAGE>"
# Names of epsilon, sentence markers, and Kaldi's disambiguation symbols.
_SILENT = re.compile(r"<eps>|<epsilon>|</?s>|#\d+")


@dataclass(frozen=True)
class WordAcceptor:
    vocabulary: list[str]
    fst: Fst  # A label is 0 or 1 + a word's id.


def is_spoken(symbol: str) -> bool:
    return not (symbol.startswith(("<", "#")) and _SILENT.fullmatch(symbol))


def numbered_fields(text: str) -> Iterator[tuple[int, list[str]]]:
    """The number and the fields of each line that is neither blank nor a comment, which starts with #."""
    for number, line in enumerate(text.split("\n"), 1):
        if (fields := line.split()) and not fields[0].startswith("#"):
            yield number, fields


class AcceptorParts:
    """Collects arcs one at a time. States are renumbered, so a huge number in a file allocates nothing."""

    def __init__(self, start: int) -> None:
        self._states = {start: 0}
        self._labels: dict[str, int] = {}
        self._arcs: list[tuple[int, int, float, int]] = []
        self._finals: dict[int, float] = {}

    def _state(self, number: int) -> int:
        return self._states.setdefault(number, len(self._states))

    def add(self, source: int, word: str | None, cost: float, target: int) -> None:
        label = self._labels.setdefault(word, len(self._labels) + 1) if word and is_spoken(word) else EPSILON
        self._arcs.append((self._state(source), label, cost, self._state(target)))

    def set_final(self, state: int, cost: float) -> None:
        self._finals[self._state(state)] = cost

    def build(self) -> WordAcceptor:
        parts = FstParts(len(self._states))
        sources, labels, costs, targets = np.array(self._arcs).reshape(-1, 4).T
        with np.errstate(over="ignore"):  # A cost beyond float32 becomes infinite.
            parts.add(sources, labels, labels, costs, targets)
            parts.finals[list(self._finals)] = list(self._finals.values())
        return WordAcceptor(list(self._labels), parts.build())
