"""What both engines start from: the units, how each word is spelled in them, and G."""

from dataclasses import dataclass, replace

import numpy as np

from lvwfst.acoustic.hmm.units import BETWEEN, Units
from lvwfst.formats.fst.arrays import ARC, Fst, on_grid
from lvwfst.graph.parts import LexiconArrays


@dataclass(frozen=True)
class Spellings:
    """The strings of symbols for each of G's input labels."""

    firsts: np.ndarray  # int32: label n has the spellings firsts[n] to firsts[n + 1].
    costs: np.ndarray  # float32
    offsets: np.ndarray  # int32: spelling i is symbols[offsets[i] : offsets[i + 1]].
    symbols: np.ndarray  # int32
    pause_costs: np.ndarray | None = None  # As in `LexiconArrays`

    @classmethod
    def of(cls, lexicon: LexiconArrays, units: Units, num_labels: int) -> "Spellings":
        firsts = np.searchsorted(lexicon.words, np.arange(num_labels + 1)).astype(np.int32)
        pause_costs = None if lexicon.pause_costs is None else on_grid(lexicon.pause_costs)
        return cls(
            firsts, on_grid(lexicon.costs + units.word_cost), lexicon.offsets, lexicon.symbols(units), pause_costs
        )

    @classmethod
    def empty(cls) -> "Spellings":
        """Its only label is epsilon."""
        return cls(np.zeros(2, np.int32), np.zeros(0, np.float32), np.zeros(1, np.int32), np.zeros(0, np.int32))

    @property
    def num_labels(self) -> int:
        return len(self.firsts) - 1

    def lengths(self) -> np.ndarray:
        """How many symbols each label has, in all its spellings."""
        return np.diff(self.offsets[self.firsts])

    def with_single_symbols(self, symbols: np.ndarray) -> "Spellings":
        """Adds a label for each symbol."""
        steps = np.arange(1, len(symbols) + 1, dtype=np.int32)
        return Spellings(
            np.r_[self.firsts, self.firsts[-1] + steps],
            np.r_[self.costs, np.zeros(len(symbols), np.float32)],
            np.r_[self.offsets, self.offsets[-1] + steps],
            np.r_[self.symbols, symbols],
            None if self.pause_costs is None else np.pad(self.pause_costs, ((0, len(symbols)), (0, 0))),
        )


@dataclass
class Sources:
    units: Units
    spellings: Spellings
    # It has no epsilon cycles, each input label has one output label, and final weights allow for epsilon arcs.
    grammar: Fst
    # G's states from this one on lie inside a word that is being spelled out, where no filler may stand.
    first_inside: int
    has_letters: bool = False  # Whether the words are in letters, which `Cutter` will join into pieces

    def fillers(self) -> tuple[np.ndarray, np.ndarray]:
        """Their symbols and costs."""
        return self.units.symbols(BETWEEN, self.units.filler_phones), on_grid(self.units.filler_costs)

    def silence_costs(self) -> np.ndarray | None:
        return None if self.units.silence_costs is None else on_grid(self.units.silence_costs)

    def free_arcs(self) -> None:
        """For an engine that is done with G's arcs, which would add a tenth to its peak memory."""
        self.grammar = replace(self.grammar, offsets=np.zeros_like(self.grammar.offsets), arcs=np.empty(0, ARC))

    def size(self) -> int:
        """The arcs of L ∘ G, on which the time and memory of both engines depend."""
        uses = np.bincount(self.grammar.arcs["ilabel"], minlength=self.spellings.num_labels)
        copies = 1 if self.spellings.pause_costs is None else 2
        return copies * int(uses @ self.spellings.lengths()) + 4 * self.grammar.num_states
