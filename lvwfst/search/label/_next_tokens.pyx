"""Scores a generative model's next token by a graph. csrc/search/label/next_tokens.h is the native side."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.vector cimport vector

from lvwfst.base._arrays cimport address
from lvwfst.search.label._reader cimport NativeReader, TextReader


cdef extern from "search/label/next_tokens.h" namespace "lvwfst" nogil:
    ctypedef struct NextTokenSettings:
        int32_t prompt_end, text_end, no_timestamps
        float acoustic_scale
        bint is_closed, has_lm, has_slots

    cppclass Native "lvwfst::NextTokens":
        Native(NativeReader& reader, vector[uint8_t] is_pause, vector[int32_t] specials, NextTokenSettings) except +
        size_t num_tokens()
        void rescore(const int64_t* tokens, size_t rows, size_t length, float* scores) except +


@cython.auto_pickle(False)
cdef class NextTokens:
    cdef Native* native
    cdef TextReader reader

    def __init__(self, TextReader reader not None, bytes is_pause, specials, **settings):
        self.reader = reader
        self.native = new Native(reader.native[0], is_pause, specials, settings)

    def __dealloc__(self):
        del self.native

    def rescore(self, tokens, scores):
        if tokens.ndim != 2 or scores.shape != (len(tokens), self.native.num_tokens()):
            raise ValueError("expected a row of scores for each row of tokens")
        cdef const int64_t* written = <const int64_t*>address(tokens, "i8")
        self.native.rescore(written, len(tokens), tokens.shape[1], <float*>address(scores, "f4"))
