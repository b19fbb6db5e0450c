"""The static search with hotwords. A token's context is its node in the automaton of their phones."""

cimport cython
from libc.stdint cimport int32_t, uint8_t

from lvwfst._arrays cimport address
from lvwfst._fst cimport Arc
from lvwfst.search._core cimport Cutoffs, Place, Token, kEnds, kPause, offer, pass_token
from lvwfst.search.static._search cimport StaticSearch, check_arc


cdef extern from "search/phrase_matcher.h" namespace "lvwfst" nogil:
    cppclass PhraseMatcher:
        const int32_t* fallbacks
        const float* credits
        const float* earnings
        void add(int32_t node, int32_t step, int32_t child) except +
        int32_t follow(int32_t node, int32_t step)


@cython.final
cdef class BoostedSearch(StaticSearch):
    cdef PhraseMatcher matcher
    cdef const int32_t* resets  # By node: where a path goes whose word only sounds like a hotword
    cdef const uint8_t* is_hot  # By output label
    cdef bint labels_lead  # A label may belong to the word after its arc's phone.
    cdef float weight

    def __init__(self, network, hotwords, tables, options):
        super().__init__(network, tables, options)
        self.owners.append(hotwords)
        for node, step, child in hotwords.steps.tolist():
            self.matcher.add(node, step, child)
        self.matcher.fallbacks = <const int32_t*>address(hotwords.fallbacks, "i4")
        self.matcher.credits = <const float*>address(hotwords.credits, "f4")
        self.matcher.earnings = <const float*>address(hotwords.earnings, "f4")
        self.resets = <const int32_t*>address(hotwords.resets, "i4")
        self.is_hot = <const uint8_t*>address(hotwords.is_hot, "u1")
        self.labels_lead, self.weight = hotwords.labels_lead, options.hotword_weight

    cdef inline int32_t _after_label(self, int32_t node, int32_t word) noexcept nogil:
        return node if self.is_hot[word] else self.resets[node]

    cdef int32_t _pass(self, const Token* token, const Arc* arc) except -2 nogil:
        cdef int32_t node = self._after_label(token.place.context, arc.olabel)
        cdef float repaid = self.matcher.credits[token.place.context] - self.matcher.credits[node]
        return pass_token(self, token, arc.next, node, arc.olabel, arc.weight + repaid)

    cdef int _enter_hmms(self, Cutoffs* cutoffs) except -1 nogil:
        cdef int32_t node, marks
        cdef const Arc* arc
        cdef const Token* token
        cdef float gain
        cdef size_t at
        for at in range(self._select_arcs(cutoffs, self.weight)):
            arc, token = self.candidates[at].arc, self.tokens.at(self.candidates[at].token)
            check_arc(self, arc)
            node, marks, gain = token.place.context, self.tables.marks[arc.ilabel], 0
            if not self.labels_lead:
                node = self._after_label(node, arc.olabel)
            if not marks & kPause:
                node = self.matcher.follow(node, 2 * self.tables.phones[arc.ilabel] + (marks & kEnds != 0))
                gain = self.matcher.earnings[node]
            if self.labels_lead:
                node = self._after_label(node, arc.olabel)
            gain += self.matcher.credits[node] - self.matcher.credits[token.place.context]
            offer(self, cutoffs, token, Place(arc.ilabel, arc.next, node), arc.olabel, arc.weight - gain)
        return 0

    cdef float _final_cost(self, Place place) except? -1 nogil:
        return self.finals[place.state] + self.matcher.credits[place.context]
