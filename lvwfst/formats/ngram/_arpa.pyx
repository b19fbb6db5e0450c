"""Native parsing and writing of ARPA n-gram lines."""

from libc.stdint cimport int32_t
from libcpp.string cimport string
from libcpp.vector cimport vector

from lvwfst.base._arrays cimport copy_to_array


cdef extern from "formats/ngram/arpa_parser.h" namespace "lvwfst" nogil:
    cppclass Vocabulary:
        vector[string] words

    cppclass ArpaParser:
        int parse(const char* text, size_t size, size_t& position, int order) except +
        Vocabulary vocabulary
        vector[int32_t] words
        vector[float] probabilities
        vector[float] backoffs


cdef extern from "<charconv>" namespace "std" nogil:
    cppclass to_chars_result:
        char* ptr

    to_chars_result to_chars(char* first, char* last, float value)


# In the order of ArpaStop.
_STOPS = ("block", "heading", "probability", "few", "backoff", "many")


cdef class LineParser:
    cdef ArpaParser parser

    def parse(self, bytes text, size_t position, int order):
        if not text.endswith(b"\n"):
            raise ValueError("the text must end in a line feed")
        stop = self.parser.parse(text, len(text), position, order)
        count = self.parser.probabilities.size()
        return (
            _STOPS[stop],
            position,
            copy_to_array(self.parser.words.data(), count * order, "i4").reshape(count, order),
            copy_to_array(self.parser.probabilities.data(), count, "f4"),
            copy_to_array(self.parser.backoffs.data(), count, "f4"),
        )

    def vocabulary(self, size_t first):
        cdef vector[string]* words = &self.parser.vocabulary.words
        return [words.at(at).decode("utf-8") for at in range(first, words.size())]


cdef int append_number(string& text, float value) except -1:
    """The fewest digits that read back as the same float."""
    cdef char digits[32]
    text.append(digits, <size_t>(to_chars(digits, digits + sizeof(digits), value).ptr - digits))
    return 0


cdef class LineWriter:
    cdef vector[string] names

    def __init__(self, vocabulary):
        self.names = [word.encode() for word in vocabulary]

    def lines(self, const int32_t[:, :] words, const float[:] logs, const float[:] backoffs):
        if logs.shape[0] != words.shape[0] or (backoffs is not None and backoffs.shape[0] != words.shape[0]):
            raise ValueError("the columns differ in length")
        cdef string text
        cdef Py_ssize_t row, place
        for row in range(words.shape[0]):
            append_number(text, logs[row])
            for place in range(words.shape[1]):
                text.push_back(c' ' if place else c'\t')
                text.append(self.names.at(words[row, place]))
            if backoffs is not None:
                text.push_back(c'\t')
                append_number(text, backoffs[row])
            text.push_back(c'\n')
        return text.decode("utf-8")
