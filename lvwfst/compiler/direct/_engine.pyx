"""Drives the passes of csrc/compiler."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t
from libcpp cimport bool
from libcpp.vector cimport vector

from lvwfst.base._arrays cimport address, address_or_null, copy_to_array
from lvwfst.acoustic.hmm._context cimport ContextRule, rule_of
from lvwfst.formats.fst._fst cimport FstBuilder, FstView, take_fst, view_of

from contextlib import contextmanager

from lvwfst.formats.fst.arrays import WEIGHT_GRID


cdef extern from "compiler/direct/direct_engine.h" namespace "lvwfst" nogil:
    enum Layout:
        pass

    enum Semiring:
        pass

    ctypedef struct Factoring:
        Semiring semiring
        float grid

    ctypedef struct Watch:
        bool (*may_continue)(void*) noexcept nogil
        void* owner

    ctypedef struct Spellings:
        int32_t count
        const int32_t* firsts
        const float* costs
        const int32_t* offsets
        const int32_t* symbols
        int32_t first_inside
        int32_t num_fillers
        const int32_t* filler_symbols
        const float* filler_costs
        bint needs_separator
        const float* silence_costs
        const float* pause_costs

    ctypedef struct Port:
        pass

    cppclass DirectEngine:
        vector[Port] ports
        int32_t reached
        void want_ports(const int32_t* watched, size_t num_watched, const Port* seeds, size_t num_seeds) except +
        DirectEngine(Factoring factoring, int threads, Watch watch) except +
        void build_lg(const FstView& grammar, const Spellings& spellings, size_t& states, size_t& arcs) except +
        void expand_context(const ContextRule& rule) except +
        void finish(Layout layout, FstBuilder& out) except +


cdef bool may_continue(void* owner) noexcept with gil:
    cdef Engine engine = <Engine>owner
    try:
        PyErr_CheckSignals()
        engine.check()
    except BaseException as reason:
        engine.reason = reason
    return engine.reason is None


cdef class Engine:
    cdef DirectEngine* native
    cdef object check, reason

    def __cinit__(self, int semiring, int threads, check):
        self.check = check
        cdef Factoring factoring = Factoring(<Semiring>semiring, WEIGHT_GRID)
        self.native = new DirectEngine(factoring, threads, Watch(may_continue, <void*>self))

    def __dealloc__(self):
        del self.native

    @contextmanager
    def _stoppable(self):
        try:
            yield
        except RuntimeError:
            # The system's refusal to start a thread arrives this way too.
            raise self.reason or MemoryError() from None

    def build_lg(self, sources):
        filler_symbols, filler_costs = sources.fillers()
        own, silence_costs = sources.spellings, sources.silence_costs()
        cdef FstView grammar = view_of(sources.grammar)
        cdef Spellings spellings = Spellings(
            len(own.costs),
            <const int32_t*>address(own.firsts, "i4"),
            <const float*>address(own.costs, "f4"),
            <const int32_t*>address(own.offsets, "i4"),
            <const int32_t*>address(own.symbols, "i4"),
            sources.first_inside,
            len(filler_symbols),
            <const int32_t*>address(filler_symbols, "i4"),
            <const float*>address(filler_costs, "f4"),
            sources.units.needs_separator,
            <const float*>address_or_null(silence_costs, "f4"),
            <const float*>address_or_null(own.pause_costs, "f4"),
        )
        cdef size_t states = 0, arcs = 0
        with self._stoppable(), nogil:
            self.native.build_lg(grammar, spellings, states, arcs)
        return states, arcs

    def want_ports(self, watched, seeds):
        self.native.want_ports(
            <const int32_t*>address(watched, "i4"), len(watched), <const Port*>address(seeds, "i4"), len(seeds)
        )

    def ports(self):
        return copy_to_array(self.native.ports.data(), 4 * self.native.ports.size(), "i4").reshape(-1, 4)

    @property
    def reached(self):
        return self.native.reached

    def expand_context(self, context):
        cdef ContextRule rule = rule_of(context)
        with self._stoppable(), nogil:
            self.native.expand_context(rule)

    def finish(self, int layout):
        cdef FstBuilder out
        with self._stoppable(), nogil:
            self.native.finish(<Layout>layout, out)
        return take_fst(out)
