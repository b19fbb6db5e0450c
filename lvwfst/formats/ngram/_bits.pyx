"""Packs and unpacks the bits of binary LMs."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from lvwfst.base._arrays cimport copy_to_array
from lvwfst.base._bit_field cimport BitField, field_of

import numpy as np


cdef extern from "base/bit_field.h" namespace "lvwfst" nogil:
    void pack_bits(const uint32_t* values, size_t count, int width, uint8_t* out)


cdef extern from "base/murmur_hash.h" namespace "lvwfst" nogil:
    uint64_t murmur_hash(const char* text, size_t size)


cdef extern from "base/id_map.h" namespace "lvwfst" nogil:
    cppclass IdMap:
        int32_t find(uint64_t key)
        void add(uint64_t key, int32_t id) except +


def read_field(field, const int64_t[::1] rows):
    cdef BitField native = field_of(field)
    cdef uint64_t count = len(field)
    cdef Py_ssize_t at
    values = np.empty(rows.shape[0], np.int64)
    cdef int64_t[::1] out = values
    for at in range(rows.shape[0]):
        if <uint64_t>rows[at] >= count:
            raise IndexError("a row is out of range")
        out[at] = native[rows[at]]
    return values


def packed(const uint32_t[::1] values, int width):
    size = (values.shape[0] * width + 7) // 8
    data = np.zeros(size + 8, np.uint8)
    cdef uint8_t[::1] out = data
    if values.shape[0]:
        pack_bits(&values[0], values.shape[0], width, &out[0])
    return data[:size]


def word_hashes(list words):
    return np.array([murmur_hash(<bytes?>word, len(word)) for word in words], np.uint64)


cdef class Codebook:
    cdef IdMap codes
    cdef vector[uint32_t] entries

    def __len__(self):
        return self.entries.size()

    def encode(self, const uint32_t[::1] values):
        cdef Py_ssize_t at
        cdef int32_t code
        found = np.empty(values.shape[0], np.uint32)
        cdef uint32_t[::1] out = found
        for at in range(values.shape[0]):
            code = self.codes.find(values[at])
            if code < 0:
                code = self.entries.size()
                self.codes.add(values[at], code)
                self.entries.push_back(values[at])
            out[at] = code
        return found

    def values(self):
        return copy_to_array(self.entries.data(), self.entries.size(), "u4")
