"""Reads a model's tokens against a folded graph. csrc/search/label/text_reader.h is the native side."""

from lvwfst.base._arrays cimport address
from lvwfst.search.graph._hotwords cimport Automaton


cdef int read_chunk(void* folding, const string& chunk, Readings& readings) except -1 with gil:
    found = (<object>folding).read(chunk)
    readings.whole = found.whole
    readings.begun = found.begun
    readings.is_closed = found.is_closed
    return 0


cdef int read_chunk_as_word(void* folding, const string& chunk, Readings& readings) except -1 with gil:
    """With no vocabulary to part a script without spaces, each chunk is a word, and so gets times of its own."""
    read_chunk(folding, chunk, readings)
    if readings.is_closed:
        readings.whole = [reading + b" " for reading in <list>readings.whole]
    return 0


cdef int guess_chunk(void* folding, const string& chunk, Readings& readings) except -1 with gil:
    readings.guesses = (<object>folding).guesses(chunk)
    return 0


cdef class TextReader:
    def __init__(self, SearchGraph graph not None, tables, texts, is_mark, folding, word_penalty, token_lm=None):
        cdef vector[WrittenToken] tokens
        for text, is_one in zip(texts, is_mark, strict=True):
            body = text.strip(b" ")
            tokens.push_back(WrittenToken(body, text.startswith(b" "), bool(body) and text.endswith(b" "), is_one))
        self.graph = graph
        self.folding = folding
        self.own_tables = tables
        self.word_penalty = word_penalty
        cdef Folding callbacks = Folding(<void*>folding, read_chunk, guess_chunk)
        # The only word is the one that is spelled out.
        if tables.last_word == 1:
            callbacks.read = read_chunk_as_word
        self.native = new NativeReader(graph.native[0], tokens, callbacks)
        self.token_lm = token_lm
        if token_lm is not None:
            self.token_lm.add_to(&self.native.token_lm, graph.native.outputs)
        self.use(None, None)

    def __dealloc__(self):
        del self.native

    def use(self, Automaton hotwords, filling):
        self.graph.use(hotwords, filling)
        self.native.hotwords = <PhraseMatcher*>NULL if hotwords is None else hotwords.matcher
        self.tables = self.own_tables if filling is None else filling.tables(self.own_tables, self.word_penalty)
        self.native.penalties.label_costs = <const float*>address(self.tables.label_costs, "f4")
