from libc.stdint cimport int32_t, uint8_t


cdef extern from "search/phrase_matcher.h" namespace "lvwfst" nogil:
    ctypedef struct Boost:
        int32_t node
        float gain

    cppclass PhraseMatcher:
        const int32_t* unit_offsets
        const int32_t* unit_steps
        const uint8_t* is_hot
        bint labels_lead
        void add_phrase(const int32_t* begin, const int32_t* end, float bonus) except +
        void link() except +
        float largest_share()
        float credit(int32_t node)
        Boost cross_epsilon(int32_t node, int32_t word)
        Boost cross_hmm(int32_t node, int32_t word, int32_t phone, int marks)


cdef class Automaton:
    cdef PhraseMatcher matcher
    cdef object owners  # Keeps the arrays behind the pointers alive
    cdef float allowance  # About the most that one arc gains
