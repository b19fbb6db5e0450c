"""Native parts of the Sphinx front end and scorer. Each object serves one thread."""

from libc.stdint cimport int32_t, int64_t

from lvwfst._simd cimport Kernels, kernels_named

import numpy as np


cdef extern from "cepstra.h" namespace "lvwfst" nogil:
    cppclass Cepstra:
        Cepstra(const float* filters, int bands, int bins, const float* transform, int count, bint denoise) except +
        void compute(const float* spectra, int frames, float* out) except +


cdef extern from "mixture_scorer.h" namespace "lvwfst" nogil:
    cppclass SenoneGroup:
        pass

    cppclass Mixtures:
        int codebooks, streams, senones, phones, num_groups, gaussians
        int widths[4]
        const float* parameters[4]
        const float* weights
        const SenoneGroup* groups
        const int32_t* stand_ins

    cppclass MixtureScorer:
        MixtureScorer(const Mixtures& model, const Kernels* kernels, float gaussian_beam, float senone_beam) except +
        void score(const float* features, int frames, float* scores) except +
        int64_t senones_computed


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


cdef class Scorer:
    cdef MixtureScorer* native
    cdef object mixtures  # Keeps the arrays alive
    cdef int dimensions, senones

    def __cinit__(self, mixtures, str simd, float gaussian_beam, float senone_beam):
        cdef Mixtures model
        cdef const float[:, :, :, ::1] parameters
        cdef const float[::1] weights = mixtures.weights
        cdef const int32_t[:, ::1] groups = mixtures.groups
        cdef const int32_t[::1] stand_ins = mixtures.stand_ins
        for stream, parameters in enumerate(mixtures.parameters):
            model.parameters[stream] = &parameters[0, 0, 0, 0]
            model.widths[stream] = parameters.shape[2] // 2
            model.codebooks, model.gaussians = parameters.shape[0], parameters.shape[1] * parameters.shape[3]
            self.dimensions += model.widths[stream]
        model.streams, model.phones = len(mixtures.parameters), mixtures.num_phones
        model.weights, model.stand_ins = &weights[0], &stand_ins[0]
        model.groups, model.num_groups = <const SenoneGroup*>&groups[0, 0], groups.shape[0]
        model.senones = self.senones = stand_ins.shape[0]
        self.mixtures = mixtures
        self.native = new MixtureScorer(model, kernels_named(simd), gaussian_beam, senone_beam)

    def __dealloc__(self):
        del self.native

    @property
    def senones_computed(self):
        return self.native.senones_computed

    def score(self, const float[:, ::1] features):
        if features.shape[1] != self.dimensions:
            raise ValueError("the features do not fit the model")
        scores = np.empty((features.shape[0], self.senones), np.float32)
        cdef float[:, ::1] out = scores
        if features.shape[0]:
            with nogil:
                self.native.score(&features[0, 0], features.shape[0], &out[0, 0])
        return scores
