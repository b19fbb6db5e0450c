"""What a graph needs to know of an acoustic model: its HMMs, and which one a phone takes in each context."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lvwfst.acoustic.hmm.context_rule import ContextRule
from lvwfst.acoustic.hmm.transitions import TransitionTable
from lvwfst.formats.kaldi.phones import PhoneTable
from lvwfst.lexicon.reading import OptionalSilence

# A phone's place in its word, in Sphinx's order. Bit 0 says that it begins the word and bit 1 that it ends it.
INSIDE, BEGINS, ENDS, ALONE = range(4)
# The place of silence and noise between words.
BETWEEN = 4
NUM_PLACES = 5

# An HMM's marks tell the search which times to note. BEGINS and ENDS serve as marks too.
PAUSE = 4
# A word starts where the last word or pause ended, so a model of phones marks only ends.
MARKS_BY_PLACE = np.array([0, 0, ENDS, ENDS, PAUSE], np.int32)


def places_in_words(offsets: np.ndarray) -> np.ndarray:
    """The place of each phone of pronunciations that lie end to end. Kaldi's suffixes are in the same order."""
    places = np.zeros(offsets[-1], np.int32)
    places[offsets[:-1]] |= BEGINS
    places[offsets[1:] - 1] |= ENDS
    return places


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
    # Kaldi counts transitions as graph costs, which the acoustic scale leaves alone.
    has_graph_costs: bool | None = None
    # For a model with no plain phones, int32 [pairs, 2]: a cell of `phone_columns`, counted row by row, and a column
    # that it has in some context. They are sorted, and the best of a cell's columns stands in its place.
    phone_variants: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.columns)

    @property
    def has_blank(self) -> bool:
        return self.blank >= 0

    @property
    def begins_word(self) -> np.ndarray:
        return self.marks & BEGINS > 0

    def pause_scores(self, pauses: np.ndarray, others: float) -> np.ndarray:
        """A frame, float32 [columns], in which the blank scores 0, or without one the phones `pauses` do."""
        scores = np.full(self.num_columns, others, np.float32)
        scores[self.blank if self.has_blank else self.columns[np.isin(self.phones, pauses)]] = 0
        return scores

    def transition_scale(self, acoustic_scale: float) -> np.float32:
        return np.float32(1 if self.has_graph_costs else acoustic_scale)


@dataclass(frozen=True)
class Units:
    """Phones or tokens. The lexicon's symbol for a phone in a place is 1 + place × phones + phone."""

    names: Sequence[str]
    hmms: Hmms
    # int32 [places, phones, left, right]: the HMM's label. The last two axes have size 1 if context does not matter,
    # or if there is a `rule`.
    labels: np.ndarray
    # The context at the edges of an utterance and beside a filler.
    silence: int
    # What may stand between words, and at what cost: any number of times, unless there are `silence_costs`.
    filler_phones: np.ndarray
    filler_costs: np.ndarray
    # Whether a filler must part two words, as CTC's word separator does.
    needs_separator: bool = False
    # `OptionalSilence.costs`, for a model that allows one silence at most. Its filler cost is then what silence costs
    # beyond none.
    silence_costs: np.ndarray | None = None
    rule: ContextRule | None = None  # For contexts that `labels` is too small to hold
    # For exchanges with Kaldi. A stored graph keeps these as parts of their own.
    transitions: TransitionTable | None = None
    phone_table: PhoneTable | None = None

    @property
    def has_context(self) -> bool:
        return self.rule is not None or self.labels.shape[2] > 1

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

    @property
    def has_optional_silence(self) -> bool:
        return self.silence_costs is not None

    @property
    def word_cost(self) -> np.float32:
        """What each word pays for being followed by no silence."""
        return np.float32(0 if self.silence_costs is None else self.silence_costs[OptionalSilence.BETWEEN, 0])

    def context_rule(self, shares_rows: bool = True) -> ContextRule:
        """Without `shares_rows`, a row made of `labels` stands for one symbol after one phone, as in the textbook."""
        if self.rule:
            return self.rule
        size = self.labels.shape[2]
        places, phones = np.divmod(np.arange(self.num_symbols, dtype=np.int32), len(self.names))
        classes = (np.where(places == BETWEEN, self.silence, phones) * self.has_context).astype(np.int32)
        table = np.column_stack([np.repeat(classes, size), self.labels.reshape(-1, size)]).astype(np.int32)
        table, rows = distinct_rows(table) if shares_rows and size > 1 else (table, np.arange(len(table), dtype="i4"))
        labels, left_classes = np.ascontiguousarray(table[:, 1:]), np.ascontiguousarray(table[:, 0])
        edge, last_waiting = self.silence * self.has_context, NUM_PLACES if self.has_optional_silence else BETWEEN
        return ContextRule(
            rows.reshape(-1, size), labels, left_classes, classes, edge, edge, 1 + last_waiting * len(self.names)
        )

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
        if self.rule:
            return replace(self, rule=self._within_word_rule(self.rule))
        labels, silent = self.labels.copy(), slice(self.silence, self.silence + 1)
        if self.has_context:
            labels[[BEGINS, ALONE]] = labels[[BEGINS, ALONE]][:, :, silent, :]
            labels[[ENDS, ALONE]] = labels[[ENDS, ALONE]][:, :, :, silent]
        return replace(self, labels=labels)

    def _within_word_rule(self, rule: ContextRule) -> ContextRule:
        """Only a word's last phone is marked, so no other shares its rows."""
        places, silence = self.places(np.arange(1, self.num_symbols + 1)), BETWEEN * len(self.names) + self.silence
        rows, labels, last_rows = rule.rows.copy(), rule.labels.copy(), np.unique(rule.rows[places & ENDS > 0])
        rows[places & BEGINS > 0] = rows[places & BEGINS > 0, rule.left_classes[rows[silence, 0]], None]
        labels[last_rows] = labels[last_rows, rule.right_classes[silence], None]
        return replace(rule, rows=rows, labels=labels)


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """np.unique(rows, axis=0, return_inverse=True) for integers, several times faster."""
    order = np.lexsort(rows.T[::-1])
    is_new = np.ones(len(rows), bool)
    is_new[1:] = np.diff(rows[order], axis=0).any(axis=1)
    inverse = np.empty(len(rows), np.int32)
    inverse[order] = np.cumsum(is_new) - 1
    return rows[order[is_new]], inverse
