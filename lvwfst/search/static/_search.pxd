from libc.stdint cimport int32_t, uint32_t
from libcpp.vector cimport vector

from lvwfst.lm._backoff cimport kFirstBackoffLabel
from lvwfst.formats.fst._fst cimport Arc, Buffer
from lvwfst.base._simd cimport Kernels
from lvwfst.search.frame._loop cimport Cutoffs, HmmTables, Search, Token, enqueue, prefetch
from lvwfst.search.static._slots cimport SlotOverlay, StateArcs


cdef extern from *:
    bint unlikely(bint condition) noexcept nogil  # Cython defines it.


cdef extern from "search/static/token_arcs.h" namespace "lvwfst" nogil:
    enum:
        kLeastIndexedArcs "lvwfst::TokenArcs::kLeastArcs"

    cppclass TokenArcs:
        TokenArcs(const HmmTables& tables, const Kernels* kernels) except +
        vector[const Arc*] found
        void start_frame(const float* costs)
        bint find(int32_t state, const Arc* first, const Arc* end, float limit) except +


cdef struct Candidate:
    const Arc* arc
    uint32_t token
    float estimate  # The token's cost, the arc's weight and its phone's look-ahead


cdef class StaticSearch(Search):
    cdef const uint32_t* index  # Per state: where its epsilon arcs and its emitting arcs begin
    cdef const Arc* arcs
    cdef const float* finals
    cdef uint32_t num_states, num_arcs, num_inputs  # The states include those that the slots have added so far.
    cdef SlotOverlay* slots  # NULL unless some are filled
    cdef object network, own_tables, filling
    cdef uint32_t own_labels  # `num_labels` without those of the slots
    cdef uint32_t num_backoff_labels  # They lie far beyond the others.
    cdef Buffer[int32_t] arrivals  # Tokens that are new or better since their state was last looked at
    cdef Buffer[Candidate] candidates
    cdef TokenArcs* token_arcs  # NULL unless the look-ahead is one frame of CTC's tokens
    cdef float word_bonus  # Under CTC, the most that a negative penalty gives an arc

    cdef int _arcs_with_slots(self, int32_t state, StateArcs* arcs) except -1 nogil
    cdef int32_t _pass(self, const Token* token, const Arc* arc) except -2 nogil
    cdef bint _found_by_token(self, const Token* token, const StateArcs* arcs, float limit) except -1 nogil
    # Fills `candidates` with the arcs of these tokens that come within `allowance` of being entered, and counts them.
    cdef size_t _select_arcs(self, Cutoffs* cutoffs, size_t first, size_t last) except? 0 nogil
    # Moves the tokens from `first` to before `last` into HMMs.
    cdef int _enter_from(self, Cutoffs* cutoffs, size_t first, size_t last) except -1 nogil


cdef inline int check_epsilon(StaticSearch search, const Arc* arc) except -1 nogil:
    cdef uint32_t label = arc.olabel
    cdef bint is_known = (label < search.num_labels) | (label - kFirstBackoffLabel < search.num_backoff_labels)
    if (not is_known) | (<uint32_t>arc.next >= search.num_states):
        search._damaged("an arc has a label or state outside its table")
    return 0


cdef inline int check_arc(StaticSearch search, const Arc* arc) except -1 nogil:
    if <uint32_t>arc.ilabel - 1u >= search.num_inputs:
        search._damaged("an arc has a label outside its table")
    return check_epsilon(search, arc)


cdef inline bint has_slot_arcs(StaticSearch search, int32_t state) noexcept nogil:
    return unlikely(search.slots != NULL) and search.slots.covers(state)


cdef inline int find_arcs(StaticSearch search, int32_t state, StateArcs* arcs) except -1 nogil:
    """Of a state that `admit` has checked."""
    # A copy of its own goes to the call, so that the caller's can stay in registers.
    cdef StateArcs found
    if has_slot_arcs(search, state):
        search._arcs_with_slots(state, &found)
        arcs[0] = found
        return 0
    cdef const uint32_t* ranges = search.index + 2 * <size_t>state
    arcs.epsilons, arcs.emitting_end = search.arcs + ranges[0], search.arcs + ranges[2]
    arcs.epsilons_end = arcs.emitting = search.arcs + ranges[1]
    return 0


cdef inline int admit(StaticSearch search, int32_t at) except -1 nogil:
    cdef int32_t state = search.tokens.at(at).place.state
    if has_slot_arcs(search, state):
        return enqueue(search, at)
    cdef const uint32_t* ranges = search.index + 2 * <size_t>state
    if not ranges[0] <= ranges[1] <= ranges[2] <= search.num_arcs:
        search._damaged("a state's arcs lie outside the arc table")
    prefetch(search.arcs + ranges[0])
    if ranges[0] < ranges[1]:
        enqueue(search, at)
    return 0


cdef inline float final_weight(StaticSearch search, int32_t state) noexcept nogil:
    return search.finals[state] if search.slots == NULL else search.slots.final_cost(state)
