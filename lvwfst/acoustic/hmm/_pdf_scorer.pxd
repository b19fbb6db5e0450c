"""The native form of `lvwfst.acoustic.hmm.pdf_mixtures.PdfMixtures`."""

from libc.stdint cimport int32_t

from lvwfst.base._arrays cimport address
from lvwfst.base._simd cimport Kernels


cdef extern from "acoustic/hmm/pdf_scorer.h" namespace "lvwfst" nogil:
    enum:
        kLanes

    ctypedef struct PdfMixtures:
        int pdfs, dimensions
        const int32_t* firsts
        const float* constants
        const float* parameters

    cppclass PdfScorer:
        PdfScorer(const Kernels* kernels) except +
        void score_all(const PdfMixtures& model, const float* features, size_t frames, float* scores) except +


cdef inline PdfMixtures mixtures_of(object mixtures, int dimensions) except *:
    if dimensions != mixtures.dimensions:
        raise ValueError("the features do not fit the model")
    return PdfMixtures(
        mixtures.num_pdfs,
        dimensions,
        <const int32_t*>address(mixtures.firsts, "i4"),
        <const float*>address(mixtures.constants, "f4"),
        <const float*>address(mixtures.parameters, "f4"),
    )
