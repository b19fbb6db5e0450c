"""The static search with hotwords. A token's context is its node in the automaton of them."""

cimport cython
from libc.stdint cimport int32_t

from lvwfst._fst cimport Arc
from lvwfst.search._core cimport Cutoffs, Place, Token, offer, pass_token
from lvwfst.search.static._hotwords cimport Automaton, Boost, PhraseMatcher
from lvwfst.search.static._search cimport StaticSearch, check_arc, final_weight


@cython.final
cdef class BoostedSearch(StaticSearch):
    cdef Automaton hotwords
    cdef PhraseMatcher* matcher

    def use_hotwords(self, Automaton automaton not None):
        self.hotwords, self.matcher = automaton, &automaton.matcher
        self.allowance = self.word_bonus + automaton.allowance

    cdef int32_t _pass(self, const Token* token, const Arc* arc) except -2 nogil:
        cdef Boost boost = self.matcher.cross_epsilon(token.place.context, arc.olabel)
        return pass_token(self, token, arc.next, boost.node, arc.olabel, arc.weight - boost.gain)

    cdef int _enter_from(self, Cutoffs* cutoffs, size_t first, size_t last) except -1 nogil:
        cdef const Arc* arc
        cdef const Token* token
        cdef Boost boost
        cdef size_t at
        for at in range(self._select_arcs(cutoffs, first, last)):
            # The cut-off has tightened since the arc was selected.
            if self.candidates[at].estimate > cutoffs.entry + self.allowance:
                continue
            arc, token = self.candidates[at].arc, self.tokens.at(self.candidates[at].token)
            check_arc(self, arc)
            boost = self.matcher.cross_hmm(
                token.place.context, arc.olabel, self.tables.phones[arc.ilabel], self.tables.marks[arc.ilabel]
            )
            offer(self, cutoffs, token, Place(arc.ilabel, arc.next, boost.node), arc.olabel, arc.weight - boost.gain)
        return 0

    cdef float _final_cost(self, Place place) except? -1 nogil:
        return final_weight(self, place.state) + self.matcher.credit(place.context)
