"""Builds the automaton of a list of hotwords. csrc/search/graph/phrase_matcher.h has the method."""

cimport cython
from cython.operator cimport dereference

from lvwfst.base._arrays cimport address

import numpy as np


cdef extern from "search/graph/phrase_trie.h" namespace "lvwfst" nogil:
    cpdef enum:
        MOST_VARIANTS "lvwfst::PhraseStrings::kMostVariants"

    ctypedef struct Bonus

    cppclass NativeVocabulary "lvwfst::VocabularySteps":
        NativeVocabulary(const NativeUnits&, size_t, const int32_t*, const int32_t*, const int32_t*) except +
        vector[int32_t] labels_unlike(Steps words) except +

    cppclass PhraseStrings:
        PhraseStrings(Steps words, const int32_t* sizes, size_t count, const NativeVocabulary*) except +
        vector[int32_t] longer_labels

    NativeTrie* new_trie "new lvwfst::PhraseTrie"(const PhraseStrings& said, const Bonus* bonuses) except +


cdef extern from "search/graph/token_counter.h" namespace "lvwfst" nogil:
    cppclass NativeCounter "lvwfst::TokenCounter":
        NativeCounter(Steps texts, int space_tokens) except +
        void count(Steps words, int32_t* counts) except +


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
        self.native.steps.add_each(view(listed))
        self.native.most_steps = max(map(len, steps))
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
cdef class PhraseTrie:
    cdef NativeTrie* native
    cdef UnitSteps units
    cdef uint8_t[::1] is_hot

    def __cinit__(
        self,
        UnitSteps units not None,
        words,
        const int32_t[::1] sizes,
        const float[:, ::1] bonuses,
        VocabularySteps vocabulary,
        uint8_t[::1] is_hot,
    ):
        self.units = units
        self.is_hot = is_hot
        listed = as_list(words)
        cdef NativeVocabulary* longer = <NativeVocabulary*>NULL if vocabulary is None else vocabulary.native
        cdef PhraseStrings* said = new PhraseStrings(view(listed), &sizes[0], sizes.shape[0], longer)
        try:
            self.native = new_trie(dereference(said), <const Bonus*>&bonuses[0, 0])
            if is_hot is not None:
                for label in said.longer_labels:
                    is_hot[label] = True
        finally:
            del said

    def __dealloc__(self):
        del self.native


@cython.auto_pickle(False)
cdef class Automaton:
    def __cinit__(self, PhraseTrie trie not None, float weight, float head_start):
        cdef const uint8_t* is_hot = <uint8_t*>NULL if trie.is_hot is None else &trie.is_hot[0]
        self.trie = trie
        self.matcher = new PhraseMatcher(dereference(trie.native), trie.units.native, is_hot, weight, head_start)

    def __dealloc__(self):
        del self.matcher
