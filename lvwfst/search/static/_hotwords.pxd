"""The native view of `lvwfst.search.static.hotwords.Hotwords`."""

from libc.stdint cimport int32_t, uint8_t

from lvwfst._arrays cimport address


cdef extern from "search/phrase_matcher.h" namespace "lvwfst" nogil:
    ctypedef struct Boost:
        int32_t node
        float gain

    cppclass PhraseMatcher:
        const int32_t* fallbacks
        const float* credits
        const float* earnings
        const int32_t* resets
        const uint8_t* is_hot
        bint labels_lead
        void add(int32_t node, int32_t step, int32_t child) except +
        Boost cross_epsilon(int32_t node, int32_t word)
        Boost cross_hmm(int32_t node, int32_t word, int32_t phone, int marks)


cdef inline int fill_matcher(PhraseMatcher& matcher, object hotwords) except -1:
    for node, step, child in hotwords.steps.tolist():
        matcher.add(node, step, child)
    matcher.fallbacks = <const int32_t*>address(hotwords.fallbacks, "i4")
    matcher.credits = <const float*>address(hotwords.credits, "f4")
    matcher.earnings = <const float*>address(hotwords.earnings, "f4")
    matcher.resets = <const int32_t*>address(hotwords.resets, "i4")
    matcher.is_hot = <const uint8_t*>address(hotwords.is_hot, "u1")
    matcher.labels_lead = hotwords.labels_lead
    return 0
