"""Passes memory between native code and numpy."""

from cpython.bytearray cimport PyByteArray_FromStringAndSize
from cpython.pycapsule cimport PyCapsule_Destructor, PyCapsule_GetPointer, PyCapsule_New
from libc.stdlib cimport free


cdef inline object copy_to_array(const void* data, size_t count, object dtype):
    import numpy
    dtype = numpy.dtype(dtype)
    return numpy.frombuffer(PyByteArray_FromStringAndSize(<const char*>data, count * dtype.itemsize), dtype)


cdef inline void _free_capsule(object capsule) noexcept:
    free(PyCapsule_GetPointer(capsule, NULL))


cdef inline object adopt_array(size_t count, void* data, object dtype):
    """Wraps memory from malloc, which is freed with the array."""
    import numpy, types
    if data == NULL:
        return numpy.empty(0, dtype)
    owner = types.SimpleNamespace(capsule=PyCapsule_New(data, NULL, <PyCapsule_Destructor>_free_capsule))
    size = count * numpy.dtype(dtype).itemsize
    owner.__array_interface__ = {"version": 3, "shape": (size,), "typestr": "|u1", "data": (<size_t>data, False)}
    return numpy.asarray(owner).view(dtype)


cdef inline const void* address(object array, object dtype) except? NULL:
    """Where a contiguous array of this type starts. The caller keeps the array alive."""
    if array.dtype != dtype or not array.flags.c_contiguous:
        raise ValueError(f"expected a contiguous array of {dtype}, not {array.dtype}")
    return <const void*><size_t>array.__array_interface__["data"][0]


cdef inline const void* address_or_null(object array, object dtype) except? NULL:
    if array is None:
        return NULL
    return address(array, dtype)
