"""The body of OpenFst's vector format: each state's final weight, its number of arcs, and those arcs."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint32_t
from libc.string cimport memcpy

from lvwfst.formats.fst._fst cimport Arc, FstBuilder, FstView, take_fst, view_of

cdef enum:
    STATE_BYTES = 12


# The const format lists these, and then all arcs.
cdef struct ConstState:
    float final
    uint32_t first, count, input_epsilons, output_epsilons


def pack_states(fst, int first, int end):
    cdef FstView view = view_of(fst)
    if not 0 <= first <= end <= view.num_states:
        raise ValueError("the states are out of range")
    cdef int64_t count = view.offsets[end] - view.offsets[first]
    packed = PyBytes_FromStringAndSize(NULL, <int64_t>(end - first) * STATE_BYTES + count * sizeof(Arc))
    cdef char* out = PyBytes_AS_STRING(packed)
    cdef int state
    for state in range(first, end):
        count = view.offsets[state + 1] - view.offsets[state]
        memcpy(out, &view.finals[state], 4)
        memcpy(out + 4, &count, 8)
        memcpy(out + STATE_BYTES, view.arcs + view.offsets[state], count * sizeof(Arc))
        out += STATE_BYTES + count * sizeof(Arc)
    return packed


def pack_const_states(fst, int first, int end):
    cdef FstView view = view_of(fst)
    if not 0 <= first <= end <= view.num_states:
        raise ValueError("the states are out of range")
    packed = PyBytes_FromStringAndSize(NULL, <int64_t>(end - first) * sizeof(ConstState))
    cdef ConstState own
    cdef int state
    cdef uint32_t at
    for state in range(first, end):
        own = ConstState(view.finals[state], view.offsets[state], view.offsets[state + 1] - view.offsets[state], 0, 0)
        for at in range(view.offsets[state], view.offsets[state + 1]):
            own.input_epsilons += view.arcs[at].ilabel == 0
            own.output_epsilons += view.arcs[at].olabel == 0
        memcpy(PyBytes_AS_STRING(packed) + <int64_t>(state - first) * sizeof(own), &own, sizeof(own))
    return packed


def unpack_states(const unsigned char[::1] data, int64_t states):
    cdef FstBuilder built
    cdef int64_t position = 0, size = data.shape[0], count = 0
    cdef size_t before
    cdef float final = 0
    while (position < size) if states < 0 else (<int64_t>built.finals.size() < states):
        if size - position < STATE_BYTES:
            return None
        memcpy(&final, &data[position], 4)
        memcpy(&count, &data[position + 4], 8)
        position += STATE_BYTES
        if not 0 <= count <= (size - position) // <int64_t>sizeof(Arc):
            return None
        if count:
            before = built.arcs.size()
            built.arcs.resize(before + count)
            memcpy(&built.arcs[before], &data[position], count * sizeof(Arc))
            position += count * sizeof(Arc)
        built.finish_state(final)
    return take_fst(built)
