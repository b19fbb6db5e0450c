"""Chooses among the kernels that this CPU can run."""

from lvwfst.base.problems import OptionError, option


cdef extern from "base/simd/kernels.h" namespace "lvwfst" nogil:
    const Kernels kPortableKernels
    const Kernels* avx2_kernels()
    const Kernels* avx512_kernels()


cdef const Kernels* _FASTEST_FIRST[3]
_FASTEST_FIRST[:] = [avx512_kernels(), avx2_kernels(), &kPortableKernels]


def available():
    return [_FASTEST_FIRST[i].name.decode() for i in range(3) if _FASTEST_FIRST[i]]


cdef const Kernels* kernels_named(str name) except NULL:
    for i in range(3):
        if _FASTEST_FIRST[i] and name in ("auto", _FASTEST_FIRST[i].name.decode()):
            return _FASTEST_FIRST[i]
    raise OptionError(
        f"{option('simd', name)}: this CPU cannot run that. Choose from auto, {', '.join(available())}."
    )
