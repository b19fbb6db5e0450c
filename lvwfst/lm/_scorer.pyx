"""Scores words in a memory-mapped LM, and ranks its n-grams for pruning."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from lvwfst.base._arrays cimport address, address_or_null, copy_to_array
from lvwfst.base._bit_field cimport BitField, field_of

import numpy as np


cdef extern from "lm/packed_trie.h" namespace "lvwfst" nogil:
    cppclass PackedWeights:
        BitField codes
        const float* codebook

    cppclass PackedLevel:
        int64_t count
        BitField words, children
        PackedWeights costs, backoffs

    cppclass PackedTrie(NgramScorer):
        PackedTrie(vector[PackedLevel] levels) except +
        int32_t find(int length, int32_t node, int32_t word)
        float cost(const int32_t* history, int length, int32_t word)


cdef extern from "lm/probing_tables.h" namespace "lvwfst" nogil:
    ctypedef struct Buckets:
        const uint8_t* data
        uint64_t count, stride

    cppclass ProbingTables(NgramScorer):
        ProbingTables(vector[Buckets] tables) except +


cdef extern from "lm/pruning.h" namespace "lvwfst" nogil:
    ctypedef struct RankedNgram:
        pass

    cppclass Ranking:
        Ranking(size_t wanted) except +
        vector[RankedNgram]& kept()

    void rank_ngrams(const PackedTrie& lm, int32_t first, const float* costs, int32_t count, Ranking& ranking) except +


RANKED_NGRAM = np.dtype([("loss", "f4"), ("order", "i4"), ("node", "i4")])


cdef check_words(Scorer scorer, words, int least):
    if words.size and not least <= np.min(words) <= np.max(words) < scorer.num_words:
        raise ValueError("a word is out of range")


cdef class Scorer:
    def __dealloc__(self):
        del self.native

    def word_costs(self, const int32_t[:] words, const uint8_t[:] starts):
        if starts.shape[0] != words.shape[0]:
            raise ValueError("there must be one mark per word")
        check_words(self, words, -1)
        costs = np.empty(words.shape[0], np.float32)
        cdef float[::1] out = costs
        cdef int32_t[2][kMaxOrder] histories
        cdef int32_t* history
        cdef int cell, matched = 0
        cdef Py_ssize_t at
        with nogil:
            for at in range(words.shape[0]):
                history = histories[at % 2]
                if at == 0 or starts[at] or words[at - 1] < 0:
                    for cell in range(self.native.cells()):
                        history[cell] = kNoCell
                out[at] = INFINITY
                if words[at] >= 0:
                    out[at] = self.native.step(history, words[at], histories[1 - at % 2], matched)
                if starts[at]:
                    out[at] = 0
        return costs


cdef PackedWeights weights_of(weights) except *:
    cdef PackedWeights native
    native.codes, native.codebook = field_of(weights.codes), <const float*>address_or_null(weights.codebook, "f4")
    return native


cdef class PackedScorer(Scorer):
    def __init__(self, levels):
        cdef vector[PackedLevel] native = vector[PackedLevel](len(levels))
        for depth, level in enumerate(levels):
            native[depth].count, native[depth].costs = len(level.costs), weights_of(level.costs)
            if depth:
                native[depth].words = field_of(level.words)
            if depth < len(levels) - 1:
                native[depth].children, native[depth].backoffs = field_of(level.children), weights_of(level.backoffs)
        self.native, self.owner, self.num_words = new PackedTrie(native), levels, len(levels[0].costs)

    def last_costs(self, const int32_t[:, :] ngrams):
        cdef PackedTrie* lm = <PackedTrie*>self.native
        cdef int length = ngrams.shape[1] - 1, suffix, place
        if not 0 <= length <= lm.cells():
            raise ValueError("the n-grams are too long")
        check_words(self, ngrams, 0)
        costs = np.empty(ngrams.shape[0], np.float32)
        cdef float[::1] out = costs
        cdef int32_t[kMaxOrder] history
        cdef Py_ssize_t row
        for row in range(ngrams.shape[0]):
            for suffix in range(length):
                history[suffix] = ngrams[row, length - 1 - suffix]
                for place in range(1, suffix + 1):
                    history[suffix] = lm.find(place, history[suffix], ngrams[row, length - 1 - suffix + place])
            out[row] = lm.cost(history, length, ngrams[row, length])
        return costs


cdef class ProbingScorer(Scorer):
    def __init__(self, tables):
        cdef vector[Buckets] native
        for table in tables:
            native.push_back(Buckets(<const uint8_t*>address(table, table.dtype), len(table), table.itemsize))
        self.native, self.owner, self.num_words = new ProbingTables(native), tables, len(tables[0])


cdef class Pruner:
    cdef Ranking* native
    cdef PackedScorer scorer

    def __cinit__(self, PackedScorer scorer not None, size_t wanted):
        self.scorer, self.native = scorer, new Ranking(wanted)

    def __dealloc__(self):
        del self.native

    def visit(self, int32_t first, const float[::1] costs):
        if not 0 <= first < first + costs.shape[0] <= self.scorer.num_words:
            raise ValueError("a word is out of range")
        with nogil:
            rank_ngrams((<PackedTrie*>self.scorer.native)[0], first, &costs[0], costs.shape[0], self.native[0])

    def kept(self):
        return copy_to_array(self.native.kept().data(), self.native.kept().size(), RANKED_NGRAM)
