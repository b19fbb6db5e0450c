from libc.stdint cimport int32_t, uint8_t
from libcpp.vector cimport vector


cdef extern from "search/graph/phrase_matcher.h" namespace "lvwfst" nogil:
    ctypedef unsigned int Step

    cppclass Steps:
        Steps()
        Steps(const Step* first, size_t size)

    cppclass StepStrings:
        void add_each(Steps words) except +

    cppclass NativeUnits "lvwfst::UnitSteps":
        StepStrings steps
        vector[uint8_t] edges
        vector[int32_t] edge_columns
        float edge_nats
        size_t most_steps
        bint are_text, are_words, labels_lead

    cppclass NativeTrie "lvwfst::PhraseTrie"

    cppclass PhraseMatcher:
        PhraseMatcher(const NativeTrie&, const NativeUnits&, const uint8_t* is_hot, float, float) except +
        const NativeUnits units
        const float allowance, reach
        bint hears_edge(const float* costs, float least, float scale)


cdef class Automaton:
    cdef PhraseMatcher* matcher
    cdef object trie  # Keeps alive what the matcher points to
