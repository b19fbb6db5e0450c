"""Native parts of the Sphinx front end and scorer. Each object serves one thread."""

from libc.stdint cimport int32_t, int64_t, uint32_t

from lvwfst.base._arrays cimport address
from lvwfst.base._simd cimport Kernels, kernels_named

import numpy as np


cdef extern from "acoustic/sphinx/cepstra.h" namespace "lvwfst" nogil:
    cppclass Cepstra:
        Cepstra(const float* filters, int bands, int bins, const float* transform, int count, bint denoise) except +
        void compute(const float* spectra, int frames, float* out) except +


cdef extern from "acoustic/sphinx/mixture_scorer.h" namespace "lvwfst" nogil:
    const int kFullFrameStep, kWeightShift

    cppclass SenoneGroup:
        pass

    cppclass SenoneRun:
        pass

    cppclass Mixtures:
        int codebooks, streams, senones, phones, num_groups, gaussians
        int widths[4]
        const float* parameters[4]
        const uint32_t* weights
        const SenoneGroup* groups
        const SenoneRun* runs
        const int32_t* stand_ins

    ctypedef struct ScoringBeams:
        float gaussian, senone, interpolation

    cppclass MixtureScorer:
        MixtureScorer(const Mixtures& model, const Kernels* kernels, ScoringBeams beams) except +
        int64_t score(const float* features, int frames, float* scores) except +


FULL_FRAME_STEP, WEIGHT_SHIFT = kFullFrameStep, kWeightShift


cdef class CepstrumStream:
    cdef Cepstra* native
    cdef const float[:, ::1] filters, transform

    def __cinit__(self, filters, transform, bint remove_noise):
        self.filters, self.transform = filters, transform
        bands, bins = filters.shape
        self.native = new Cepstra(&self.filters[0, 0], bands, bins, &self.transform[0, 0], len(transform), remove_noise)

    def __dealloc__(self):
        del self.native

    def compute(self, spectra):
        cdef const float[:, ::1] parts = spectra.view(np.float32)
        if parts.shape[1] != 2 * self.filters.shape[1]:
            raise ValueError("the spectra do not fit the filters")
        cepstra = np.empty((parts.shape[0], self.transform.shape[0]), np.float32)
        cdef float[:, ::1] out = cepstra
        if parts.shape[0]:
            with nogil:
                self.native.compute(&parts[0, 0], parts.shape[0], &out[0, 0])
        return cepstra


cdef Mixtures native_mixtures(mixtures) except *:
    cdef Mixtures model
    for stream, parameters in enumerate(mixtures.parameters):
        model.parameters[stream] = <const float*>address(parameters, "f4")
        model.widths[stream] = parameters.shape[2] // 2
        model.codebooks, model.gaussians = parameters.shape[0], parameters.shape[1] * parameters.shape[3]
    model.streams, model.phones = len(mixtures.parameters), mixtures.num_phones
    model.senones, model.num_groups = len(mixtures.stand_ins), len(mixtures.groups)
    model.weights = <const uint32_t*>address(mixtures.weights, "u4")
    model.groups = <const SenoneGroup*>address(mixtures.groups, "i4")
    model.runs = <const SenoneRun*>address(mixtures.runs, "i4")
    model.stand_ins = <const int32_t*>address(mixtures.stand_ins, "i4")
    return model


def score_senones(mixtures, const float[:, ::1] features, scoring):
    if features.shape[1] != sum(mixtures.widths):
        raise ValueError("the features do not fit the model")
    cdef Mixtures model = native_mixtures(mixtures)
    cdef ScoringBeams beams = ScoringBeams(scoring.gaussian_beam, scoring.senone_beam, scoring.interpolation_beam)
    scores = np.empty((features.shape[0], model.senones), np.float32)
    if not features.shape[0]:
        return scores, 0
    cdef float[:, ::1] out = scores
    cdef int64_t computed
    cdef MixtureScorer* scorer = new MixtureScorer(model, kernels_named(scoring.simd), beams)
    try:
        with nogil:
            computed = scorer.score(&features[0, 0], features.shape[0], &out[0, 0])
    finally:
        del scorer
    return scores, computed
