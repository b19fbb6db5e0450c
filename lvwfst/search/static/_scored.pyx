"""The static search with what a graph's arcs cannot hold: exact back-off or a whole LM, and hotwords.

A token's context is its history under the LM, and its aside is its node in the automaton of hotwords.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint64_t

from lvwfst.lm._backoff cimport new_backoff
from lvwfst.formats.fst._fst cimport Arc, view_of
from lvwfst.lm._scorer cimport Scorer
from lvwfst.search.frame._loop cimport Cutoffs, Place, Token, apply_gain, kEnds, kPause, offer, pass_token, prefetch
from lvwfst.search.static._hotwords cimport Automaton, Boost, Fork, kNoNode
from lvwfst.search.static._search cimport StaticSearch, check_arc, final_weight

# How many candidates before its turn an HMM is prefetched.
cdef size_t AHEAD = 8
cdef uint64_t ANY_PHONE = ~<uint64_t>0


cdef inline int offer_boosted(
    ScoredSearch search, Cutoffs* cutoffs, Token token, Crossing crossing, Boost boost, bint sets_pace
) except -1 nogil:
    crossing.place.aside = boost.node
    apply_gain(search, &token, boost.gain)
    return offer(search, cutoffs, &token, crossing.place, crossing.word, crossing.weight, sets_pace)


cdef inline bint is_in_new_word(ScoredSearch search, const Token* token, int32_t marks) noexcept nogil:
    """Only a bet may say such a word. Its label comes late, and until then a plain path would set the beams."""
    if search.slots == NULL or search.matcher.is_hot == NULL or marks & (kEnds | kPause):
        return False
    return search.slots.slot_of(token.place.state) == search.new_words_slot


cdef class ScoredSearch(StaticSearch):
    def __init__(self, network, lm, tables, options):
        super().__init__(network, tables, options)
        self.owners.append(lm)
        self.acoustic_scale = options.acoustic_scale
        if lm is None:
            return
        self.has_histories = True
        self.last_word = lm.labels.last_word
        self.first_silent = lm.labels.backoff
        self.silent_labels = [lm.labels.backoff]
        if options.history_beam < INFINITY:
            # A lattice must keep the histories that lose by less than its own beam.
            self.tokens.set_history_beam(max(options.history_beam, self.traceback.lattice_beam))
        if lm.listed is not None:
            self.backoff = new_backoff(lm.listed)
            self.num_backoff_labels = len(lm.listed.suffixes)
        else:
            self.lm = new WholeLm((<Scorer?>lm.scorer).native[0], view_of(lm.pruned), lm.labels._asdict())
            self.num_labels = self.own_labels = lm.labels.backoff + 1

    def __dealloc__(self):
        del self.backoff
        del self.lm

    def use_hotwords(self, Automaton automaton not None):
        self.hotwords = automaton
        self.matcher = &automaton.matcher
        self.repayments = automaton.matcher.repayments()
        self.allowance = self.word_bonus + automaton.allowance

    def use_slots(self, filling):
        super().use_slots(filling)
        if filling is not None:
            self.new_words_slot = filling.new_words_slot
        if filling is not None and self.has_histories:
            self.silent_labels = [self.first_silent, *(label or kNewWord for label in filling.ports.labels.tolist())]

    cdef int32_t _start_context(self) except -1 nogil:
        return 0 if self.lm == NULL else self.lm.start()

    cdef int _prepare_crossing(self) except -1 nogil:
        if self.matcher != NULL and self.tables.blank_label:
            self.hears_edge = self.matcher.hears_edge(self.frames.costs(), self.frames.least(), self.acoustic_scale)
        return 0

    cdef int _follow_epsilons(self, Cutoffs* cutoffs) except -1 nogil:
        # At the start every word may be costly. Under CTC one frame can make up for a word's whole cost, and the
        # look-ahead leaves few words to look up.
        cdef bint is_pruned = self.best_label and not self.tables.blank_label
        self.word_cutoff = cutoffs.word if is_pruned else INFINITY
        return StaticSearch._follow_epsilons(self, cutoffs)

    cdef int32_t _pass(self, const Token* token, const Arc* arc) except -2 nogil:
        cdef Crossing crossing
        cdef Boost boost
        cdef Token boosted
        # A damaged graph may have any input label here.
        cdef Arc epsilon = Arc(0, arc.olabel, arc.weight, arc.next)
        if not cross_arc(self, token, &epsilon, &crossing):
            return -1
        crossing.place.label = token.place.label
        if self.matcher != NULL:
            boost = self.matcher.cross_epsilon(token.place.aside, crossing.word)
            if boost.node == kNoNode:
                return -1
            crossing.place.aside = boost.node
            boosted = token[0]
            apply_gain(self, &boosted, boost.gain)
            token = &boosted
        return pass_token(self, token, crossing.place, crossing.word, crossing.weight)

    cdef int _enter_from(self, Cutoffs* cutoffs, size_t first, size_t last) except -1 nogil:
        cdef size_t count = self._select_arcs(cutoffs, first, last), at
        cdef const Arc* arc
        cdef const Token* token
        cdef Crossing crossing
        cdef float estimate
        cdef bint has_hotwords = self.matcher != NULL, forks
        for at in range(count):
            if at + AHEAD < count:
                arc, token = self.candidates[at + AHEAD].arc, self.tokens.at(self.candidates[at + AHEAD].token)
                self.pool.prefetch(Place(arc.ilabel, arc.next, token.place.context, token.place.aside))
            arc, token = self.candidates[at].arc, self.tokens.at(self.candidates[at].token)
            check_arc(self, arc)
            # A CTC token leaves its HMM in the very next frame.
            if self.tables.blank_label:
                prefetch(self.index + 2 * <size_t>arc.next)
            crossing = Crossing(Place(arc.ilabel, arc.next, token.place.context, 0), 0, arc.weight)
            if arc.olabel | has_hotwords:
                forks = has_hotwords and not self.matcher.is_idle(token.place.aside)
                # The cut-off has tightened since the arc was selected, and a word has a penalty. A look-up is slow.
                estimate = self.candidates[at].estimate
                if 0 < arc.olabel <= self.last_word and self.lm == NULL:
                    estimate += self.label_costs[arc.olabel] + self.word_bonus
                if estimate > cutoffs.entry + (self.allowance if forks else self.word_bonus):
                    continue
                if not cross_arc(self, token, arc, &crossing):
                    continue
                if forks:
                    self._fork(cutoffs, token, crossing)
                    continue
                if has_hotwords:
                    crossing.place.aside = self.matcher.cross_idle(crossing.word, self.tables.marks[arc.ilabel])
                    if crossing.place.aside == kNoNode:
                        continue
            offer(self, cutoffs, token, crossing.place, crossing.word, crossing.weight, True)
        return 0

    cdef int _fork(self, Cutoffs* cutoffs, const Token* token, Crossing crossing) except -1 nogil:
        """Enters an HMM as a plain path, and as a bet on a hotword."""
        cdef Place hmm = crossing.place
        cdef int32_t phone = self.tables.phones[hmm.label], marks = self.tables.marks[hmm.label]
        cdef Fork fork = self.matcher.cross_hmm(hmm.aside, crossing.word, phone, marks, self.hears_edge)
        cdef uint64_t next_phones = self.tables.next_phones[hmm.label] if self.tables.next_phones else ANY_PHONE
        if fork.plain.node != kNoNode and not is_in_new_word(self, token, marks):
            offer_boosted(self, cutoffs, token[0], crossing, fork.plain, True)
        if fork.betting.node != kNoNode and self.matcher.may_go_on(fork.betting.node, next_phones):
            offer_boosted(self, cutoffs, token[0], crossing, fork.betting, False)
        return 0

    cdef int _thin(self, float best) except -1 nogil:
        if self.lm != NULL:
            self.lm.collect(self.pool[0])
        return 0

    cdef float _final_cost(self, Place place) except? -1 nogil:
        cdef float final = final_weight(self, place.state)
        if final == INFINITY or (self.backoff != NULL and not self.backoff.may_end(place.context)):
            return INFINITY
        return final if self.lm == NULL else final + self.lm.final_correction(place.context)
