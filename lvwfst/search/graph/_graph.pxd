from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t

from lvwfst.formats.fst._fst cimport Arc
from lvwfst.search.graph._hotwords cimport Automaton, PhraseMatcher
from lvwfst.search.graph._place cimport Place
from lvwfst.search.graph._scorers cimport OutputLabels, WordScorers


cdef extern from "search/graph/search_graph.h" namespace "lvwfst" nogil:
    const int32_t kNoNode

    ctypedef struct StateArcs:
        const Arc* epsilons
        const Arc* epsilons_end
        const Arc* emitting
        const Arc* emitting_end

    ctypedef struct NetworkView:
        uint32_t num_states, num_arcs
        const uint32_t* index
        const Arc* arcs
        const float* finals

    ctypedef struct InputLabels:
        uint32_t count
        const int32_t* units
        const uint8_t* marks
        const uint64_t* next_units

    ctypedef struct Boost:
        int32_t node
        float gain

    ctypedef struct Fork:
        Boost plain
        Boost betting

    ctypedef struct Crossing:
        int32_t context
        int32_t word
        float weight
        Fork fork

    cppclass SlotOverlay

    cppclass NativeGraph "lvwfst::SearchGraph":
        NativeGraph(NetworkView network, InputLabels inputs, OutputLabels outputs) except +
        const InputLabels inputs
        const OutputLabels outputs
        WordScorers scorers
        uint32_t num_states
        bint hears_edge
        void use_hotwords(const PhraseMatcher* hotwords)
        void use_slots(SlotOverlay* owned)
        Place start() except +
        StateArcs arcs_of(int32_t state) except +
        Crossing cross(Place place, const Arc& arc, bint is_emitting) except +
        float final_cost(Place place) except +
        const float* repayments()
        bint may_gain(Place place, const Arc& arc)
        bint has_slot_arcs(int32_t state)
        bint is_in_slot(int32_t state)
        void check_input(int32_t label) except +
        void prefetch_state(int32_t state)
        void prefetch_emitting(int32_t state)


cdef class SearchGraph:
    cdef NativeGraph* native
    cdef object network, owners, filling  # They keep the arrays behind the pointers alive.
    cdef Automaton hotwords
    cdef size_t version  # Counts the calls of `use`
