"""Native algorithms over transducers whose indices have been checked."""

from libc.stdint cimport int32_t, uint8_t, uint32_t

from lvwfst._arrays cimport address
from lvwfst._fst cimport FstBuilder, FstView, take_fst, view_of

import numpy as np


cdef extern from "graph/layout.h" namespace "lvwfst" nogil:
    enum Layout:
        pass
    void lay_out_view(const FstView& fst, Layout layout, FstBuilder& out) except +
    void native_index_arcs "lvwfst::index_arcs"(const FstView& fst, uint32_t* index)


cdef extern from "graph/paths.h" namespace "lvwfst" nogil:
    int32_t native_find_epsilon_cycle "lvwfst::find_epsilon_cycle"(const FstView& fst) except +
    double native_output_cost "lvwfst::output_cost"(const FstView&, const int32_t*, int32_t, int32_t& matched) except +
    bint native_words_lead "lvwfst::words_lead_their_ends"(const FstView&, const uint8_t*, int32_t) except +


cdef extern from "graph/hmm_factoring.h" namespace "lvwfst" nogil:
    ctypedef struct Spines:
        int32_t hmms, width, labels
        const int32_t* table
    void native_factor_hmms "lvwfst::factor_hmms"(const FstView& fst, const Spines& spines, FstBuilder& out) except +


cdef extern from "graph/hmm_expansion.h" namespace "lvwfst" nogil:
    ctypedef struct HmmShapes:
        int states
        const int32_t* columns
        const int32_t* endings
        const int32_t* last_states
        const int32_t* topologies
        const float* transitions
    void native_expand_hmms "lvwfst::expand_hmms"(const FstView& fst, const HmmShapes& hmms, FstBuilder& out) except +


cdef extern from "graph/ctc_expansion.h" namespace "lvwfst" nogil:
    void native_expand_ctc "lvwfst::expand_ctc"(const FstView& fst, int32_t blank, FstBuilder& out) except +


def lay_out(fst, int layout):
    cdef FstView view = view_of(fst)
    cdef FstBuilder out
    with nogil:
        lay_out_view(view, <Layout>layout, out)
    return take_fst(out)


def index_arcs(fst):
    index = np.empty(2 * fst.num_states + 1, np.uint32)
    native_index_arcs(view_of(fst), <uint32_t*>address(index, "u4"))
    return index


def find_epsilon_cycle(fst):
    return native_find_epsilon_cycle(view_of(fst))


def output_cost(fst, labels):
    cdef FstView view = view_of(fst)
    cdef const int32_t* first = <const int32_t*>address(labels, "i4")
    cdef int32_t count = len(labels), matched = 0
    with nogil:
        cost = native_output_cost(view, first, count, matched)
    return cost, matched


def words_lead_their_ends(fst, ends_word, int32_t last_word):
    return native_words_lead(view_of(fst), <const uint8_t*>address(ends_word, "u1"), last_word)


def factor_hmms(fst, spines, int32_t labels):
    cdef FstView view = view_of(fst)
    cdef FstBuilder out
    cdef Spines native = Spines(spines.shape[0], spines.shape[1], labels, <const int32_t*>address(spines, "i4"))
    with nogil:
        native_factor_hmms(view, native, out)
    return take_fst(out)


def expand_hmms(fst, hmms, endings, last_states, transitions):
    cdef FstView view = view_of(fst)
    cdef FstBuilder out
    cdef HmmShapes shapes = HmmShapes(
        hmms.columns.shape[1],
        <const int32_t*>address(hmms.columns, "i4"),
        <const int32_t*>address(endings, "i4"),
        <const int32_t*>address(last_states, "i4"),
        <const int32_t*>address(hmms.topologies, "i4"),
        <const float*>address(transitions, "f4"),
    )
    with nogil:
        native_expand_hmms(view, shapes, out)
    return take_fst(out)


def expand_ctc(fst, int blank):
    cdef FstView view = view_of(fst)
    cdef FstBuilder out
    with nogil:
        native_expand_ctc(view, blank, out)
    return take_fst(out)
