"""The native form of `lvwfst.acoustic.hmm.transitions.TransitionTable`."""

from libc.stdint cimport int32_t

from lvwfst.base._arrays cimport address


cdef extern from "acoustic/hmm/transition_table.h" namespace "lvwfst" nogil:
    ctypedef struct TransitionTable:
        int32_t width
        const int32_t* states
        const int32_t* ids
        const float* costs
        const int32_t* pdfs


cdef inline TransitionTable table_of(object table) except *:
    return TransitionTable(
        table.states.shape[1],
        <const int32_t*>address(table.states, "i4"),
        <const int32_t*>address(table.ids, "i4"),
        <const float*>address(table.costs, "f4"),
        <const int32_t*>address(table.pdfs, "i4"),
    )
