"""The static search over a graph of a pruned LM, with the whole LM's costs. csrc/search/whole_lm.h has the method."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint32_t
from libcpp.vector cimport vector

from lvwfst._fst cimport Arc, Buffer, FstView, view_of
from lvwfst.lm._scorer cimport NgramScorer, Scorer
from lvwfst.search._core cimport Cutoffs, HmmPool, Place, StateTokens, Token, offer, pass_token, prefetch
from lvwfst.search.static._hotwords cimport Automaton, Boost, PhraseMatcher
from lvwfst.search.static._search cimport StaticSearch, check_arc, final_weight


cdef extern from "search/whole_lm.h" namespace "lvwfst" nogil:
    const int32_t kNewWord

    ctypedef struct WholeLmLabels:
        int32_t last_word, unknown, backoff, sentence_start, sentence_end

    ctypedef struct LmStep:
        int32_t context
        float correction

    cppclass WholeLm:
        WholeLm(const NgramScorer& lm, const FstView& pruned, const WholeLmLabels& labels) except +
        int32_t start() except +
        LmStep cross(int32_t context, int32_t label) except +
        float final_correction(int32_t context)
        int32_t hotword_node(int32_t context)
        int32_t with_hotword_node(int32_t context, int32_t node) except +
        void collect(const HmmPool& pool) except +


# How many candidates before its turn an HMM is prefetched.
cdef size_t AHEAD = 8


# An arc as one token finds it
cdef struct Crossing:
    int32_t context
    int32_t word
    float weight


@cython.final
cdef class WholeLmSearch(StaticSearch):
    cdef WholeLm* lm
    cdef WholeLmLabels labels
    # What the LM crosses for the back-off label, and for those after it, which open slots. A path records none of them.
    cdef vector[int32_t] silent_labels
    cdef float history_beam
    cdef float word_cutoff  # Of this frame
    cdef StateTokens leaders  # The best cost at each state, whatever the history
    cdef Buffer[int32_t] leader_of  # By token
    cdef bint has_hotwords
    cdef Automaton hotwords
    cdef PhraseMatcher* matcher

    def __init__(self, network, Scorer scorer not None, pruned, labels, tables, options):
        super().__init__(network, tables, options)
        self.owners += [scorer, pruned]
        self.labels, self.silent_labels = labels._asdict(), [labels.backoff]
        self.num_labels = self.own_labels = labels.backoff + 1
        self.lm = new WholeLm(scorer.native[0], view_of(pruned), self.labels)
        # A lattice must keep the histories that lose by less than its own beam.
        self.history_beam = max(options.history_beam, self.traceback.lattice_beam)

    def use_hotwords(self, Automaton automaton not None):
        self.hotwords, self.matcher = automaton, &automaton.matcher
        self.has_hotwords, self.allowance = True, self.word_bonus + automaton.allowance

    def use_slots(self, filling):
        super().use_slots(filling)
        if filling is not None:
            self.silent_labels = [self.labels.backoff, *(label or kNewWord for label in filling.ports.labels.tolist())]

    def __dealloc__(self):
        del self.lm

    cdef int32_t _start_context(self) except -1 nogil:
        return self.lm.start()

    cdef inline bint _is_piece(self, int32_t word) noexcept nogil:
        """Of a spelled word or of a slot's value, which the LM does not see."""
        return word > self.labels.last_word + 1

    cdef inline bint _cross_arc(self, const Token* token, const Arc* arc, Crossing* crossing) except -1 nogil:
        """False for a word that is outside the word beam already. Many are, and a look-up is slow."""
        cdef LmStep step = LmStep(token.place.context, 0)
        cdef uint32_t silent = arc.olabel - self.labels.backoff
        cdef int32_t word = 0 if silent < self.silent_labels.size() else arc.olabel
        if 0 < word <= self.labels.last_word and token.cost + arc.weight + self.label_costs[word] > self.word_cutoff:
            return False
        if arc.olabel and not self._is_piece(word):
            step = self.lm.cross(step.context, word or self.silent_labels[silent])
        crossing[0] = Crossing(step.context, word, arc.weight + step.correction)
        if self.has_hotwords:
            self._boost(arc.ilabel, crossing)
        return True

    cdef int _boost(self, int32_t hmm, Crossing* crossing) except -1 nogil:
        cdef int32_t node = self.lm.hotword_node(crossing.context)
        cdef Boost boost
        if hmm:
            boost = self.matcher.cross_hmm(node, crossing.word, self.tables.phones[hmm], self.tables.marks[hmm])
        else:
            boost = self.matcher.cross_epsilon(node, crossing.word)
        crossing.context = self.lm.with_hotword_node(crossing.context, boost.node)
        crossing.weight -= boost.gain
        return 0

    cdef inline int32_t _leader(self, Place place, float cost) except -1 nogil:
        """Tokens in different hotwords do not compete, as one's lead may be only a loan."""
        place.context = self.lm.hotword_node(place.context) if self.has_hotwords else 0
        cdef int32_t index = self.leaders.find(place)
        cdef Token* leader = self.leaders.at(index)
        leader.cost = min(leader.cost, cost)
        return index

    cdef inline void _drop_laggards(self) noexcept nogil:
        """Tokens at one state have the same future but for the corrections, which are small."""
        cdef int32_t at
        cdef Token* token
        for at in range(self.tokens.size()):
            token = self.tokens.at(at)
            if token.cost > self.leaders.at(self.leader_of[at]).cost + self.history_beam:
                token.cost = INFINITY

    cdef int _thin_tokens(self) except -1 nogil:
        cdef int32_t at
        self.leaders.clear()
        self.leader_of.resize(self.tokens.size())
        for at in range(self.tokens.size()):
            self.leader_of[at] = self._leader(self.tokens.at(at).place, self.tokens.at(at).cost)
        self._drop_laggards()
        return 0

    cdef int _follow_epsilons(self, Cutoffs* cutoffs) except -1 nogil:
        # At the start every word may be costly. Under CTC one frame can make up for a word's whole cost, and the
        # look-ahead leaves few words to look up.
        cdef bint is_pruned = self.best_label and not self.tables.blank_label
        self.word_cutoff = cutoffs.word + self.allowance if is_pruned else INFINITY
        return StaticSearch._follow_epsilons(self, cutoffs)

    cdef int32_t _pass(self, const Token* token, const Arc* arc) except -2 nogil:
        cdef Crossing crossing
        # A damaged graph may have any input label here.
        cdef Arc epsilon = Arc(0, arc.olabel, arc.weight, arc.next)
        if not self._cross_arc(token, &epsilon, &crossing):
            return -1
        cdef float cost = token.cost + crossing.weight + self.label_costs[crossing.word]
        cdef int32_t leader = self._leader(Place(token.place.label, arc.next, crossing.context), cost)
        if not cost <= self.leaders.at(leader).cost + self.history_beam:
            return -1
        cdef int32_t reached = pass_token(self, token, arc.next, crossing.context, crossing.word, crossing.weight)
        if self.leader_of.size() < <size_t>self.tokens.size():
            self.leader_of.push_back(leader)
        return reached

    cdef int _enter_hmms(self, Cutoffs* cutoffs) except -1 nogil:
        self._drop_laggards()
        return StaticSearch._enter_hmms(self, cutoffs)

    cdef int _enter_from(self, Cutoffs* cutoffs, size_t first, size_t last) except -1 nogil:
        cdef size_t count = self._select_arcs(cutoffs, first, last), at
        cdef const Arc* arc
        cdef const Token* token
        cdef Crossing crossing
        for at in range(count):
            if at + AHEAD < count:
                arc, token = self.candidates[at + AHEAD].arc, self.tokens.at(self.candidates[at + AHEAD].token)
                self.pool.prefetch(Place(arc.ilabel, arc.next, token.place.context))
            arc, token = self.candidates[at].arc, self.tokens.at(self.candidates[at].token)
            check_arc(self, arc)
            if self.tables.blank_label:
                prefetch(self.index + 2 * <size_t>arc.next)
            crossing = Crossing(token.place.context, 0, arc.weight)
            if arc.olabel | self.has_hotwords:
                # The cut-off has tightened since the arc was selected.
                if self.candidates[at].estimate > cutoffs.entry + self.allowance:
                    continue
                if not self._cross_arc(token, arc, &crossing):
                    continue
            offer(self, cutoffs, token, Place(arc.ilabel, arc.next, crossing.context), crossing.word, crossing.weight)
        return 0

    cdef int _thin(self, float best) except -1 nogil:
        self.lm.collect(self.pool[0])
        return 0

    cdef float _final_cost(self, Place place) except? -1 nogil:
        cdef float final = final_weight(self, place.state)
        if final == INFINITY:
            return INFINITY
        cdef float loan = self.matcher.credit(self.lm.hotword_node(place.context)) if self.has_hotwords else 0
        return final + self.lm.final_correction(place.context) + loan
