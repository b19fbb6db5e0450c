"""Word-conditioned search (Ortmanns, Ney and Eiden). A token's context is its LM history, so a copy of the lexicon
exists only as the HMMs that are active in it."""

from libc.stdint cimport uint8_t

from lvwfst.base._arrays cimport address, address_or_null
from lvwfst.formats.fst._fst cimport FstView, view_of
from lvwfst.lm._ngrams cimport NgramTrie, trie_of
from lvwfst.search.frame._loop cimport HmmPool, dequeue

from lvwfst.lm.model import SENTENCE_END, NgramModel


cdef extern from "search/tree/look_ahead.h" namespace "lvwfst" nogil:
    cppclass NgramLanguage(Language):
        NgramLanguage(const NgramTrie& trie, int32_t start, int32_t end, int32_t unknown) except +

    cppclass GrammarLanguage(Language):
        GrammarLanguage(const FstView& rules, const int32_t* rule_starts, int32_t num_words) except +

    ctypedef struct SuccessorRecord

    ctypedef struct LookAheadTree:
        int32_t nodes, near
        const int32_t* parents
        const int32_t* depths
        const int32_t* firsts
        const int32_t* leaves
        const int32_t* set_offsets
        const int32_t* set_members
        const float* base
        const int32_t* conditions
        const SuccessorRecord* records
        const int64_t* record_offsets
        const float* unigram_costs

    LookAhead* new_look_ahead "new lvwfst::LookAhead"(const LookAheadTree&, Language&, size_t bytes) except +


cdef extern from "search/tree/context_heaps.h" namespace "lvwfst" nogil:
    cppclass ContextHeaps:
        void thin(HmmPool& pool, float limit, float cutoff) except +


cdef LookAheadTree tree_of(object space) except *:
    own, (records, offsets) = space.look_ahead, space.records or (None, None)
    return LookAheadTree(
        len(own.parents),
        own.near,
        <const int32_t*>address(own.parents, "i4"),
        <const int32_t*>address(own.depths, "i4"),
        <const int32_t*>address(own.firsts, "i4"),
        <const int32_t*>address(own.leaves, "i4"),
        <const int32_t*>address(space.lexical.set_offsets, "i4"),
        <const int32_t*>address(space.lexical.set_members, "i4"),
        <const float*>address_or_null(own.base, "f4"),
        <const int32_t*>address_or_null(own.conditions, "i4"),
        <const SuccessorRecord*>address_or_null(records, getattr(records, "dtype", None)),
        <const int64_t*>address_or_null(offsets, "i8"),
        <const float*>address_or_null(own.unigram_costs, "f4"),
    )


cdef class LexicalSearch(Search):
    def __init__(self, space, tables, options):
        super().__init__(tables, options)
        self.owners.append(space)
        self.index = <const uint32_t*>address(space.lexical.network.index, "u4")
        self.arcs = <const Arc*>address(space.lexical.network.arcs, "i4")
        self.finals = <const float*>address(space.lexical.network.finals, "f4")
        self.state_nodes = <const int32_t*>address(space.lexical.state_nodes, "i4")
        self.arc_nodes = <const int32_t*>address(space.lexical.arc_nodes, "i4")
        self.levels = <const uint8_t*>address(space.lexical.levels, "u1")
        language = space.language
        self.last_word = tables.last_word
        if isinstance(language, NgramModel):
            end = language.word_ids.get(SENTENCE_END, -1)
            self.language = new NgramLanguage(trie_of(language), language.start, end, space.unknown)
        else:
            rule_starts = <const int32_t*>address(language.rule_starts, "i4")
            self.language = new GrammarLanguage(view_of(language.fst()), rule_starts, space.num_words)
        self.look_ahead = new_look_ahead(tree_of(space), self.language[0], space.cache_bytes)

    def __dealloc__(self):
        del self.look_ahead
        del self.language

    def details(self):
        own = {"lookahead_seconds": self.look_ahead.seconds, "tables_made": self.look_ahead.tables_made}
        return super().details() | own

    cdef int32_t _start_context(self) except -1 nogil:
        self.look_ahead.seconds = self.look_ahead.tables_made = 0
        if self.language.renumbers():
            self.look_ahead.clear()
        return self.language.start()


cdef class TreeSearch(LexicalSearch):
    cdef int _expand(self, Cutoffs* cutoffs, const Token* token, int kind) except -1 nogil:
        cdef const uint32_t* ranges = self.index + 2 * token.place.state + kind
        cdef int32_t node = self.state_nodes[token.place.state], history = token.place.context
        cdef float held = self.look_ahead.cost(history, node), change, limit
        cdef uint32_t position
        cdef const Arc* arc
        for position in range(ranges[0], ranges[1]):
            arc, limit = self.arcs + position, cutoffs.phone
            if kind:
                # The LM only adds to a cost, so the cheaper acoustic look-ahead goes first.
                limit = cutoffs.entry - self.frames.entering.of(arc.ilabel)
                if not token.cost <= limit:
                    continue
            change = 0
            if self.arc_nodes[position] != node:
                change = self.look_ahead.cost(history, self.arc_nodes[position]) - held
            if not token.cost + arc.weight + change <= limit:
                continue
            if 0 < arc.olabel <= self.last_word:
                end_word(self, cutoffs, token, arc, arc.weight - held, limit)
            else:
                arrive(self, cutoffs, token, arc, token.place.context, arc.weight + change)
        return 0

    cdef int _follow_epsilons(self, Cutoffs* cutoffs) except -1 nogil:
        cdef int32_t at, state
        cdef Token token
        self.look_ahead.trim()
        for at in range(self.tokens.size()):
            state = self.tokens.at(at).place.state
            if self.index[2 * state] < self.index[2 * state + 1]:
                enqueue(self, at)
        while dequeue(self, &token):
            self._expand(cutoffs, &token, 0)
        return 0

    cdef int _enter_hmms(self, Cutoffs* cutoffs) except -1 nogil:
        cdef int32_t at
        cdef const Token* token
        for at in range(self.tokens.size()):
            token = self.tokens.at(at)
            if self.index[2 * token.place.state + 1] < self.index[2 * token.place.state + 2]:
                self._expand(cutoffs, token, 1)
        return 0

    cdef float _final_cost(self, Place place) except? -1 nogil:
        cdef float final = self.finals[place.state]
        return final + self.language.final_cost(place.context) if final < INFINITY else INFINITY


cdef class SingleTreeSearch(TreeSearch):
    """One tree, whose nodes keep only the histories that their ε-heaps allow."""

    cdef ContextHeaps heaps
    cdef float heap_beam

    def __init__(self, space, tables, options):
        super().__init__(space, tables, options)
        self.heap_beam = options.heap_beam

    cdef int _thin(self, float best) except -1 nogil:
        if self.heap_beam < self.beam:
            self.heaps.thin(self.pool[0], best + self.heap_beam, best + self.beam)
        return 0
