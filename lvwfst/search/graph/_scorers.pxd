from libc.stdint cimport int32_t, uint32_t


cdef extern from "search/graph/word_scorers.h" namespace "lvwfst" nogil:
    ctypedef struct OutputLabels:
        uint32_t count
        int32_t last_word
        uint32_t first_backoff, num_backoffs

    cppclass WordScorers:
        bint empty()
        bint changes_costs()


cdef class WordScorer:
    # Gives one thread's search graph a native scorer of its own. This object must outlive that.
    cdef add_to(self, WordScorers* scorers, OutputLabels labels)
