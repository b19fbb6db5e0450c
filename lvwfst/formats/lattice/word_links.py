"""A word lattice as a file lists it, before its nodes are put in order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

# Costs are unscaled negative natural logs. `other` is for fillers, unknown words and hotwords. Rescoring keeps it.
LINK = np.dtype([("source", "i4"), ("target", "i4"), ("word", "i4"), ("acoustic", "f4"), ("lm", "f4"), ("other", "f4")])
SUFFIXES = {"slf": ".slf", "kaldi": ".lat"}
NO_WORDS = frozenset(("", "!NULL", "!SENT_START", "!SENT_END", "<s>", "</s>", "<eps>", "<sil>"))


@dataclass(frozen=True)
class LinkAlignment:
    """The transition id of each frame of each link, in a lattice of a Kaldi model."""

    ids: np.ndarray  # int32
    spans: np.ndarray  # int64 [links, 2]: where each link's ids start and end. Links may share them.
    numbers: np.ndarray | None = None  # By word of the lattice: its number in Kaldi's words.txt
    table: Sequence[str] | None = None  # All of that words.txt
    frame_shift: float = 0
    spans_words: bool = False  # Whether each word's link has just that word's frames

    def of_links(self, places: np.ndarray) -> "LinkAlignment":
        return replace(self, spans=self.spans[places])


@dataclass(frozen=True)
class WordLinks:
    id: str
    words: Sequence[str]  # Word 0 is no word.
    links: np.ndarray
    times: np.ndarray  # Seconds, by node
    start: int
    end: int
    acoustic_scale: float | None = None
    word_penalty: float = 0
    line: int = 1  # 0 in a binary file
    alignment: LinkAlignment | None = None
    has_graph_costs: bool = False  # Whether `lm` also holds the costs of pronunciations, silences or transitions
    has_exact_backoff: bool = False

    def where(self, path: object) -> str:
        return f"{path}:{self.line}" if self.line else f"{path}: {self.id}"


def finite(text: str) -> float:
    value = float(text)
    if not math.fabs(value) < 1e30:
        raise ValueError
    return value
