"""The native check of a path's back-off. csrc/lm/exact_backoff.h has the method."""

from libc.stdint cimport int32_t, int64_t, uint32_t

from lvwfst.base._arrays cimport address


cdef extern from "lm/exact_backoff.h" namespace "lvwfst" nogil:
    const int32_t kBarred "lvwfst::BackoffCheck::kBarred"

    ctypedef struct ListedWords:
        const int64_t* starts
        const int32_t* words
        const int32_t* children
        const int32_t* suffixes
        int32_t order
        uint32_t num_nodes, num_histories

    cppclass BackoffCheck:
        BackoffCheck(const ListedWords& lm) except +


cdef inline ListedWords listed_words_of(object listed) except *:
    """From a `ListedWords` of lvwfst/graph/backoff.py, which must outlive it."""
    cdef ListedWords lm
    lm.starts = <const int64_t*>address(listed.starts, "i8")
    lm.words = <const int32_t*>address(listed.words, "i4")
    lm.children = <const int32_t*>address(listed.children, "i4")
    lm.suffixes = <const int32_t*>address(listed.suffixes, "i4")
    lm.order = len(listed.starts) - 2
    lm.num_nodes = len(listed.words)
    lm.num_histories = len(listed.suffixes)
    return lm
