"""Converts between `lvwfst.formats.fst.arrays.Fst` and its native forms."""

from libc.stdint cimport int32_t, uint32_t

from lvwfst.base._arrays cimport address, adopt_array


cdef extern from "formats/fst/fst.h" namespace "lvwfst" nogil:
    cppclass Buffer[T]:
        size_t size()
        T& operator[](size_t at)
        void push_back(const T& value) except +
        void resize(size_t size) except +
        T* release()

    ctypedef struct Arc:
        int32_t ilabel
        int32_t olabel
        float weight
        int32_t next

    ctypedef struct FstView:
        int32_t start
        int32_t num_states
        const uint32_t* offsets
        const Arc* arcs
        const float* finals

    cppclass FstBuilder:
        Buffer[uint32_t] offsets
        Buffer[Arc] arcs
        Buffer[float] finals
        void finish_state(float final) except +


cdef inline FstView view_of(object fst) except *:
    from lvwfst.formats.fst.arrays import ARC
    return FstView(
        fst.start,
        fst.num_states,
        <const uint32_t*>address(fst.offsets, "u4"),
        <const Arc*>address(fst.arcs, ARC),
        <const float*>address(fst.finals, "f4"),
    )


cdef inline object take_fst(FstBuilder& built):
    from lvwfst.formats.fst.arrays import ARC, Fst
    cdef size_t states = built.finals.size(), arcs = built.arcs.size()
    return Fst(
        0,
        adopt_array(states + 1, built.offsets.release(), "u4"),
        adopt_array(arcs, built.arcs.release(), ARC),
        adopt_array(states, built.finals.release(), "f4"),
    )
