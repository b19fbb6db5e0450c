"""Native algorithms over transducers whose indices have been checked."""

from libc.stdint cimport int32_t, uint8_t, uint32_t
from libcpp.memory cimport unique_ptr
from libcpp.vector cimport vector

from lvwfst.base._arrays cimport address, copy_to_array
from lvwfst.lm._backoff cimport BackoffCheck, listed_words_of
from lvwfst.formats.fst._fst cimport Arc, FstBuilder, FstView, take_fst, view_of
from lvwfst.acoustic.hmm._transitions cimport TransitionTable, table_of

import numpy as np


cdef extern from "graph/layout.h" namespace "lvwfst" nogil:
    enum Layout:
        pass
    void native_lay_out "lvwfst::lay_out"(const FstView& fst, Layout layout, FstBuilder& out) except +
    void native_index_arcs "lvwfst::index_arcs"(const FstView& fst, uint32_t* index)


cdef extern from "graph/paths.h" namespace "lvwfst" nogil:
    int32_t native_find_epsilon_cycle "lvwfst::find_epsilon_cycle"(const FstView& fst) except +
    double native_output_cost "lvwfst::output_cost"(
        const FstView&, const int32_t* labels, int32_t count, BackoffCheck*, int32_t& matched
    ) except +
    bint native_words_lead "lvwfst::words_lead_their_ends"(const FstView&, const uint8_t*, int32_t) except +


cdef extern from "graph/hmm_factoring.h" namespace "lvwfst" nogil:
    void native_factor_hmms "lvwfst::factor_hmms"(const FstView&, const int32_t*, int, int, int, FstBuilder&) except +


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


cdef extern from "graph/transition_id_expansion.h" namespace "lvwfst" nogil:
    void native_expand_ids "lvwfst::expand_transition_ids"(
        const FstView&, const TransitionTable&, const int32_t*, size_t, const int32_t*, const float*, FstBuilder&
    ) except +


cdef extern from "graph/frame_factoring.h" namespace "lvwfst" nogil:
    ctypedef struct StepRules:
        const int32_t* owners
        const uint8_t* continues
        int32_t most_steps
        bint knows_phones

    ctypedef struct StepNode:
        pass

    cppclass FrameFactoring:
        vector[StepNode] nodes
        vector[int32_t] last_nodes
        void run(const FstView& fst, const StepRules& rules, size_t most_arcs, FstBuilder& out) except +


cdef extern from "graph/cyclic_hmms.h" namespace "lvwfst" nogil:
    const float kResolution "lvwfst::TangleFolding::kResolution"

    ctypedef struct TangleLabel:
        pass

    cppclass TangleFolding:
        vector[int32_t] tables
        void run(const FstView& fst, Arc* arcs, const TangleLabel* labels, int32_t count, int32_t width) except +


cdef extern from "graph/late_labels.h" namespace "lvwfst" nogil:
    void native_pull_labels "lvwfst::pull_late_labels"(const FstView&, const uint8_t* ends_word, FstBuilder&) except +


def lay_out(fst, int layout):
    cdef FstView view = view_of(fst)
    cdef FstBuilder out
    with nogil:
        native_lay_out(view, <Layout>layout, out)
    return take_fst(out)


def index_arcs(fst):
    index = np.empty(2 * fst.num_states + 1, np.uint32)
    native_index_arcs(view_of(fst), <uint32_t*>address(index, "u4"))
    return index


def find_epsilon_cycle(fst):
    return native_find_epsilon_cycle(view_of(fst))


def output_cost(fst, labels, listed=None):
    cdef FstView view = view_of(fst)
    cdef const int32_t* first = <const int32_t*>address(labels, "i4")
    cdef int32_t count = len(labels), matched = 0
    cdef unique_ptr[BackoffCheck] backoff
    if listed is not None:
        backoff.reset(new BackoffCheck(listed_words_of(listed)))
    with nogil:
        cost = native_output_cost(view, first, count, backoff.get(), matched)
    return cost, matched


def words_lead_their_ends(fst, ends_word, int32_t last_word):
    return native_words_lead(view_of(fst), <const uint8_t*>address(ends_word, "u1"), last_word)


def factor_hmms(fst, const int32_t[:, ::1] spines, int32_t labels):
    cdef FstView view = view_of(fst)
    cdef FstBuilder out
    with nogil:
        native_factor_hmms(view, &spines[0, 0], spines.shape[0], spines.shape[1], labels, out)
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


def expand_transition_ids(fst, table, int32_t[:, ::1] endings, const int32_t[::1] numbers, const float[::1] costs):
    cdef FstView view = view_of(fst)
    cdef FstBuilder out
    cdef TransitionTable native = table_of(table)
    with nogil:
        native_expand_ids(view, native, &endings[0, 0], endings.shape[0], &numbers[0], &costs[0], out)
    return take_fst(out)


def factor_frames(fst, owners, continues, int32_t most_steps, bint knows_phones, size_t most_arcs):
    cdef FstView view = view_of(fst)
    cdef FstBuilder out
    cdef FrameFactoring factoring
    cdef StepRules rules = StepRules(
        <const int32_t*>address(owners, "i4"), <const uint8_t*>address(continues, "u1"), most_steps, knows_phones
    )
    with nogil:
        factoring.run(view, rules, most_arcs, out)
    nodes = copy_to_array(factoring.nodes.data(), 4 * factoring.nodes.size(), "i4").reshape(-1, 4)
    return take_fst(out), nodes, copy_to_array(factoring.last_nodes.data(), factoring.last_nodes.size(), "i4")


def fold_tangles(fst, facts, has_loops, int32_t width):
    cdef FstView view = view_of(fst)
    cdef TangleFolding folding
    cdef int32_t[:, ::1] labels = np.ascontiguousarray(np.vstack([facts, has_loops]).T)
    with nogil:
        folding.run(view, <Arc*>view.arcs, <TangleLabel*>&labels[0, 0], labels.shape[0], width)
    tables = copy_to_array(folding.tables.data(), folding.tables.size(), "i4").reshape(-1, width, width + 1, 2)
    return tables[..., 0], tables[..., 1] * np.float32(kResolution)


def pull_late_labels(fst, const uint8_t[::1] ends_word):
    cdef FstView view = view_of(fst)
    cdef FstBuilder out
    with nogil:
        native_pull_labels(view, &ends_word[0], out)
    return take_fst(out)
