"""Encodes the successor tree of every history."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector

from lvwfst.base._arrays cimport address, adopt_array
from lvwfst.formats.fst._fst cimport Buffer

import numpy as np


cdef extern from "search/tree/successor_records.h" namespace "lvwfst" nogil:
    ctypedef struct SuccessorRecord:
        pass

    ctypedef struct WeightedSpelling:
        int32_t spelling
        float cost

    cppclass SuccessorEncoder:
        SuccessorEncoder(const int32_t*, const int32_t*, const int32_t*, Buffer[SuccessorRecord]& out)
        void encode(vector[WeightedSpelling]& words) except +


RECORD = np.dtype([("spelling", "i4"), ("depth", "i4"), ("factor", "f4")])


def encode_successors(lm, const int32_t[::1] firsts, offsets, symbols, ranks):
    cdef const int32_t[::1] children = lm.children
    cdef const int32_t[::1] words = lm.words
    cdef const float[::1] costs = lm.costs
    cdef Buffer[SuccessorRecord] records
    cdef vector[WeightedSpelling] listed
    cdef int32_t history, node, spelling
    ends = np.zeros(children.shape[0], np.int64)
    cdef int64_t[::1] end = ends
    cdef SuccessorEncoder* encoder = new SuccessorEncoder(
        <const int32_t*>address(offsets, "i4"),
        <const int32_t*>address(symbols, "i4"),
        <const int32_t*>address(ranks, "i4"),
        records,
    )
    try:
        with nogil:
            for history in range(children.shape[0] - 1):
                listed.clear()
                for node in range(children[history], children[history + 1]):
                    for spelling in range(firsts[words[node] + 1], firsts[words[node] + 2]):
                        if costs[node] < INFINITY:
                            listed.push_back(WeightedSpelling(spelling, costs[node]))
                encoder.encode(listed)
                end[history + 1] = records.size()
    finally:
        del encoder
    return adopt_array(ends[len(ends) - 1], records.release(), RECORD), ends
