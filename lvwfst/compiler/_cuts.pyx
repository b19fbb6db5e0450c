"""Drives csrc/compiler/cuts.h."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int8_t, int32_t, uint8_t
from libcpp cimport bool
from libcpp.vector cimport vector

from lvwfst.base._arrays cimport address, address_or_null, copy_to_array
from lvwfst.formats.fst._fst cimport FstBuilder, FstView, take_fst, view_of


cdef extern from "compiler/cuts.h" namespace "lvwfst" nogil:
    enum Layout:
        pass

    ctypedef struct Numbering:
        vector[int32_t] new_ids
        int32_t reached

    ctypedef struct Watch:
        bool (*may_continue)(void*) except False nogil
        void* owner

    ctypedef struct CutLabels:
        int32_t num_tokens
        const int32_t* units
        const uint8_t* places
        bint spaces_are_fillers
        const int8_t* needs
        const uint8_t* lacks_space

    cppclass PieceTree:
        void add(int32_t token, const uint8_t* text, size_t size) except +

    Numbering cut_into_pieces(
        const FstView&, const PieceTree&, const CutLabels&, const vector[int32_t]& others, Layout, Watch, FstBuilder&
    ) except +


cdef bool may_continue(void* check) except False with gil:
    """What this raises is still pending when the native code has stopped."""
    PyErr_CheckSignals()
    (<object>check)()
    return True


cdef class Pieces:
    cdef PieceTree tree
    cdef int32_t num_tokens
    cdef bint spaces_are_fillers

    def __cinit__(self, texts, bint spaces_are_fillers):
        cdef bytes text
        self.num_tokens = len(texts)
        self.spaces_are_fillers = spaces_are_fillers
        for token, text in enumerate(texts):
            if text:
                self.tree.add(token, text, len(text))

    def cut(self, fst, hmms, spacing, vector[int32_t] others, int layout, check):
        cdef FstView letters = view_of(fst)
        cdef CutLabels labels = CutLabels(
            self.num_tokens,
            <const int32_t*>address(hmms.phones, "i4"),
            <const uint8_t*>address(hmms.marks, "u1"),
            self.spaces_are_fillers,
            <const int8_t*>address_or_null(spacing and spacing.needs, "i1"),
            <const uint8_t*>address_or_null(spacing and spacing.lacks_space, "?"),
        )
        cdef Watch watch = Watch(may_continue, <void*>check)
        cdef FstBuilder out
        cdef Numbering numbering
        with nogil:
            numbering = cut_into_pieces(letters, self.tree, labels, others, <Layout>layout, watch, out)
        return take_fst(out), copy_to_array(numbering.new_ids.data(), numbering.new_ids.size(), "i4"), numbering.reached
