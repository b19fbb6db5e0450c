"""The label search. csrc/search/label/label_search.h is the native side."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy
from libcpp cimport bool as cpp_bool
from libcpp.vector cimport vector

from lvwfst.base._arrays cimport copy_to_array
from lvwfst.search.frame._loop cimport Record, Traceback, kEnds, kept_records, labels_and_times
from lvwfst.search.label._reader cimport NativeReader, TextReader

import numpy as np


cdef extern from "search/label/label_search.h" namespace "lvwfst" nogil:
    cppclass Joiner:
        void* owner
        int (*predict)(void*, const float*, const int32_t*, size_t, float*) except -1
        int (*join)(void*, const float*, const float*, size_t, float*) except -1
        vector[float] first_state
        vector[int32_t] durations
        int max_symbols, context

    ctypedef struct LabelSettings:
        int32_t blank
        float acoustic_scale, blank_penalty, silent_nats, empty_nats, stray_nats, invented_nats
        int32_t leeway
        float beam, duration_nats, word_bonus, hotword_letters
        size_t max_active
        int joined_context
        bint has_no_costs
        vector[int32_t] clause
        int32_t first_restart, restart_pause

    ctypedef struct LabelEffort:
        int64_t frames_searched, active_hmms, active_states, word_ends, hmm_entries, peak_hmms

    cppclass NativeSearch "lvwfst::LabelSearch":
        NativeSearch(NativeReader& reader, LabelSettings settings) except +
        Traceback traceback
        LabelEffort effort
        int32_t frames, last_trace
        vector[int32_t] best_columns
        vector[float] doubts
        void use(const Joiner& joiner) except +
        void start() except +
        void widen(float beam)
        void restart_early()
        bint read(const float* frame, size_t width) except +
        vector[Record] settle() except +
        bint guess() except +
        double finish(cpp_bool& is_complete) except +
        double offset_at(int32_t time) except +


cdef object FLOAT32 = np.dtype("f4"), INT32 = np.dtype("i4")
# Stands in for an infinite lattice beam, so that dead paths still fall outside it.
cdef float WIDEST = 1e30
cdef int FRAMES_BETWEEN_CHECKS = 64


cdef int copy_rows(object rows, size_t batch, size_t width, float* target) except -1:
    cdef const float[:, ::1] view = rows
    if <size_t>view.shape[0] != batch or <size_t>view.shape[1] != width:
        raise TypeError(f"expected the shape {(batch, width)} from the network, and got {rows.shape}")
    memcpy(target, &view[0, 0], batch * width * sizeof(float))
    return 0


cdef int predict(void* owner, const float* states, const int32_t* tokens, size_t batch, float* out) except -1 with gil:
    cdef LabelSearch search = <LabelSearch>owner
    found = search.joiner.predict(search.states_of(states, batch), copy_to_array(tokens, batch, INT32))
    return copy_rows(found, batch, search.state_size, out)


cdef int join(void* owner, const float* frame, const float* states, size_t batch, float* logits) except -1 with gil:
    cdef LabelSearch search = <LabelSearch>owner
    found = search.joiner.join(copy_to_array(frame, search.width, FLOAT32), search.states_of(states, batch))
    return copy_rows(found, batch, search.reader.native.tokens.size() + len(search.joiner.durations), logits)


@cython.final
cdef class LabelSearch:
    cdef NativeSearch* native
    cdef TextReader reader
    cdef object joiner
    cdef size_t width, state_size
    cdef bint is_finished

    def __init__(self, TextReader reader not None, size_t width, settings, lattice_beam):
        self.reader = reader
        self.width = width
        cdef LabelSettings native_settings = settings._asdict()
        self.native = new NativeSearch(reader.native[0], native_settings)
        self.native.traceback.lattice_beam = min(lattice_beam, WIDEST)

    def __dealloc__(self):
        del self.native

    cdef object states_of(self, const float* states, size_t batch):
        return copy_to_array(states, batch * self.state_size, FLOAT32).reshape(batch, self.state_size)

    @property
    def tables_used(self):
        return self.reader.tables

    def use(self, hotwords, filling):
        self.reader.use(hotwords, filling)

    def use_joiner(self, joiner):
        if joiner is self.joiner:
            return
        cdef Joiner native
        native.owner = <void*>self
        native.predict = predict
        native.join = join
        native.first_state = joiner.first_state.tolist()
        native.durations = joiner.durations
        native.max_symbols = joiner.max_symbols
        native.context = joiner.context
        self.native.use(native)
        self.joiner = joiner
        self.state_size = len(joiner.first_state)

    def start(self, logs_effort=False, notes_states=False):
        self.is_finished = False
        self.native.start()

    def widen(self, beam):
        self.native.widen(beam)

    def restart_early(self):
        self.native.restart_early()

    def read(self, const float[:, ::1] frames, check=None):
        cdef bint can_score = self.joiner is not None or self.width == self.reader.native.tokens.size()
        if <size_t>frames.shape[1] != self.width or not can_score:
            raise ValueError("the scores do not fit the graph")
        cdef Py_ssize_t row, bad = -1
        with nogil:
            for row in range(frames.shape[0]):
                if not self.native.read(&frames[row, 0], self.width):
                    bad = self.native.frames
                    break
                if self.native.frames % FRAMES_BETWEEN_CHECKS == 0:
                    with gil:
                        PyErr_CheckSignals()
                        if check is not None:
                            check()
        return bad

    cdef object _last_path(self):
        return labels_and_times(self.native.traceback.path(self.native.last_trace))

    def progress(self):
        settled = labels_and_times(self.native.settle())
        pausing = self.native.guess()
        return settled, self._last_path(), self.native.frames, pausing

    def drop_laggards(self):
        pass

    def finish(self):
        cdef cpp_bool is_complete = False
        cost = self.native.finish(is_complete)
        self.is_finished = True
        return self._last_path(), cost, bool(is_complete), self.native.frames

    def marks_since(self, int32_t frame):
        if not self.is_finished:
            self.native.guess()
        cdef vector[Record] marks = self.native.traceback.marks_since(self.native.last_trace, frame)
        times = np.array([mark.time for mark in marks], np.int32)
        ends_word = np.array([-mark.label & kEnds for mark in marks], bool)
        return times, ends_word, np.array([mark.value for mark in marks], float)

    def best_costs(self, const int32_t[::1] frames):
        return np.array([self.native.offset_at(min(frame, self.native.frames)) for frame in frames])

    def counts(self):
        return dict(self.native.effort, scores_computed=0)

    def best_columns(self):
        return copy_to_array(self.native.best_columns.data(), self.native.best_columns.size(), INT32)

    def doubts(self):
        return copy_to_array(self.native.doubts.data(), self.native.doubts.size(), FLOAT32)

    def kept_paths(self):
        records, slacks = kept_records(self.native.traceback, self.native.last_trace)
        return records, slacks, self.best_costs(np.arange(self.native.frames + 1, dtype=np.int32))
