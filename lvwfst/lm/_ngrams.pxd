"""The native view of `lvwfst.lm.model.NgramModel`."""

from libc.stdint cimport int32_t

from lvwfst.base._arrays cimport address


cdef extern from "lm/ngram_trie.h" namespace "lvwfst" nogil:
    cppclass NgramTrie:
        const int32_t* words
        const float* costs
        const float* backoffs
        const int32_t* children
        const int32_t* suffixes
        int32_t num_histories
        void find_batch(int32_t* nodes, const int32_t* wanted)
        int32_t extend(int32_t history, int32_t word, float& cost)


cdef inline NgramTrie trie_of(object model) except *:
    cdef NgramTrie trie
    trie.words, trie.costs = <const int32_t*>address(model.words, "i4"), <const float*>address(model.costs, "f4")
    trie.backoffs = <const float*>address(model.backoffs, "f4")
    trie.children = <const int32_t*>address(model.children, "i4")
    trie.suffixes = <const int32_t*>address(model.suffixes, "i4")
    trie.num_histories = model.num_histories
    return trie
