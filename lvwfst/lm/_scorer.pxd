from libc.stdint cimport int32_t


cdef extern from "lm/scorer.h" namespace "lvwfst" nogil:
    enum:
        kMaxOrder, kNoCell

    cppclass NgramScorer:
        int cells()
        float step(const int32_t* history, int32_t word, int32_t* next, int& matched)


cdef class Scorer:
    cdef NgramScorer* native
    cdef object owner  # Keeps the memory behind the pointers alive
    cdef int32_t num_words
