"""The parts that a graph is made of. Their fields are stored under their names, so those can never change."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lvwfst.acoustic.hmm.transitions import TransitionTable
from lvwfst.acoustic.hmm.units import Units, places_in_words
from lvwfst.base.writing import joined_pieces
from lvwfst.formats.fst.arrays import ARC, Fst
from lvwfst.formats.kaldi.phones import PhoneTable
from lvwfst.graph import _algorithms
from lvwfst.graph.slot_ports import SlotPorts
from lvwfst.lexicon.reading import LexiconFile
from lvwfst.lm.model import UNKNOWN, NgramModel
from lvwfst.lm.token_units import TokenWords
from lvwfst.text.casing import CaseMatcher, vocabulary_case

LAYOUTS = ("unsorted", "breadth-first", "depth-first")
# Starts the name of the label that opens an unknown word, and of each piece of one.
SPELLED = "<unk>:"
NEVER_SPOKEN = ("<s>", "</s>", "<eps>", "#0", UNKNOWN)
_FINAL_SIGMA = re.compile(r"(?<=\w)σ$")  # Folded text has one sigma for both.


@dataclass(frozen=True)
class Stage:
    """One step of compiling. Time and memory are not stored, so that equal input gives equal bytes.

    Attributes:
        name: The formula of the FST that the step made.
        states, arcs: That FST's size.
        seconds: The wall time of the step.
        peak_bytes: The most memory that the process has held up to its end.

    Example:
        >>> from lvwfst import examples
        >>> [stage.name for stage in examples.graph().stages]
        ['G', 'min(det(L∘G))', 'min(F)']
    """

    name: str
    states: int
    arcs: int
    seconds: float | None = None
    peak_bytes: int | None = None


@dataclass(frozen=True)
class Network:
    """The search's view of a graph. State 0 is the start. Input labels name HMMs and output labels name words."""

    # uint32: state s has epsilon arcs from index[2s], and emitting arcs from index[2s + 1] to index[2s + 2].
    index: np.ndarray
    arcs: np.ndarray  # int32 [arcs, 4], to be read as ARC; each kind is sorted by weight within a state.
    finals: np.ndarray

    @classmethod
    def of(cls, laid_out: Fst) -> "Network":
        arrays = (_algorithms.index_arcs(laid_out), laid_out.arcs.view(np.int32).reshape(-1, 4), laid_out.finals)
        return ChainedNetwork(*arrays, laid_out.chains) if isinstance(laid_out, ChainedFst) else cls(*arrays)

    def fst(self) -> Fst:
        return Fst(0, np.ascontiguousarray(self.index[::2]), self.arcs.reshape(-1).view(ARC), self.finals)


@dataclass(frozen=True)
class ChainedFst(Fst):
    """Its input labels are the lexicon's symbols, and lvwfst/compiler/direct/chains.py describes its chains."""

    chains: np.ndarray


@dataclass(frozen=True)
class ChainedNetwork(Network):
    chains: np.ndarray


@dataclass(frozen=True)
class Transducer:
    """An `Fst` in a form that can be stored."""

    start: int
    offsets: np.ndarray
    arcs: np.ndarray  # int32 [arcs, 4], to be read as ARC
    finals: np.ndarray
    rule_starts: np.ndarray  # int32: for a grammar, where each rule that can be called begins

    @classmethod
    def of(cls, fst: Fst, rule_starts: np.ndarray | None = None) -> "Transducer":
        starts = np.asarray(() if rule_starts is None else rule_starts, np.int32)
        return cls(fst.start, fst.offsets, fst.arcs.view(np.int32).reshape(-1, 4), fst.finals, starts)

    def fst(self) -> Fst:
        return Fst(self.start, self.offsets, self.arcs.reshape(-1).view(ARC), self.finals)


@dataclass(frozen=True)
class Words:
    """Output labels. Label 0 is epsilon, and label 1 + w is the LM's word w."""

    names: Sequence[str]
    # With an open vocabulary: the label that opens a word to be spelled out. All later labels are pieces of one.
    unknown: int = 0

    @cached_property
    def vocabulary(self) -> Sequence[str]:
        """The language's words."""
        return self.names[1 : self.unknown or None]

    @cached_property
    def known(self) -> frozenset[str]:
        """A rare word of the vocabulary can be cheaper to spell out, which does not make it unknown."""
        return frozenset(self.vocabulary) - {UNKNOWN}

    @property
    def last_piece(self) -> int:
        """The last label that can be part of a spelled word; 0 if none can."""
        return len(self.names) - 1 if self.unknown else 0

    @property
    def backoff(self) -> int:
        """The label after the last. Only a graph with a whole LM has it, on its back-off arcs."""
        return len(self.names)

    def with_backoffs(self, count: int) -> "Words":
        """The same with names for so many labels from that one on. Like pieces of a spelled word, they are no words."""
        names = [f"<backoff>:{number}" for number in range(count)]
        return Words([*self.names, *names], self.unknown or self.backoff) if count else self

    def text_of(self, labels: Sequence[int]) -> str:
        """The word that a label makes, with the pieces that follow it."""
        if not 0 < self.unknown <= labels[0] <= self.last_piece:
            return self.names[labels[0]]
        pieces = "".join([self.names[label].removeprefix(SPELLED) for label in labels])
        text = joined_pieces(pieces)
        # Each piece has the vocabulary's letter case already, unless it is only part of a letter.
        return (_FINAL_SIGMA.sub("ς", self._in_case(text)) if "<0x" in pieces else text) or UNKNOWN

    @cached_property
    def _in_case(self) -> Callable[[str], str]:
        return vocabulary_case(self.vocabulary)

    @cached_property
    def _labels(self) -> dict[str, int]:
        return {word: label for label, word in enumerate(self.vocabulary, 1)}

    @cached_property
    def _by_case(self) -> CaseMatcher:
        return CaseMatcher(self.vocabulary)

    def _label_in_other_case(self, word: str) -> int:
        """Of several, the one in lower case is taken."""
        twins = self._by_case.matches(word)
        return self._labels[max(twins, key=str.islower)] if twins else 0

    def labels_of(self, words: Sequence[str]) -> np.ndarray:
        """The label of each word, in any letter case, or 0."""
        words = [unicodedata.normalize("NFC", word) for word in words]
        return np.array([self._labels.get(word) or self._label_in_other_case(word) for word in words], np.int32)

    def costs(self, word_penalty: float, unknown_penalty: float) -> np.ndarray:
        """What each label adds to a path."""
        costs = np.full(len(self.names), word_penalty, np.float32)
        costs[0] = 0
        if self.unknown:
            costs[self.unknown] += unknown_penalty
            costs[self.unknown + 1 : self.last_piece + 1] = 0
        return costs


@dataclass(frozen=True)
class WordTable:
    """The words.txt by which Kaldi's tools know the graph's words."""

    names: Sequence[str]
    numbers: np.ndarray  # int32, by output label; 0 for a word that no path has

    @classmethod
    def of(cls, names: Sequence[str]) -> "WordTable":
        return cls(names, np.arange(len(names), dtype=np.int32))

    def extended(self, words: Words) -> "WordTable":
        """With the labels that filled slots add. A word that the table has keeps its number."""
        if len(words.names) == len(self.numbers):
            return self
        numbers = {name: number for number, name in enumerate(self.names)} | {"": 0}
        added = words.names[len(self.numbers) :]
        new = [name for name in dict.fromkeys(added) if name not in numbers]
        numbers |= {name: number for number, name in enumerate(new, len(self.names))}
        return WordTable([*self.names, *new], np.r_[self.numbers, [numbers[name] for name in added]].astype(np.int32))


@dataclass(frozen=True)
class LexiconArrays:
    """Pronunciations in the model's phones, sorted by word."""

    words: np.ndarray  # int32: each pronunciation's output label
    costs: np.ndarray  # float32
    offsets: np.ndarray  # int32: pronunciation i is phones[offsets[i] : offsets[i + 1]].
    phones: np.ndarray  # int32
    # float32 [pronunciations, 2]: what an optional silence before each, and after each, costs beyond the usual
    pause_costs: np.ndarray | None = None
    guessed: np.ndarray | None = None  # int32: the labels of the words that G2P has pronounced
    added: np.ndarray | None = None  # int32: those of the words that an LM got as unigrams from `add_words`

    def symbols(self, units: Units) -> np.ndarray:
        """The phones with their places in the word, which keep any pronunciation from being a prefix of another."""
        return units.symbols(places_in_words(self.offsets), self.phones)


@dataclass(frozen=True)
class StoredLexicon:
    """A `LexiconFile`, for the words that come after compiling."""

    words: Sequence[str]
    costs: np.ndarray
    offsets: np.ndarray  # int32
    phones: np.ndarray  # uint8, or int32 if there are more than 256
    phone_names: Sequence[str]
    silence_costs: np.ndarray | None

    @classmethod
    def of(cls, file: LexiconFile) -> "StoredLexicon":
        phones = file.phones.astype(np.uint8 if len(file.phone_names) <= 256 else np.int32)
        return cls(file.words, file.costs, file.offsets.astype(np.int32), phones, file.phone_names, file.silence_costs)

    def file(self, name: str) -> LexiconFile:
        words = list(self.words)
        lines = np.zeros(len(words), int)
        phone_names = list(self.phone_names)
        phones = self.phones.astype(np.int32)
        return LexiconFile(name, words, lines, self.costs, self.offsets, phones, phone_names, None, self.silence_costs)


@dataclass(frozen=True)
class StoredG2p:
    data: np.ndarray  # uint8: the model's file


@dataclass(frozen=True)
class Tags:
    names: Sequence[str]  # Each as a JSON string, since a tag may hold a line break


@dataclass(frozen=True)
class WholeLm:
    """The LM that the static search applies to a network which was compiled from a pruned one."""

    data: np.ndarray  # uint8: an n-gram store, or KenLM's probing file


@dataclass(frozen=True)
class TokenLm(TokenWords):
    """An LM over the model's tokens, which the static search applies to a network that reads any tokens."""

    data: np.ndarray  # As in `WholeLm`
    vocabulary: Sequence[str]


@dataclass(frozen=True)
class StoredTokens:
    """The model's own tokens, beside a folded graph. The manifest names their scheme."""

    names: Sequence[str]
    blank: int
    num_columns: int  # Of a frame: one for each token, or as many as a transducer's encoder has


@dataclass(frozen=True)
class Tables:
    """What a new graph is to store beside its network and that network's HMMs. Each field names a part."""

    words: Words
    units: Units | None = None
    lexicon: LexiconArrays | None = None
    model_tokens: StoredTokens | None = None
    # The language, for the searches that expand it as they run
    lm: NgramModel | None = None
    grammar: Transducer | None = None
    spelling: Transducer | None = None  # Of the words outside the vocabulary
    # In the place of `lm`, where the network holds only part of it
    whole_lm: WholeLm | None = None
    pruned_lm: Transducer | None = None  # The G that the network was compiled from
    token_lm: TokenLm | None = None  # In the place of all those
    slots: SlotPorts | None = None
    # For a grammar with JSGF tags; lvwfst/lm/grammar/tags.py describes them.
    tags: Tags | None = None
    tagged_grammar: Transducer | None = None
    # As in `LaterWords`
    source_lexicon: StoredLexicon | None = None
    added_lexicon: StoredLexicon | None = None
    g2p: StoredG2p | None = None
    # For a Kaldi model
    transitions: TransitionTable | None = None  # Of the units' HMMs, or if there are no units, of the network's
    phone_table: PhoneTable | None = None
    word_table: WordTable | None = None  # Only where its numbers are not the output labels
