"""Drives csrc/lm/run_merger.h."""

from libc.stdint cimport int32_t, int64_t
from libcpp.algorithm cimport lexicographical_compare
from libcpp.vector cimport vector

from lvwfst.base._arrays cimport address, copy_to_array

import numpy as np


cdef extern from "lm/run_merger.h" namespace "lvwfst" nogil:
    ctypedef struct LevelNode:
        pass

    cppclass RunMerger:
        vector[LevelNode]* nodes
        int64_t* counts
        int64_t repeats, missing_prefixes
        void feed(int32_t number, const int32_t* rows, size_t count, int width, bint fills_gaps) except +
        int32_t merge() except +


NODE = np.dtype("i4, f4, f4, i4")


def is_sorted(const int32_t[:, ::1] rows):
    cdef Py_ssize_t at, order = rows.shape[1] - 2
    for at in range(1, rows.shape[0]):
        if lexicographical_compare(&rows[at, 0], &rows[at, order], &rows[at - 1, 0], &rows[at - 1, order]):
            return False
    return True


cdef object feed(RunMerger& merger, runs, int32_t number):
    """Returns the run's next rows, which the caller keeps alive."""
    rows = next(runs[number], None)
    if rows is not None:
        merger.feed(number, <const int32_t*>address(rows, "i4"), len(rows), rows.shape[1], number == len(runs) - 1)
    return rows


cdef move_nodes(vector[LevelNode]& nodes, columns):
    block = copy_to_array(nodes.data(), nodes.size(), NODE)
    nodes.clear()
    for column, field in zip(columns, NODE.names):
        column.append(block[field].copy())


def merge_runs(runs, levels, size_t block_rows):
    cdef RunMerger merger
    rows = [feed(merger, runs, number) for number in range(len(runs))]
    while (number := merger.merge()) >= 0:
        rows[number] = feed(merger, runs, number)
        for depth, columns in enumerate(levels):
            if merger.nodes[depth].size() >= block_rows:
                move_nodes(merger.nodes[depth], columns)
    for depth, columns in enumerate(levels):
        move_nodes(merger.nodes[depth], columns)
        if depth < len(levels) - 1:
            columns[3].append(np.array([merger.counts[depth + 1]]).astype(np.int32))
    return merger.repeats, merger.missing_prefixes
