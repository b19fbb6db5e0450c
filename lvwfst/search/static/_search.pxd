from libc.stdint cimport int32_t, uint32_t

from lvwfst.formats.fst._fst cimport Arc, Buffer
from lvwfst.search.frame._loop cimport Cutoffs, Place, Search, Token, apply_gain, is_bet, offer, pass_token
from lvwfst.search.graph._graph cimport Boost, Crossing, NativeGraph, SearchGraph, kNoNode


# An emitting arc that a token may be worth taking
cdef struct Candidate:
    const Arc* arc
    uint32_t token
    float estimate  # The token's cost, the arc's weight and its phone's look-ahead


cdef class StaticSearch(Search):
    cdef SearchGraph graph_owner
    cdef NativeGraph* graph
    cdef object own_tables  # Without the words of slots
    cdef float word_penalty
    cdef float word_bonus  # The most that a negative penalty gives an arc, if `allowance` counts that
    # The words up to the first are looked up to be barred, and those up to the second for their cost. One of them is 0.
    cdef uint32_t last_checked_word, last_rescored_word
    cdef bint has_word_beam  # For the words that are looked up for their cost
    cdef float word_cutoff  # By that beam, in this frame
    cdef bint leaves_at_once  # Whether most tokens leave an HMM in the frame after they enter it
    cdef Buffer[int32_t] arrivals  # Tokens that are new or better since their state was last looked at
    cdef Buffer[Candidate] candidates

    # Fills `candidates` with the arcs of these tokens that come within `allowance` of being entered, and counts them.
    cdef size_t _select_arcs(self, Cutoffs* cutoffs, size_t first, size_t last) except? 0 nogil
    # Moves the tokens from `first` to before `last` into HMMs.
    cdef int _enter_from(self, Cutoffs* cutoffs, size_t first, size_t last) except -1 nogil


cdef inline bint is_beyond_word_beam(StaticSearch search, const Token* token, const Arc* arc) noexcept nogil:
    """Spares the slow look-up of a word that has fallen behind even under the pruned LM."""
    if <uint32_t>arc.olabel - 1u >= search.last_rescored_word:
        return False
    cdef float cutoff = search.word_cutoff + (search.allowance if is_bet(search, token.place) else 0)
    return token.cost + arc.weight + search.label_costs[arc.olabel] > cutoff


cdef inline int32_t pass_across(
    StaticSearch search, Token token, const Arc* arc, const Crossing* crossing, Boost way
) except -2 nogil:
    """Moves a token along an epsilon arc, in one of the ways of its crossing. Returns what `pass_token` does."""
    if way.node == kNoNode:
        return -1
    apply_gain(search, &token, way.gain)
    cdef Place place = Place(token.place.label, arc.next, crossing.context, way.node)
    return pass_token(search, &token, place, crossing.word, crossing.weight)
