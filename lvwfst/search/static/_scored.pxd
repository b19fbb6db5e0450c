from libc.stdint cimport int32_t, uint32_t
from libcpp.vector cimport vector

from lvwfst.lm._backoff cimport BackoffCheck, kBarred, kFirstBackoffLabel
from lvwfst.formats.fst._fst cimport Arc, FstView
from lvwfst.lm._scorer cimport NgramScorer
from lvwfst.search.frame._loop cimport Cutoffs, HmmPool, Place, Token, is_bet
from lvwfst.search.static._hotwords cimport Automaton, PhraseMatcher
from lvwfst.search.static._search cimport StaticSearch


cdef extern from "search/graph/whole_lm.h" namespace "lvwfst" nogil:
    const int32_t kNewWord

    ctypedef struct WholeLmLabels:
        int32_t last_word, unknown, backoff, sentence_start, sentence_end

    ctypedef struct LmStep:
        int32_t context
        float correction

    cppclass WholeLm:
        WholeLm(const NgramScorer& lm, const FstView& pruned, const WholeLmLabels& labels) except +
        int32_t start() except +
        LmStep cross(int32_t context, int32_t label) except +
        float final_correction(int32_t context)
        void collect(const HmmPool& pool) except +


# An arc as one token finds it
cdef struct Crossing:
    Place place  # Where it leads
    int32_t word  # What a path records of its output label
    float weight


cdef class ScoredSearch(StaticSearch):
    # At most one of these two is not NULL.
    cdef BackoffCheck* backoff
    cdef WholeLm* lm
    cdef bint has_histories
    cdef int32_t last_word
    # From this label on come that of a whole LM's back-off, and those that open slots. A path records none of them.
    cdef int32_t first_silent
    cdef vector[int32_t] silent_labels  # What the LM crosses for each
    cdef float word_cutoff  # Of this frame

    cdef Automaton hotwords
    cdef PhraseMatcher* matcher  # NULL without hotwords
    cdef int32_t new_words_slot  # That of the hotwords which the LM lacks
    cdef float acoustic_scale
    cdef bint hears_edge  # In this frame

    cdef int _fork(self, Cutoffs* cutoffs, const Token* token, Crossing crossing) except -1 nogil


cdef inline bint cross_lm(ScoredSearch search, const Token* token, int32_t label, Crossing* crossing) except -1 nogil:
    """Applies an output label to the history. False if the path is barred, or not worth a slow look-up."""
    cdef uint32_t silent = label - search.first_silent
    cdef LmStep step
    cdef float cutoff
    if silent < search.silent_labels.size():
        label = search.silent_labels[silent]
        crossing.word = 0
    elif label >= kFirstBackoffLabel:
        crossing.word = 0
    elif label > search.last_word + 1:
        # The LM does not see the pieces of a spelled word, nor the words of a slot's value.
        return True
    if search.backoff != NULL:
        crossing.place.context = search.backoff.cross(crossing.place.context, label)
        return crossing.place.context != kBarred
    if 0 < crossing.word <= search.last_word:
        cutoff = search.word_cutoff + (search.allowance if is_bet(search, token.place) else 0)
        if token.cost + crossing.weight + search.label_costs[crossing.word] > cutoff:
            return False
    step = search.lm.cross(crossing.place.context, label)
    crossing.place.context = step.context
    crossing.weight += step.correction
    return True


cdef inline bint cross_arc(ScoredSearch search, const Token* token, const Arc* arc, Crossing* crossing) except -1 nogil:
    """Applies any LM, and no hotwords. False if the token cannot take the arc."""
    crossing[0] = Crossing(Place(arc.ilabel, arc.next, token.place.context, token.place.aside), arc.olabel, arc.weight)
    return not (arc.olabel and search.has_histories) or cross_lm(search, token, arc.olabel, crossing)
