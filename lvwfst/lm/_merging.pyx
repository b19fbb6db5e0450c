"""Drives csrc/lm/run_merger.h."""

from libc.stdint cimport int32_t, int64_t, uint32_t
from libcpp.vector cimport vector

from lvwfst.base._arrays cimport copy_to_array

import numpy as np


cdef extern from "lm/run_merger.h" namespace "lvwfst" nogil:
    void sort_rows(const int32_t* rows, size_t count, int order, int word_bits, uint32_t* places) except +

    cppclass LevelBlock:
        vector[int32_t] words, children
        vector[float] costs, backoffs

    cppclass RunMerger:
        RunMerger(int file, int order) except +
        void add_run(int64_t offset, int64_t count, int order, int64_t buffer_rows) except +
        int64_t merge(int64_t most) except +
        vector[LevelBlock] blocks
        vector[int64_t] counts
        int64_t repeats, missing_prefixes


def sorted_places(const int32_t[:, ::1] rows, int num_words):
    places = np.empty(rows.shape[0], np.uint32)
    cdef uint32_t[::1] out = places
    cdef int word_bits = max(int(num_words).bit_length(), 1)
    if rows.shape[0]:
        with nogil:
            sort_rows(&rows[0, 0], rows.shape[0], rows.shape[1] - 2, word_bits, &out[0])
    return places


cdef class Merger:
    cdef RunMerger* native

    def __cinit__(self, int file, int order):
        self.native = new RunMerger(file, order)

    def __dealloc__(self):
        del self.native

    def add_run(self, int64_t offset, int64_t count, int order, int64_t buffer_rows):
        self.native.add_run(offset, count, order, buffer_rows)

    def merge(self, int64_t most):
        with nogil:
            most = self.native.merge(most)
        return most

    def block(self, size_t depth):
        cdef LevelBlock* block = &self.native.blocks.at(depth)
        cdef size_t size = block.words.size()
        return (
            copy_to_array(block.words.data(), size, "i4"),
            copy_to_array(block.costs.data(), size, "f4"),
            copy_to_array(block.backoffs.data(), size, "f4"),
            copy_to_array(block.children.data(), size, "i4"),
        )

    @property
    def counts(self):
        return self.native.counts

    @property
    def repeats(self):
        return self.native.repeats

    @property
    def missing_prefixes(self):
        return self.native.missing_prefixes
