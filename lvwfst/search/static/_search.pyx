"""Drives a search graph by the frame loop. All that it adds is pruning, and the prefetching of what a token needs."""

cimport cython
from libc.math cimport INFINITY, fabs
from libcpp.vector cimport vector

from lvwfst.base._arrays cimport address
from lvwfst.base._simd cimport Kernels, kernels_named
from lvwfst.search.frame._loop cimport EntryCosts, HmmPool, HmmTables, dequeue, enqueue, prefetch
from lvwfst.search.graph._graph cimport StateArcs
from lvwfst.search.graph._hotwords cimport PhraseMatcher
from lvwfst.search.graph._scorers cimport WordScorers


cdef extern from "search/frame/living_paths.h" namespace "lvwfst" nogil:
    void collect_contexts(WordScorers& scorers, const HmmPool& pool) except +


cdef extern from "search/static/token_arcs.h" namespace "lvwfst" nogil:
    enum:
        kLeastIndexedArcs "lvwfst::TokenArcs::kLeastArcs"

    cppclass TokenArcs:
        TokenArcs(const HmmTables& tables, const Kernels* kernels) except +
        vector[const Arc*] found
        void start_frame(const float* costs)
        bint find(int32_t state, const Arc* first, const Arc* end, float limit) except +


cdef extern from "search/static/bet_look_ahead.h" namespace "lvwfst" nogil:
    cppclass BetLookAhead:
        BetLookAhead(const HmmTables& tables, const Kernels* kernels) except +
        void start_frame(const PhraseMatcher& hotwords, const float* costs, float least, float reach) except +
        float look_ahead(Place path, float plain) except +
        float most_gain(int32_t node) except +
        float most_gain(int32_t node, int32_t column)


cdef enum:
    CANDIDATES_AHEAD = 8  # How many candidates before its turn an HMM is prefetched
    TOKENS_AHEAD = 4  # And how many tokens before its turn a token's arcs are
# The share by which two ways of summing a cost may differ
cdef float ROUNDING = 1e-4


cdef inline int admit(StaticSearch search, int32_t at) except -1 nogil:
    """Queues a token if its state has epsilon arcs."""
    cdef int32_t state = search.tokens.at(at).place.state
    if search.graph.has_slot_arcs(state):
        return enqueue(search, at)
    cdef StateArcs arcs = search.graph.arcs_of(state)
    prefetch(arcs.epsilons)
    return enqueue(search, at) if arcs.epsilons != arcs.epsilons_end else 0


cdef inline int arrive(
    StaticSearch search, const Token* token, const Arc* arc, const Crossing* crossing, Boost way
) except -1 nogil:
    cdef int32_t reached = pass_across(search, token[0], arc, crossing, way)
    if reached >= 0:
        search.graph.prefetch_state(arc.next)
        search.arrivals.push_back(reached)
    return 0


cdef inline int enter(
    StaticSearch search, Cutoffs* cutoffs, Token token, const Arc* arc, const Crossing* crossing, Boost way
) except -1 nogil:
    """Moves a token into an arc's HMM, in one of the ways of its crossing."""
    if way.node == kNoNode:
        return 0
    apply_gain(search, &token, way.gain)
    cdef Place hmm = Place(arc.ilabel, arc.next, crossing.context, way.node)
    return offer(search, cutoffs, &token, hmm, crossing.word, crossing.weight)


cdef inline int find_arcs(StaticSearch search, size_t at, size_t count, StateArcs* arcs) except -1 nogil:
    """Those of token `at`. It makes room for them after `count` candidates."""
    if at + TOKENS_AHEAD < <size_t>search.tokens.size():
        search.graph.prefetch_emitting(search.tokens.at(at + TOKENS_AHEAD).place.state)
    arcs[0] = search.graph.arcs_of(search.tokens.at(at).place.state)
    search.candidates.resize(count + (arcs.emitting_end - arcs.emitting) + 1)
    return 0


cdef inline int scan_arcs(
    StaticSearch search, size_t at, StateArcs arcs, float limit, float gain, size_t* count, float* best
) except -1 nogil:
    """Adds a token's candidates. `best` gets the best estimate of an arc that has no word, and so no further cost.

    An arc may exceed the limit by `gain`, if the token's own look-ahead counts that.
    Most arcs fail the look-ahead, and no branch predictor can tell which. So the loop has no branch.
    """
    cdef EntryCosts entering = search.frames.entering
    cdef Candidate* candidates = &search.candidates[0]
    cdef const Arc* arc = arcs.emitting
    cdef float cost = search.tokens.at(at).cost
    cdef float cheapest = search.tokens.at(at).look_ahead
    cdef float estimate
    cdef uint32_t last_input = search.graph.inputs.count
    best[0] = INFINITY
    while arc != arcs.emitting_end and cost + cheapest + arc.weight <= limit:
        if <uint32_t>arc.ilabel - 1u >= last_input:
            search.graph.check_input(arc.ilabel)
        estimate = cost + arc.weight + entering.of(arc.ilabel)
        candidates[count[0]] = Candidate(arc, at, estimate)
        count[0] += estimate <= limit + gain
        best[0] = estimate if estimate < best[0] and arc.olabel == 0 else best[0]
        arc += 1
    return 0


cdef inline bint is_beyond_entry_beam(StaticSearch search, const Cutoffs* cutoffs, Candidate one) noexcept nogil:
    """The cut-off has tightened since the arc was selected, and a word has a penalty. That may spare a look-up."""
    if <uint32_t>one.arc.olabel - 1u < search.last_checked_word:
        one.estimate += search.label_costs[one.arc.olabel] + search.word_bonus
    cdef bint may_gain = search.graph.may_gain(search.tokens.at(one.token).place, one.arc[0])
    return one.estimate > cutoffs.entry + (search.allowance if may_gain else search.word_bonus)


cdef class StaticSearch(Search):
    def __init__(self, SearchGraph graph not None, tables, options):
        super().__init__(tables, options)
        self.graph_owner = graph
        self.graph = graph.native
        self.own_tables = tables
        self.word_penalty = options.word_penalty
        self.has_word_beam = True
        if self.graph.scorers.empty():
            return
        if self.graph.scorers.changes_costs():
            self.last_rescored_word = self.graph.outputs.last_word
        else:
            self.last_checked_word = self.graph.outputs.last_word
        if options.history_beam < INFINITY:
            # A lattice must keep the histories that lose by less than its own beam.
            self.tokens.set_history_beam(max(options.history_beam, self.traceback.lattice_beam))

    def use(self, hotwords, filling):
        self.graph_owner.use(hotwords, filling)
        self.repayments = self.graph.repayments()
        self.allowance = self.word_bonus + (0 if hotwords is None else self.graph_owner.hotwords.matcher.allowance())
        tables = self.own_tables if filling is None else filling.tables(self.own_tables, self.word_penalty)
        if tables is not self.tables_used:
            self.tables_used = tables
            self.label_costs = <const float*>address(tables.label_costs, "f4")

    cdef int32_t _start_context(self) except -1 nogil:
        return self.graph.start().context

    cdef int _follow_epsilons(self, Cutoffs* cutoffs) except -1 nogil:
        """Works in waves, each in two passes, so that the cache misses of all its tokens overlap."""
        cdef int32_t at
        cdef StateArcs arcs
        cdef const Arc* arc
        cdef Crossing crossing
        cdef Token token
        cdef float limit
        # At the start every word may be costly.
        self.word_cutoff = cutoffs.word if self.has_word_beam and self.best_label else INFINITY
        self.arrivals.resize(0)
        for at in range(self.tokens.size()):
            if self.tokens.at(at).look_ahead < INFINITY:
                self.arrivals.push_back(at)
                self.graph.prefetch_state(self.tokens.at(at).place.state)
        while self.arrivals.size():
            for at in range(<int32_t>self.arrivals.size()):
                admit(self, self.arrivals[at])
            self.arrivals.resize(0)
            while dequeue(self, &token):
                arcs = self.graph.arcs_of(token.place.state)
                limit = min(cutoffs.entry + self.allowance - token.look_ahead, cutoffs.phone)
                arc = arcs.epsilons
                while arc != arcs.epsilons_end and token.cost + arc.weight <= limit:
                    if not is_beyond_word_beam(self, &token, arc):
                        crossing = self.graph.cross(token.place, arc[0], False)
                        arrive(self, &token, arc, &crossing, crossing.fork.plain)
                        arrive(self, &token, arc, &crossing, crossing.fork.betting)
                    arc += 1
        return 0

    cdef int _enter_hmms(self, Cutoffs* cutoffs) except -1 nogil:
        return self._enter_from(cutoffs, 0, self.tokens.size())

    cdef size_t _select_arcs(self, Cutoffs* cutoffs, size_t first, size_t last) except? 0 nogil:
        """The best estimate so far tightens the limit as it goes."""
        cdef float limit = cutoffs.entry + self.allowance
        cdef float best
        cdef size_t count = 0, at
        cdef StateArcs arcs
        cdef Place place
        for at in range(first, last):
            find_arcs(self, at, count, &arcs)
            scan_arcs(self, at, arcs, limit, 0, &count, &best)
            place = self.tokens.at(at).place
            # A plain path may go no further in a slot of new words.
            if not (is_bet(self, place) or self.graph.is_in_slot(place.state)):
                limit = min(limit, best + cutoffs.beam + self.allowance)
        cutoffs.entry = limit - self.allowance
        return count

    cdef int _enter_from(self, Cutoffs* cutoffs, size_t first, size_t last) except -1 nogil:
        cdef size_t count = self._select_arcs(cutoffs, first, last), at
        cdef const Candidate* candidates = &self.candidates[0] if count else NULL
        cdef const Arc* arc
        cdef const Token* token
        cdef Crossing crossing
        for at in range(count):
            if at + CANDIDATES_AHEAD < count:
                arc = candidates[at + CANDIDATES_AHEAD].arc
                token = self.tokens.at(candidates[at + CANDIDATES_AHEAD].token)
                self.pool.prefetch(Place(arc.ilabel, arc.next, token.place.context, token.place.aside))
            arc = candidates[at].arc
            token = self.tokens.at(candidates[at].token)
            if is_beyond_entry_beam(self, cutoffs, candidates[at]) or is_beyond_word_beam(self, token, arc):
                continue
            if self.leaves_at_once:
                self.graph.prefetch_state(arc.next)
            crossing = self.graph.cross(token.place, arc[0], True)
            enter(self, cutoffs, token[0], arc, &crossing, crossing.fork.plain)
            enter(self, cutoffs, token[0], arc, &crossing, crossing.fork.betting)
        return 0

    cdef int _thin(self, float best) except -1 nogil:
        collect_contexts(self.graph.scorers, self.pool[0])
        return 0

    cdef float _final_cost(self, Place place) except? -1 nogil:
        return self.graph.final_cost(place)


@cython.final
cdef class CtcSearch(StaticSearch):
    """Prunes as suits CTC, where one frame can make up for a word's whole cost, and the best arc may be barred."""

    cdef TokenArcs* token_arcs  # NULL unless the look-ahead is one frame of tokens
    cdef BetLookAhead* bets  # Likewise
    cdef bint looks_at_bets  # Whether it serves the present hotwords, which then need no `allowance`
    cdef float acoustic_scale

    def __init__(self, graph, tables, options):
        super().__init__(graph, tables, options)
        self.allowance = self.word_bonus = -tables.label_costs.min(initial=0)
        self.acoustic_scale = options.acoustic_scale
        self.leaves_at_once = True
        self.has_word_beam = False  # The look-ahead leaves few words to look up.
        if self.frames.looks_at_tokens():
            self.token_arcs = new TokenArcs(self.tables, kernels_named(options.simd))
            self.bets = new BetLookAhead(self.tables, kernels_named(options.simd))

    def __dealloc__(self):
        del self.token_arcs
        del self.bets

    def use(self, hotwords, filling):
        super().use(hotwords, filling)
        self.looks_at_bets = self.bets and hotwords is not None and self.graph_owner.hotwords.matcher.units.are_text
        if self.looks_at_bets:
            self.allowance = self.word_bonus

    cdef int _follow_epsilons(self, Cutoffs* cutoffs) except -1 nogil:
        if self.looks_at_bets and not self.frames.empty():
            self._look_ahead_for_bets(min(cutoffs.entry, self.pace.cost + 2 * cutoffs.beam) + self.allowance)
        return StaticSearch._follow_epsilons(self, cutoffs)

    cdef int _look_ahead_for_bets(self, float limit) except -1 nogil:
        """A bet that no token keeps within the limit gets an infinite look-ahead, and so never touches the graph."""
        cdef const PhraseMatcher* hotwords = self.graph_owner.hotwords.matcher
        cdef Token* token
        cdef int32_t at
        self.bets.start_frame(hotwords[0], self.frames.costs(), self.frames.least(), self.beam + hotwords.reach())
        for at in range(self.tokens.size()):
            token = self.tokens.at(at)
            token.look_ahead = self.bets.look_ahead(token.place, token.look_ahead)
            if token.cost + token.look_ahead > limit and is_bet(self, token.place):
                token.look_ahead = INFINITY
        return 0

    cdef int _enter_hmms(self, Cutoffs* cutoffs) except -1 nogil:
        """When a new token starts, staying is so costly that the cut-off bars nothing. The leader's entries set it."""
        cdef size_t count = self.tokens.size(), leader = 0, at
        cdef const Token* token
        cdef float least = INFINITY
        if not count:
            return 0
        if self.repayments != NULL:
            self.graph.hears_edge = self.graph_owner.hotwords.matcher.hears_edge(
                self.frames.costs(), self.frames.least(), self.acoustic_scale
            )
        if self.token_arcs:
            self.token_arcs.start_frame(self.frames.entering.table)
        for at in range(count):
            token = self.tokens.at(at)
            if token.cost < least and not is_bet(self, token.place):
                least = token.cost
                leader = at
        # Nearly always some entry costs less than a beam. It then tightens this guess, and no arc was missed.
        cdef float sure = cutoffs.entry, guess = least + 2 * cutoffs.beam
        if guess < sure:
            cutoffs.entry = guess
            self._enter_leader_first(cutoffs, leader)
            if cutoffs.entry < guess:
                return 0
            cutoffs.entry = sure
        return self._enter_leader_first(cutoffs, leader)

    cdef int _enter_leader_first(self, Cutoffs* cutoffs, size_t leader) except -1 nogil:
        self._enter_from(cutoffs, leader, leader + 1)
        self._enter_from(cutoffs, 0, leader)
        return self._enter_from(cutoffs, leader + 1, self.tokens.size())

    cdef size_t _select_arcs(self, Cutoffs* cutoffs, size_t first, size_t last) except? 0 nogil:
        cdef float limit = cutoffs.entry + self.allowance
        cdef float estimate, gain
        cdef size_t count = 0, at, earlier
        cdef StateArcs arcs
        cdef const Token* token
        cdef const Arc* arc
        for at in range(first, last):
            token = self.tokens.at(at)
            if token.look_ahead == INFINITY:
                continue
            gain = self.bets.most_gain(token.place.aside) if self.looks_at_bets else 0
            earlier = count
            find_arcs(self, at, count, &arcs)
            if self._found_by_token(token, arcs, limit, gain):
                for arc in self.token_arcs.found:
                    estimate = token.cost + arc.weight + self.frames.entering.of(arc.ilabel)
                    self.candidates[count] = Candidate(arc, at, estimate)
                    count += estimate <= limit + gain and token.cost + token.look_ahead + arc.weight <= limit
            else:
                scan_arcs(self, at, arcs, limit, gain, &count, &estimate)
            if gain > 0 or self.looks_at_bets and is_bet(self, token.place):
                count = self._count_gains(token.place.aside, earlier, count, limit)
        return count

    cdef size_t _count_gains(self, int32_t node, size_t first, size_t last, float limit) noexcept nogil:
        """Takes each token's own gain off these candidates. Returns where those that are within the limit then end."""
        cdef size_t count = first, at
        cdef Candidate one
        for at in range(first, last):
            one = self.candidates[at]
            one.estimate -= self.bets.most_gain(node, self.tables.state_columns[one.arc.ilabel])
            self.candidates[count] = one
            count += one.estimate <= limit
        return count

    cdef inline bint _found_by_token(self, const Token* token, StateArcs arcs, float limit, float gain) except -1 nogil:
        """Whether `token_arcs` has found the arcs of a large state that may be within the limit."""
        if not self.token_arcs or arcs.emitting_end - arcs.emitting < kLeastIndexedArcs:
            return False
        cdef float slack = limit - token.cost
        # A scan that stops early is quicker.
        cdef bint stops_early = arcs.emitting[kLeastIndexedArcs // 2].weight + token.look_ahead > slack
        if stops_early or self.graph.has_slot_arcs(token.place.state):
            return False
        cdef float token_limit = slack + gain - arcs.emitting.weight + self.frames.entering.base
        token_limit += ROUNDING * (1 + fabs(token_limit) + fabs(limit))
        return self.token_arcs.find(token.place.state, arcs.emitting, arcs.emitting_end, token_limit)
