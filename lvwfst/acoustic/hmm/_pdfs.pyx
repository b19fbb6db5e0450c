"""Scores frames by every pdf of a model."""

from lvwfst.acoustic.hmm._pdf_scorer cimport PdfMixtures, PdfScorer, mixtures_of
from lvwfst.base._simd cimport kernels_named

import numpy as np


def score_all(mixtures, const float[:, ::1] features, str simd):
    cdef PdfMixtures model = mixtures_of(mixtures, features.shape[1])
    scores = np.empty((features.shape[0], model.pdfs), np.float32)
    if not features.shape[0]:
        return scores
    cdef float[:, ::1] out = scores
    cdef PdfScorer* scorer = new PdfScorer(kernels_named(simd))
    try:
        with nogil:
            scorer.score_all(model, &features[0, 0], features.shape[0], &out[0, 0])
    finally:
        del scorer
    return scores
