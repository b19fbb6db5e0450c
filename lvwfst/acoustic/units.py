"""What a graph needs to know of an acoustic model: its HMMs, and which one a phone takes in each context."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

# A phone's place in its word, in Sphinx's order. Bit 0 says that it begins the word and bit 1 that it ends it.
INSIDE, BEGINS, ENDS, ALONE = range(4)
# The place of silence and noise between words.
BETWEEN = 4
NUM_PLACES = 5

# An HMM's marks tell the search which times to note. BEGINS and ENDS serve as marks too.
PAUSE = 4


@dataclass(frozen=True)
class Hmms:
    """HMMs that are entered at their first state. A graph's input label n names row n − 1.

    The arrays are as wide as the longest HMM. A shorter one has no transition into the states that it lacks.
    """

    columns: np.ndarray  # int32 [HMMs, states]: the score column of each state
    topologies: np.ndarray  # int32 [HMMs]: which of the transition matrices
    # float32 [matrices, from, to]: costs, infinite where there is no arc. One last column leaves the HMM.
    transitions: np.ndarray
    marks: np.ndarray  # uint8 [HMMs]
    phones: np.ndarray  # int32 [HMMs]: the plain phone, for acoustic look-ahead
    phone_columns: np.ndarray  # int32 [phones, states]: the columns of the plain phones
    num_columns: int
    # The column of CTC's blank, which may follow any HMM and must part two with the same column; −1 if there is none.
    blank: int = -1

    def __len__(self) -> int:
        return len(self.columns)

    @property
    def has_blank(self) -> bool:
        return self.blank >= 0


@dataclass(frozen=True)
class ContextRows:
    """The context rule as csrc/graph/context_rule.h reads it."""

    rows: np.ndarray
    labels: np.ndarray
    phones: np.ndarray
    silence: int


@dataclass(frozen=True)
class Units:
    """Phones or tokens. The lexicon's symbol for a phone in a place is 1 + place × phones + phone."""

    names: Sequence[str]
    hmms: Hmms
    # int32 [places, phones, left, right]: the HMM's label. The last two axes have size 1 if context does not matter.
    labels: np.ndarray
    # The context at the edges of an utterance and beside a filler.
    silence: int
    # What may stand between words any number of times, and at what cost.
    filler_phones: np.ndarray
    filler_costs: np.ndarray
    # Whether a filler must part two words, as CTC's word separator does.
    needs_separator: bool = False

    @property
    def has_context(self) -> bool:
        return self.labels.shape[2] > 1

    @property
    def num_symbols(self) -> int:
        return NUM_PLACES * len(self.names)

    def symbols(self, places: np.ndarray | int, phones: np.ndarray) -> np.ndarray:
        return (1 + places * len(self.names) + phones).astype(np.int32)

    def places(self, symbols: np.ndarray) -> np.ndarray:
        return (symbols - 1) // len(self.names)

    def plain_labels(self) -> np.ndarray:
        """Each symbol's HMM where context does not matter. Epsilon keeps its label."""
        return np.r_[0, self.labels[:, :, 0, 0].ravel()].astype(np.int32)

    def context_rows(self) -> ContextRows:
        size = len(self.names)
        phones = np.arange(self.num_symbols * size) // size % size
        table, rows = distinct_rows(np.column_stack([phones, self.labels.reshape(-1, size)]).astype(np.int32))
        return ContextRows(rows, np.ascontiguousarray(table[:, 1:]), np.ascontiguousarray(table[:, 0]), self.silence)

    def renumbered(self, names: Sequence[str]) -> "Units":
        """The same units, with their phones in the order of `names`."""
        old = np.array([self.names.index(name) for name in names])
        new, contexts = np.argsort(old).astype(np.int32), old if self.has_context else np.zeros(1, int)
        hmms = replace(self.hmms, phones=new[self.hmms.phones], phone_columns=self.hmms.phone_columns[old])
        labels = np.ascontiguousarray(self.labels[np.ix_(np.arange(NUM_PLACES), old, contexts, contexts)])
        return replace(
            self,
            names=names,
            hmms=hmms,
            labels=labels,
            silence=int(new[self.silence]),
            filler_phones=new[self.filler_phones],
        )

    def within_word(self) -> "Units":
        """The units that take silence for the context beyond a word's edges."""
        labels, silent = self.labels.copy(), slice(self.silence, self.silence + 1)
        if self.has_context:
            labels[[BEGINS, ALONE]] = labels[[BEGINS, ALONE]][:, :, silent, :]
            labels[[ENDS, ALONE]] = labels[[ENDS, ALONE]][:, :, :, silent]
        return replace(self, labels=labels)


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """np.unique(rows, axis=0, return_inverse=True) for integers, several times faster."""
    order = np.lexsort(rows.T[::-1])
    is_new = np.ones(len(rows), bool)
    is_new[1:] = np.diff(rows[order], axis=0).any(axis=1)
    inverse = np.empty(len(rows), np.int32)
    inverse[order] = np.cumsum(is_new) - 1
    return rows[order[is_new]], inverse
