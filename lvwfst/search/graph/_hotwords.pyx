"""Builds the automaton of a list of hotwords. csrc/search/graph/phrase_matcher.h has the method."""

cimport cython

from lvwfst.base._arrays cimport address

import numpy as np


cdef extern from "search/graph/phrase_strings.h" namespace "lvwfst" nogil:
    cpdef enum:
        MOST_VARIANTS "lvwfst::PhraseStrings::kMostVariants"


cdef extern from "search/graph/token_counter.h" namespace "lvwfst" nogil:
    cppclass NativeCounter "lvwfst::TokenCounter":
        NativeCounter(Steps texts, int space_tokens) except +
        void count(Steps words, int32_t* counts) except +
        vector[int32_t] unwritten(Steps words) except +


cdef bytes as_list(words):
    """In the form that csrc/search/graph/steps.h describes."""
    return "\n".join([*words, ""]).encode("utf-32-le")


cdef Steps view(bytes steps):
    return Steps(<const Step*><const char*>steps, len(steps) // sizeof(Step))


@cython.auto_pickle(False)
cdef class UnitSteps:
    cdef NativeUnits native

    def __init__(self, steps, *, edges=(), edge_columns=(), edge_nats=0, are_words=False, labels_lead=False):
        listed = as_list(steps)
        self.native.add_each(view(listed))
        self.native.edges = edges or bytes(len(steps))
        self.native.edge_columns = edge_columns
        self.native.edge_nats = edge_nats
        self.native.are_text = bool(edges)
        self.native.are_words = are_words
        self.native.labels_lead = labels_lead


@cython.auto_pickle(False)
cdef class TokenCounter:
    cdef NativeCounter* native

    def __cinit__(self, texts, int space_tokens):
        listed = as_list(texts)
        self.native = new NativeCounter(view(listed), space_tokens)

    def __dealloc__(self):
        del self.native

    def count(self, words):
        listed = as_list(words)
        counts = np.zeros(len(words), np.int32)
        cdef int32_t[::1] filled = counts
        if len(words):
            self.native.count(view(listed), &filled[0])
        return counts

    def unwritten(self, words):
        listed = as_list(words)
        return self.native.unwritten(view(listed))


@cython.auto_pickle(False)
cdef class VocabularySteps:
    cdef NativeVocabulary* native

    def __cinit__(self, UnitSteps units not None, lexicon):
        self.native = new NativeVocabulary(
            units.native,
            len(lexicon.words),
            <const int32_t*>address(lexicon.words, "i4"),
            <const int32_t*>address(lexicon.offsets, "i4"),
            <const int32_t*>address(lexicon.phones, "i4"),
        )

    def __dealloc__(self):
        del self.native

    def labels_unlike(self, words):
        listed = as_list(words)
        return self.native.labels_unlike(view(listed))


@cython.auto_pickle(False)
cdef class Automaton:
    def __cinit__(
        self,
        UnitSteps units not None,
        words,
        const double[::1] bonuses,
        const int32_t[::1] sizes,
        VocabularySteps vocabulary,
        uint8_t[::1] is_hot,
        float head_start,
    ):
        self.owners = units, is_hot
        listed = as_list(words)
        cdef NativeVocabulary* longer = <NativeVocabulary*>NULL if vocabulary is None else vocabulary.native
        cdef uint8_t* hot_labels = <uint8_t*>NULL if is_hot is None else &is_hot[0]
        cdef PhraseStrings* said = new PhraseStrings(view(listed), &bonuses[0], &sizes[0], sizes.shape[0], longer)
        try:
            self.matcher = new PhraseMatcher(said[0], units.native, hot_labels, head_start)
            if hot_labels:
                for label in said.longer_labels:
                    hot_labels[label] = True
        finally:
            del said

    def __dealloc__(self):
        del self.matcher
