from libc.stdint cimport int32_t, uint8_t
from libcpp.vector cimport vector


cdef extern from "search/graph/phrase_matcher.h" namespace "lvwfst" nogil:
    ctypedef unsigned int Step

    cppclass Steps:
        Steps()
        Steps(const Step* first, size_t size)

    cppclass NativeUnits "lvwfst::UnitSteps":
        void add_each(Steps units) except +
        vector[uint8_t] edges
        vector[int32_t] edge_columns
        float edge_nats
        bint are_text, are_words, labels_lead

    cppclass NativeVocabulary "lvwfst::VocabularySteps":
        NativeVocabulary(const NativeUnits&, size_t, const int32_t*, const int32_t*, const int32_t*) except +
        vector[int32_t] labels_unlike(Steps words) except +

    cppclass PhraseStrings:
        PhraseStrings(Steps, const double* bonuses, const int32_t* sizes, size_t, const NativeVocabulary*) except +
        vector[int32_t] longer_labels

    cppclass PhraseMatcher:
        PhraseMatcher(const PhraseStrings&, const NativeUnits&, const uint8_t* is_hot, float head_start) except +
        const NativeUnits units
        float allowance()
        float reach()
        bint hears_edge(const float* costs, float least, float scale)


cdef class Automaton:
    cdef PhraseMatcher* matcher
    cdef object owners  # Keeps alive what the matcher points to
