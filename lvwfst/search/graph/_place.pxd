from libc.stdint cimport int32_t


cdef extern from "search/graph/place.h" namespace "lvwfst" nogil:
    const int32_t kLastPlainAside

    ctypedef struct Place:
        int32_t label
        int32_t state
        int32_t context
        int32_t aside
