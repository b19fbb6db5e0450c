from libc.stdint cimport int32_t, uint8_t
from libcpp.vector cimport vector


cdef extern from "search/graph/phrase_matcher.h" namespace "lvwfst" nogil:
    cppclass PhraseMatcher:
        const int32_t* unit_offsets
        const int32_t* unit_steps
        const uint8_t* unit_edges
        vector[int32_t] edge_columns
        float edge_nats
        const uint8_t* is_hot
        bint steps_are_words, labels_lead
        void add_phrase(const int32_t* begin, const int32_t* end, float bonus) except +
        void link(float head_start) except +
        float largest_share()
        bint hears_edge(const float* costs, float least, float scale)


cdef class Automaton:
    cdef PhraseMatcher matcher
    cdef object owners  # Keeps the arrays behind the pointers alive
    cdef float allowance  # About the most that one arc gains
