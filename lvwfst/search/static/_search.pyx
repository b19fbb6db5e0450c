"""Passes tokens over the arcs of a memory-mapped graph. Every index is checked as it is read."""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, uint32_t

from lvwfst.base._arrays cimport address
from lvwfst.formats.fst._fst cimport Arc
from lvwfst.base._simd cimport kernels_named
from lvwfst.search.frame._loop cimport Cutoffs, EntryCosts, Place, Search, Token
from lvwfst.search.frame._loop cimport dequeue, is_bet, offer, pass_token, prefetch
from lvwfst.search.static._slots cimport StateArcs, new_overlay

# How many candidates before its turn an HMM is prefetched.
cdef size_t AHEAD = 8
# And how many tokens before its turn a token's arcs are.
cdef size_t TOKENS_AHEAD = 4
# The share by which two ways of summing a cost may differ
cdef float ROUNDING = 1e-4


cdef inline void prefetch_arcs(StaticSearch search, const Token* token) noexcept nogil:
    """The first three cache lines of its emitting arcs."""
    if has_slot_arcs(search, token.place.state):
        return
    cdef const Arc* first = search.arcs + search.index[2 * <size_t>token.place.state + 1]
    prefetch(first)
    prefetch(first + 4)
    prefetch(first + 8)


cdef class StaticSearch(Search):
    def __init__(self, network, tables, options):
        super().__init__(tables, options)
        self.network, self.own_tables, self.own_labels = network, tables, self.num_labels
        self.index = <const uint32_t*>address(network.index, "u4")
        self.arcs = <const Arc*>address(network.arcs, "i4")
        self.finals = <const float*>address(network.finals, "f4")
        self.num_states, self.num_arcs = len(network.finals), len(network.arcs)
        self.num_inputs = self.tables.count - 1 - (self.tables.blank_label != 0)
        self.allowance = self.word_bonus = -tables.label_costs.min(initial=0) if self.tables.blank_label else 0
        if self.frames.looks_at_tokens():
            self.token_arcs = new TokenArcs(self.tables, kernels_named(options.simd))

    def __dealloc__(self):
        del self.token_arcs
        del self.slots

    def use_slots(self, filling):
        if filling is None and self.filling is None:
            return
        del self.slots
        self.slots = NULL
        self.filling, self.tables_used = filling, self.own_tables
        self.num_states, self.num_labels = len(self.network.finals), self.own_labels
        if filling is not None:
            self.tables_used = filling.tables(self.own_tables)
            self.slots = new_overlay(self.network, filling)
            self.num_states, self.num_labels = self.slots.num_states(), len(self.tables_used.label_costs)
        self.label_costs = <const float*>address(self.tables_used.label_costs, "f4")

    cdef int _arcs_with_slots(self, int32_t state, StateArcs* arcs) except -1 nogil:
        arcs[0] = self.slots.arcs_of(state)
        self.num_states = self.slots.num_states()
        return 0

    cdef int _follow_epsilons(self, Cutoffs* cutoffs) except -1 nogil:
        """Works in waves, each in two passes, so that the cache misses of all its tokens overlap."""
        cdef int32_t at, reached
        cdef StateArcs arcs
        cdef const Arc* arc
        cdef size_t position
        cdef Token token
        cdef float limit
        self.arrivals.resize(self.tokens.size())
        for at in range(self.tokens.size()):
            self.arrivals[at] = at
            prefetch(self.index + 2 * <size_t>self.tokens.at(at).place.state)
        while self.arrivals.size():
            for at in range(<int32_t>self.arrivals.size()):
                admit(self, self.arrivals[at])
            self.arrivals.resize(0)
            while dequeue(self, &token):
                find_arcs(self, token.place.state, &arcs)
                limit = min(cutoffs.entry + self.allowance - token.look_ahead, cutoffs.phone)
                for position in range(<size_t>(arcs.epsilons_end - arcs.epsilons)):
                    arc = arcs.epsilons + position
                    if not token.cost + arc.weight <= limit:
                        break
                    check_epsilon(self, arc)
                    reached = self._pass(&token, arc)
                    if reached >= 0:
                        prefetch(self.index + 2 * <size_t>arc.next)
                        self.arrivals.push_back(reached)
        return 0

    cdef int32_t _pass(self, const Token* token, const Arc* arc) except -2 nogil:
        return pass_token(self, token, Place(token.place.label, arc.next, 0, 0), arc.olabel, arc.weight)

    cdef bint _found_by_token(self, const Token* token, const StateArcs* arcs, float limit) except -1 nogil:
        cdef float slack = limit - token.cost, dearest = slack - arcs.emitting.weight + self.frames.entering.base
        # A scan that stops early is quicker.
        cdef bint stops_early = arcs.emitting[kLeastIndexedArcs // 2].weight + token.look_ahead > slack
        if stops_early or has_slot_arcs(self, token.place.state):
            return False
        dearest += ROUNDING * (1 + fabs(dearest) + fabs(limit))
        return self.token_arcs.find(token.place.state, arcs.emitting, arcs.emitting_end, dearest)

    cdef size_t _select_arcs(self, Cutoffs* cutoffs, size_t first, size_t last) except? 0 nogil:
        """Most arcs fail the look-ahead, and no branch predictor can tell which. So the loop has no branch."""
        cdef EntryCosts entering = self.frames.entering
        cdef StateArcs arcs
        cdef const Arc* arc
        cdef const Arc* end
        cdef const Token* token
        cdef Candidate* candidates
        cdef float cost, cheapest, estimate, best, limit = cutoffs.entry + self.allowance
        cdef uint32_t num_inputs = self.num_inputs
        cdef size_t count = 0, at
        # Under CTC the best arc may be barred.
        cdef bint tightens = not self.tables.blank_label
        for at in range(first, last):
            if at + TOKENS_AHEAD < <size_t>self.tokens.size():
                prefetch_arcs(self, self.tokens.at(at + TOKENS_AHEAD))
            token = self.tokens.at(at)
            find_arcs(self, token.place.state, &arcs)
            arc, end, cost = arcs.emitting, arcs.emitting_end, token.cost
            cheapest = token.look_ahead
            best = INFINITY
            self.candidates.resize(count + (end - arc) + 1)
            candidates = &self.candidates[0]
            if self.token_arcs and end - arc >= kLeastIndexedArcs and self._found_by_token(token, &arcs, limit):
                for arc in self.token_arcs.found:
                    estimate = cost + arc.weight + entering.of(arc.ilabel)
                    candidates[count] = Candidate(arc, at, estimate)
                    count += estimate <= limit and cost + cheapest + arc.weight <= limit
                continue
            while arc != end and cost + cheapest + arc.weight <= limit:
                if <uint32_t>arc.ilabel - 1u >= num_inputs:
                    check_arc(self, arc)
                estimate = cost + arc.weight + entering.of(arc.ilabel)
                candidates[count] = Candidate(arc, at, estimate)
                count += estimate <= limit
                if tightens:
                    best = estimate if estimate < best and arc.olabel == 0 else best
                arc += 1
            # A plain path may go no further in a slot of new words.
            if not (is_bet(self, token.place) or (self.slots and self.slots.slot_of(token.place.state) >= 0)):
                limit = min(limit, best + cutoffs.beam + self.allowance)
        cutoffs.entry = limit - self.allowance
        return count

    cdef int _enter_hmms(self, Cutoffs* cutoffs) except -1 nogil:
        cdef size_t count = self.tokens.size(), leader = 0, at
        cdef const Token* token
        cdef float least = INFINITY
        if not (self.tables.blank_label and count):
            return self._enter_from(cutoffs, 0, count)
        if self.token_arcs:
            self.token_arcs.start_frame(self.frames.entering.table)
        # When a new CTC token starts, staying is so costly that the cut-off bars nothing. The leader's entries set it.
        for at in range(count):
            token = self.tokens.at(at)
            if token.cost < least and not is_bet(self, token.place):
                least = token.cost
                leader = at
        self._enter_from(cutoffs, leader, leader + 1)
        self._enter_from(cutoffs, 0, leader)
        return self._enter_from(cutoffs, leader + 1, count)

    cdef int _enter_from(self, Cutoffs* cutoffs, size_t first, size_t last) except -1 nogil:
        cdef size_t count = self._select_arcs(cutoffs, first, last), at
        cdef const Candidate* candidates = &self.candidates[0] if count else NULL
        cdef const Arc* arc
        cdef const Token* token
        for at in range(count):
            if at + AHEAD < count:
                arc = candidates[at + AHEAD].arc
                self.pool.prefetch(Place(arc.ilabel, arc.next, 0, 0))
            arc, token = candidates[at].arc, self.tokens.at(candidates[at].token)
            check_arc(self, arc)
            if self.tables.blank_label:
                # The cut-off has tightened since the arc was selected.
                if candidates[at].estimate > cutoffs.entry + self.allowance:
                    continue
                # A CTC token leaves its HMM in the very next frame.
                prefetch(self.index + 2 * <size_t>arc.next)
            offer(self, cutoffs, token, Place(arc.ilabel, arc.next, 0, 0), arc.olabel, arc.weight, True)
        return 0

    cdef float _final_cost(self, Place place) except? -1 nogil:
        return final_weight(self, place.state)
