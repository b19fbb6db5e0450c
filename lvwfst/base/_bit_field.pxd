"""The native view of `lvwfst.formats.ngram.columns.BitField`."""

from libc.stdint cimport uint8_t, uint64_t

from lvwfst.base._arrays cimport address


cdef extern from "base/bit_field.h" namespace "lvwfst" nogil:
    cppclass BitField:
        const uint8_t* data
        uint64_t first_bit, stride, width
        uint64_t operator[](uint64_t at)


cdef inline BitField field_of(object field) except *:
    cdef BitField native
    native.data = <const uint8_t*>address(field.data, "u1")
    native.first_bit, native.stride, native.width = field.first_bit, field.stride, field.width
    return native
