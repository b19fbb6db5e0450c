"""H, C, L and G as `pywrapfst` FSTs, and the way back from their composition to a network that a search can walk."""

from functools import cached_property

import numpy as np

from lvwfst.acoustic.hmm.units import ENDS, Hmms
from lvwfst.base.problems import Error
from lvwfst.compiler.openfst import symbols
from lvwfst.compiler.openfst.context import context_fst, last_phone_symbols
from lvwfst.compiler.openfst.hmm import TiedStates, hmm_fst
from lvwfst.compiler.openfst.lexicon import grammar_fst, lexicon_fst
from lvwfst.compiler.openfst.operations import FST_NAME, arrays_of, compose
from lvwfst.compiler.sources import Sources
from lvwfst.formats.fst.arrays import EPSILON, Fst
from lvwfst.formats.fst.openfst import PyFst, SymbolTable, symbol_table, to_pywrapfst
from lvwfst.graph import _algorithms
from lvwfst.graph.checks import checked_layout
from lvwfst.graph.parts import SPELLED, Words

# A last phone's symbol, a homophone's and a back-off's. Without a bound, a cycle of epsilons would never end.
LONGEST_EPSILON_RUN = 3
_REMEDY = "Compose it from these parts' own H, C and L"


def _bypass_lone_epsilons(fst: Fst) -> None:
    """Arcs into a state whose one arc is an epsilon go straight on. Most auxiliary symbols leave such a state."""
    arcs = fst.arcs
    firsts = fst.offsets[:-1]
    is_lone = (np.diff(fst.offsets) == 1) & (fst.finals == np.inf)
    is_lone[is_lone] = arcs["ilabel"][firsts[is_lone]] == EPSILON
    moving = np.flatnonzero(is_lone[arcs["next"]])
    for _ in range(LONGEST_EPSILON_RUN):
        onward = arcs[firsts[arcs["next"][moving]]]
        fits = (arcs["olabel"][moving] == EPSILON) | (onward["olabel"] == EPSILON)  # An arc holds one word.
        moving, onward = moving[fits], onward[fits]
        arcs["olabel"][moving] += onward["olabel"]
        arcs["weight"][moving] += onward["weight"]
        arcs["next"][moving] = onward["next"]
        moving = moving[is_lone[onward["next"]]]


class Transducers:
    """Each FST is made at its first use, sorted as composition needs it."""

    def __init__(self, sources: Sources, words: Words) -> None:
        self._sources = sources
        self._units = sources.units
        self._words = words
        self._grammar, self._num_backoffs = grammar_fst(sources)
        self._lexicon, self._num_auxiliary = lexicon_fst(sources, self._num_backoffs)
        self._auxiliary_of_l = symbols.auxiliary_names(self._num_auxiliary)
        self._auxiliary_of_c = self._auxiliary_of_l + last_phone_symbols(self._units)

    @cached_property
    def G(self) -> PyFst:
        """The language, over words. A back-off or other epsilon arc reads #0, #1, ... and writes nothing."""
        fst = self._grammar.with_arcs(ilabel=self._in_word_table(self._grammar.arcs["ilabel"]))
        return to_pywrapfst(fst, self._word_table, self._word_table).arcsort("ilabel")

    @cached_property
    def L(self) -> PyFst:
        """The lexicon of G's words, from phones to words. As in Kaldi, _B, _I, _E and _S give a phone's place."""
        fst = self._lexicon.with_arcs(olabel=self._in_word_table(self._lexicon.arcs["olabel"]))
        return to_pywrapfst(fst, self._phone_table, self._word_table).connect().arcsort("olabel")

    @cached_property
    def C(self) -> PyFst:
        """The context rule, from HMMs to phones. It reads a triphone's HMM as it writes the next phone."""
        fst = context_fst(self._units, self._num_auxiliary)
        return to_pywrapfst(fst, self._hmm_table, self._phone_table).arcsort("olabel")

    @cached_property
    def H(self) -> PyFst:
        """The HMMs, from tied states to HMMs. The search adds their self-loops, transition costs and blanks."""
        return to_pywrapfst(self._hmm_fst[0], self._state_table, self._hmm_table).arcsort("olabel")

    @cached_property
    def T(self) -> PyFst:
        """H∘C, which for a CTC model is the token transducer of T∘L∘G."""
        return compose(self.H, self.C).arcsort("olabel")

    @cached_property
    def _hmm_fst(self) -> tuple[Fst, TiedStates]:
        return hmm_fst(self._units.hmms, len(self._auxiliary_of_c))

    @property
    def _first_non_word(self) -> int:
        return self._words.unknown or len(self._words.names)

    def _in_word_table(self, labels: np.ndarray) -> np.ndarray:
        """After the words, G numbers what it reads apart from what it writes. One table holds both, in turn."""
        return np.where(labels < self._first_non_word, labels, labels + len(self._words.names) - self._first_non_word)

    @cached_property
    def _word_table(self) -> SymbolTable:
        spellings = self._sources.spellings
        phones = symbols.phone_names(self._units)
        tokens = spellings.symbols[spellings.offsets[spellings.firsts[self._first_non_word]] :].tolist()
        spelled = [f"{SPELLED}/{phones[token - 1]}" for token in tokens]
        backoffs = symbols.auxiliary_names(1 + self._num_backoffs)[1:]
        return symbol_table("words", [*self._words.names, *spelled, *backoffs])

    @cached_property
    def _phone_table(self) -> SymbolTable:
        return symbol_table("phones", ["<eps>", *symbols.phone_names(self._units), *self._auxiliary_of_l])

    @cached_property
    def _hmm_table(self) -> SymbolTable:
        return symbol_table("HMMs", ["<eps>", *symbols.hmm_names(self._units), *self._auxiliary_of_c])

    @cached_property
    def _state_table(self) -> SymbolTable:
        names = symbols.state_names(self._units, self._hmm_fst[1])
        return symbol_table("tied states", ["<eps>", *names, *self._auxiliary_of_c])

    def network(self, composed: PyFst, factor: bool = True) -> tuple[Fst, Hmms]:
        """H∘C∘L∘G or C∘L∘G without auxiliary symbols, and the HMMs that its input labels then name.

        Factoring gives each HMM one arc. Without it, each tied state is an HMM of its own.
        """
        fst = arrays_of(composed)
        self._check_words(fst, composed.output_symbols())
        reads_states = self._reads_states(fst, composed.input_symbols())
        hmms = self._hmm_fst[1].hmms if reads_states else self._units.hmms
        labels = fst.arcs["ilabel"]
        labels[labels > len(hmms)] = EPSILON
        if reads_states and factor:
            fst, hmms = self._factored(fst), self._units.hmms
        # That can move a second label into a word, and the arc of a piece holds only one.
        if not self._sources.has_letters:
            _bypass_lone_epsilons(fst)
        return fst, hmms

    def _reads_states(self, fst: Fst, table: SymbolTable | None) -> bool:
        """Whether the input labels are those of H, as opposed to those of C."""
        if table is None:
            raise Error(f"{FST_NAME}: it has no input symbols, so what it reads is unknown. {_REMEDY}.")
        labels = symbols.used_labels(fst.arcs["ilabel"])
        if (unnamed := next((label for label in labels if not table.member(label)), None)) is not None:
            raise Error(f"{FST_NAME}: its input symbols lack the label {unnamed}. {_REMEDY}.")
        if symbols.first_difference(labels, table, self._hmm_table) is None:
            return False
        if (label := symbols.first_difference(labels, table, self._state_table)) is None:
            return True
        for own, lacking in ((self._phone_table, "C"), (self._word_table, "L and C")):
            if symbols.first_difference(labels, table, own) is None:
                raise Error(f"{FST_NAME}: it reads {own.name()}, and a graph needs HMMs. Compose it with {lacking}.")
        raise Error(
            f"{FST_NAME}: its input symbols are not those of H or C: the label {label} is "
            f"{symbols.shown(table, label)} in it, and {symbols.shown(self._state_table, label)} in H. {_REMEDY}."
        )

    def _check_words(self, fst: Fst, table: SymbolTable | None) -> None:
        labels = symbols.used_labels(fst.arcs["olabel"])
        own = self._word_table
        if table is not None and (label := symbols.first_difference(labels, table, own)) is not None:
            raise Error(
                f"{FST_NAME}: its output label {label} is {symbols.shown(table, label)}, and in these parts it is "
                f"{symbols.shown(own, label)}. Give the parts that it was composed from. For new words, make new "
                "parts of your G: fst.Parts(model, lexicon, G)."
            )
        # A G that was made an acceptor writes the auxiliary symbols that it reads.
        words = fst.arcs["olabel"]
        words[words >= len(self._words.names)] = EPSILON

    def _factored(self, fst: Fst) -> Fst:
        try:
            return _algorithms.factor_hmms(fst, self._hmm_fst[1].spines, len(self._hmm_fst[1].hmms))
        except ValueError as error:
            raise Error(f"{FST_NAME}: {error}. Compose H last, and leave its input labels as they are.") from None

    def checked_network(self, composed: PyFst) -> Fst:
        """The factored network, laid out for the search, of an FST that a user's recipe may have changed at will."""
        fst, hmms = self.network(composed)
        fst = checked_layout(FST_NAME, fst, len(hmms), self._words.names)
        ends_word = np.r_[False, hmms.marks & ENDS > 0].astype(np.uint8)
        if not _algorithms.words_lead_their_ends(fst, ends_word, self._first_non_word):
            raise Error(
                f"{FST_NAME}: its output labels do not match the words that it reads, so words would be lost or get "
                "the wrong times. Let G write one word for each that it reads, and move no label past its word's end."
            )
        return fst
