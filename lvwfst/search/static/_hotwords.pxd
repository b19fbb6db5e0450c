from libc.stdint cimport int32_t, uint8_t, uint64_t
from libcpp.vector cimport vector


cdef extern from "search/graph/phrase_matcher.h" namespace "lvwfst" nogil:
    ctypedef struct Boost:
        int32_t node
        float gain

    ctypedef struct Fork:
        Boost plain
        Boost betting

    const int32_t kNoNode "lvwfst::PhraseMatcher::kNoNode"

    cppclass PhraseMatcher:
        const int32_t* unit_offsets
        const int32_t* unit_steps
        const uint8_t* unit_edges
        vector[int32_t] edge_columns
        float edge_nats
        const uint8_t* is_hot
        bint labels_lead
        void add_phrase(const int32_t* begin, const int32_t* end, float bonus) except +
        void link(float head_start) except +
        float largest_share()
        const float* repayments()
        bint hears_edge(const float* costs, float least, float scale)
        bint may_go_on(int32_t node, uint64_t next_phones)
        bint is_idle(int32_t node)
        int32_t cross_idle(int32_t word, int marks)
        Boost cross_epsilon(int32_t node, int32_t word)
        Fork cross_hmm(int32_t node, int32_t word, int32_t phone, int marks, bint hears_edge)


cdef class Automaton:
    cdef PhraseMatcher matcher
    cdef object owners  # Keeps the arrays behind the pointers alive
    cdef float allowance  # About the most that one arc gains
