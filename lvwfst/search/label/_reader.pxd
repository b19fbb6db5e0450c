from libcpp.string cimport string
from libcpp.vector cimport vector

from lvwfst.search.graph._graph cimport NativeGraph, SearchGraph
from lvwfst.search.graph._hotwords cimport PhraseMatcher
from lvwfst.search.graph._scorers cimport WordScorer, WordScorers


cdef extern from "search/label/text_reader.h" namespace "lvwfst" nogil:
    cppclass Readings:
        vector[string] whole, begun, guesses
        bint is_closed

    ctypedef struct Folding:
        void* owner
        int (*read)(void* owner, const string& chunk, Readings& readings) except -1
        int (*guess)(void* owner, const string& chunk, Readings& readings) except -1

    ctypedef struct WrittenToken:
        string body
        bint space_before, space_after, is_mark

    cppclass Penalties:
        const float* label_costs

    cppclass NativeReader "lvwfst::TextReader":
        NativeReader(NativeGraph& graph, vector[WrittenToken] tokens, Folding folding) except +
        const vector[WrittenToken] tokens
        const PhraseMatcher* hotwords
        WordScorers token_lm
        Penalties penalties


cdef class TextReader:
    cdef NativeReader* native
    cdef SearchGraph graph
    cdef WordScorer token_lm
    cdef object folding, own_tables
    cdef float word_penalty
    cdef readonly object tables
