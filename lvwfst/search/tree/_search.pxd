from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint32_t
from libcpp.vector cimport vector

from lvwfst.formats.fst._fst cimport Arc
from lvwfst.search.frame._loop cimport Cutoffs, Place, Search, Token, enqueue, offer, pass_token


cdef extern from "search/tree/look_ahead.h" namespace "lvwfst" nogil:
    ctypedef struct Successor:
        float cost
        int32_t history

    cppclass Language:
        int32_t start() except +
        bint renumbers()
        const vector[Successor]& advance(int32_t history, int32_t word) except +
        float final_cost(int32_t history) except +

    cppclass LookAhead:
        int64_t tables_made
        double seconds
        float cost(int32_t history, int32_t node) except +
        void trim() except +
        void clear()


cdef class LexicalSearch(Search):
    cdef Language* language
    cdef LookAhead* look_ahead
    cdef int32_t last_word  # Higher labels are pieces of a spelled word, which the language does not see.
    cdef const uint32_t* index  # Per state: where its epsilon arcs and its emitting arcs begin
    cdef const Arc* arcs
    cdef const float* finals
    cdef const int32_t* state_nodes
    cdef const int32_t* arc_nodes


cdef class TreeSearch(LexicalSearch):
    # Takes all the epsilon arcs (kind 0) or HMM arcs (kind 1) of a token.
    cdef int _expand(self, Cutoffs* cutoffs, const Token* token, int kind) except -1 nogil


cdef inline int arrive(
    LexicalSearch search, Cutoffs* cutoffs, const Token* token, const Arc* arc, int32_t history, float weight
) except -1 nogil:
    if arc.ilabel:
        return offer(search, cutoffs, token, Place(arc.ilabel, arc.next, history, 0), arc.olabel, weight)
    cdef int32_t reached = pass_token(search, token, Place(token.place.label, arc.next, history, 0), arc.olabel, weight)
    if reached >= 0 and search.index[2 * arc.next] < search.index[2 * arc.next + 1]:
        enqueue(search, reached)
    return 0


cdef inline int end_word(
    LexicalSearch search, Cutoffs* cutoffs, const Token* token, const Arc* arc, float weight, float limit
) except -1 nogil:
    """Takes an arc that has a word, in every way that the language allows and that costs at most `limit`."""
    cdef const vector[Successor]* ways = &search.language.advance(token.place.context, arc.olabel)
    cdef size_t at
    for at in range(ways.size()):
        if token.cost + weight + ways[0][at].cost <= limit:
            arrive(search, cutoffs, token, arc, ways[0][at].history, weight + ways[0][at].cost)
    return 0
