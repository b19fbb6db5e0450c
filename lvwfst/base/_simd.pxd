cdef extern from "base/simd/kernels.h" namespace "lvwfst" nogil:
    ctypedef struct Kernels:
        const char* name


cdef const Kernels* kernels_named(str name) except NULL
