"""What a graph keeps for other uses than searching. Each table is read at its first use."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lvwfst.acoustic.hmm.transitions import TransitionTable
from lvwfst.acoustic.hmm.units import Hmms
from lvwfst.formats.kaldi.phones import PhoneTable
from lvwfst.graph import checks
from lvwfst.graph.packed import PackedGraph
from lvwfst.graph.parts import StoredG2p, StoredLexicon, Words, WordTable
from lvwfst.lexicon.reading import LexiconFile
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START


@dataclass
class KaldiTables:
    """Kaldi's numbers for a graph's transitions, phones and words, which its tools need in lattices and exports."""

    _packed: PackedGraph
    _words: Words

    @cached_property
    def transitions(self) -> TransitionTable:
        """Of the model's whole HMMs, even if the network was left unfactored."""
        packed = self._packed
        hmms = packed.mapped(Hmms, "phone_hmms" if "phone_hmms" in packed else "hmms", checks.check_hmms)
        return packed.read(TransitionTable, "transitions", checks.check_transitions, hmms)

    @cached_property
    def phone_table(self) -> PhoneTable | None:
        """A graph may have been imported without one."""
        if "phone_table" not in self._packed:
            return None
        return self._packed.read(PhoneTable, "phone_table", checks.check_phone_table)

    @cached_property
    def word_table(self) -> WordTable:
        """That of a compiled graph also has what arpa2fst needs to make a G.fst for it."""
        if "word_table" in self._packed:
            return self._packed.read(WordTable, "word_table", checks.check_word_table, self._words)
        table = WordTable.of(self._words.names)
        needed = ("#0", SENTENCE_START, SENTENCE_END) if "lexicon" in self._packed else ()
        return replace(table, names=[*table.names, *(name for name in needed if name not in table.names)])

    def verify(self) -> None:
        _ = self.transitions, self.phone_table, self.word_table


@dataclass
class LaterWords:
    """What pronounces the words that come after compiling: hotwords, slot values, and a text to be aligned."""

    _packed: PackedGraph

    def _lexicon(self, part: str) -> LexiconFile | None:
        if part not in self._packed:
            return None
        return self._packed.read(StoredLexicon, part, checks.check_stored_lexicon).file(self._packed.name)

    @cached_property
    def source_lexicon(self) -> LexiconFile | None:
        """The whole lexicon, unless it is the built-in one."""
        return self._lexicon("source_lexicon")

    @cached_property
    def added_lexicon(self) -> LexiconFile | None:
        """The added words, if the language has no use for some."""
        return self._lexicon("added_lexicon")

    @cached_property
    def g2p(self) -> np.ndarray | None:
        """The bytes of the G2P model, if a user brought one."""
        if "g2p" not in self._packed:
            return None
        return self._packed.read(StoredG2p, "g2p", checks.check_bytes, "g2p.data").data

    def verify(self) -> None:
        _ = self.source_lexicon, self.added_lexicon
