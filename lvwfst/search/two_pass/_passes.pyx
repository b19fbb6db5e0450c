"""The two passes. The first saves the words that end in each frame, and the second starts only those."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint32_t

from lvwfst.base._arrays cimport address
from lvwfst.formats.fst._fst cimport Arc
from lvwfst.lm._ngrams cimport NgramTrie, trie_of
from lvwfst.search.frame._loop cimport Cutoffs, HmmPool, Place, Token, offer
from lvwfst.search.tree._search cimport LexicalSearch, TreeSearch, end_word


cdef extern from "search/two_pass/word_ends.h" namespace "lvwfst" nogil:
    cppclass CompositeScores:
        CompositeScores(int plain, int count, const int32_t*, const int32_t*, const float*, float scale) except +
        const float* extend(const float* costs, float least, const HmmPool& pool, int states)

    ctypedef struct WordEnd:
        int32_t word
        float cost

    cppclass WordEndLists:
        void clear() except +
        void add(int32_t word, float cost) except +
        float close(size_t most) except +
        int32_t frames()
        int32_t size(int32_t frame)
        WordEnd at(int32_t frame, int32_t rank)


cdef enum:
    PREDECESSORS = 5  # How many of a frame's words may start the next, as in the paper
    # Composites blur word boundaries, so the second pass also takes the words that ended this many frames away.
    LEEWAY = 2


@cython.final
cdef class FastMatch(LexicalSearch):
    """One tree with no copies. A token knows only when its word began, and thereby which words may precede it."""

    cdef CompositeScores* composites
    cdef NgramTrie lm
    cdef WordEndLists saved, predecessors  # Spellings, and bigram histories
    cdef int32_t after_filler, first_history
    cdef bint has_bigrams
    cdef size_t most_saved

    def __init__(self, space, composites, tables, options, size_t most_saved):
        super().__init__(space, tables, options)
        self.owners.append(composites)
        self.composites = new CompositeScores(
            self.tables.columns,
            len(composites.offsets) - 1,
            <const int32_t*>address(composites.offsets, "i4"),
            <const int32_t*>address(composites.members, "i4"),
            <const float*>address(composites.weights, "f4"),
            options.acoustic_scale,
        )
        self.lm = trie_of(space.language)
        self.after_filler, self.has_bigrams = len(space.lexical.network.finals) - 1, space.language.order > 1
        self.first_history, self.most_saved = space.language.start, most_saved

    def __dealloc__(self):
        del self.composites

    cdef const float* _frame_costs(self) except NULL nogil:
        return self.composites.extend(self.frames.costs(), self.frames.least(), self.pool[0], self.tables.states)

    cdef inline float _bigram(self, int32_t history, int32_t word) noexcept nogil:
        cdef float cost = 0
        self.lm.extend(history, word - 1, cost)
        return cost

    cdef int32_t _began(self, const Token* token) noexcept nogil:
        cdef int32_t trace = token.trace
        while self.traceback.records()[trace].label != 0:
            trace = self.traceback.records()[trace].previous
        return self.traceback.records()[trace].time

    cdef float _set_cost(self, int32_t began, int32_t node) except? -1 nogil:
        """The best composite-set bigram from the words that ended then."""
        cdef float best = INFINITY
        cdef WordEnd before
        cdef int32_t rank
        for rank in range(self.predecessors.size(began)):
            before = self.predecessors.at(began, rank)
            best = min(best, before.cost + self.look_ahead.cost(before.word, node))
        return best

    cdef int _follow_epsilons(self, Cutoffs* cutoffs) except -1 nogil:
        """Gives each word that ends its true bigram, and starts the root from the best."""
        cdef int32_t at, rank, began, state
        cdef uint32_t position
        cdef const Token* token
        cdef const Arc* arc
        cdef WordEnd before
        cdef float unweighted, cost
        self.look_ahead.trim()
        for at in range(self.tokens.size()):
            token = self.tokens.at(at)
            state = token.place.state
            if state == 0:
                self.predecessors.add(self.first_history, token.cost)
            elif state == self.after_filler:
                began = self._began(token)
                for rank in range(self.predecessors.size(began)):
                    before = self.predecessors.at(began, rank)
                    self.predecessors.add(before.word, token.cost + before.cost)
            elif self.index[2 * state] < self.index[2 * state + 1]:
                began = self._began(token)
                unweighted = token.cost - self._set_cost(began, self.state_nodes[state])
                for position in range(self.index[2 * state], self.index[2 * state + 1]):
                    arc, cost = self.arcs + position, INFINITY
                    for rank in range(self.predecessors.size(began)):
                        before = self.predecessors.at(began, rank)
                        cost = min(cost, before.cost + self._bigram(before.word, arc.olabel))
                    cost += unweighted + arc.weight + self.label_costs[arc.olabel]
                    if cost < INFINITY:
                        self.saved.add(arc.next, cost)
                        self.predecessors.add(arc.olabel if self.has_bigrams else 0, cost)
        self.saved.close(self.most_saved)
        cost = self.predecessors.close(PREDECESSORS)
        cdef Token* root = self.tokens.at(self.tokens.find(Place(-1, 0, 0, 0)))
        root.cost, root.trace = cost, self.traceback.add(-1, 0, self.predecessors.frames() - 1, 0)
        return 0

    cdef int _enter_hmms(self, Cutoffs* cutoffs) except -1 nogil:
        cdef int32_t at, began, node
        cdef uint32_t position
        cdef const Token* token
        cdef const Arc* arc
        cdef float held, change
        for at in range(self.tokens.size()):
            token, held = self.tokens.at(at), INFINITY
            node, began = self.state_nodes[token.place.state], self._began(token)
            for position in range(self.index[2 * token.place.state + 1], self.index[2 * token.place.state + 2]):
                arc, change = self.arcs + position, 0
                # An only child has the same set as its parent.
                if self.arc_nodes[position] != node:
                    held = self._set_cost(began, node) if held == INFINITY else held
                    change = self._set_cost(began, self.arc_nodes[position]) - held
                offer(self, cutoffs, token, Place(arc.ilabel, arc.next, 0, 0), 0, arc.weight + change)
        return 0

    cdef int32_t _start_context(self) except -1 nogil:
        self.saved.clear()
        self.predecessors.clear()
        LexicalSearch._start_context(self)
        return 0


@cython.final
cdef class BackwardSearch(TreeSearch):
    """Reads the frames last to first over a flat, reversed lexicon, with the full models."""

    cdef FastMatch first_pass
    cdef const int32_t* first_nodes  # By spelling: the look-ahead node of its first reversed phone
    cdef const int32_t* ranks  # By spelling: which of that node's arcs it is
    cdef const int32_t* kinds  # By spelling: 0 if that is an epsilon arc, 1 if it has an HMM
    cdef int32_t last_first_node
    cdef WordEndLists allowed

    def __init__(self, space, openings, FastMatch first_pass, tables, options):
        super().__init__(space, tables, options)
        self.owners.append(openings)
        self.first_nodes = <const int32_t*>address(openings[0], "i4")
        self.ranks = <const int32_t*>address(openings[1], "i4")
        self.kinds, self.first_pass = <const int32_t*>address(openings[2], "i4"), first_pass
        self.last_first_node = openings[0].max()

    cdef int _follow_epsilons(self, Cutoffs* cutoffs) except -1 nogil:
        cdef int32_t frames = self.first_pass.saved.frames(), time = frames - 1 - self.now, frame, rank
        cdef WordEnd end
        self.allowed.clear()
        for frame in range(max(time - LEEWAY, 0), min(time + LEEWAY + 1, frames)):
            for rank in range(self.first_pass.saved.size(frame)):
                end = self.first_pass.saved.at(frame, rank)
                self.allowed.add(end.word, end.cost)
        self.allowed.close(<size_t>-1)
        return TreeSearch._follow_epsilons(self, cutoffs)

    cdef int _expand(self, Cutoffs* cutoffs, const Token* token, int kind) except -1 nogil:
        cdef int32_t node = self.state_nodes[token.place.state], rank
        if not 0 < node <= self.last_first_node:
            return TreeSearch._expand(self, cutoffs, token, kind)
        cdef float held = self.look_ahead.cost(token.place.context, node), limit
        cdef const Arc* arc
        cdef WordEnd end
        for rank in range(self.allowed.size(0)):
            end = self.allowed.at(0, rank)
            if self.first_nodes[end.word] == node and self.kinds[end.word] == kind:
                arc = self.arcs + self.index[2 * token.place.state + kind] + self.ranks[end.word]
                # Normalized forward-backward pruning: both passes' distances from their best add up.
                limit = (cutoffs.entry if kind else cutoffs.phone) - end.cost
                end_word(self, cutoffs, token, arc, arc.weight - held, limit)
        return 0
