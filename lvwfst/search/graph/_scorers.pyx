"""Makes the native word scorers. csrc/search/graph/word_scorer.h says what one is."""

from libc.math cimport INFINITY

from lvwfst.base._arrays cimport address
from lvwfst.formats.fst._fst cimport FstView, view_of
from lvwfst.lm._backoff cimport ListedWords, kBarred, listed_words_of
from lvwfst.lm._scorer cimport NgramScorer, Scorer


cdef extern from "search/graph/word_scorers.h" namespace "lvwfst" nogil:
    ctypedef struct WordStep:
        int32_t context
        float cost

    ctypedef struct WholeLmLabels:
        int32_t last_word, unknown, backoff, sentence_start, sentence_end

    ctypedef struct TokenWords:
        const int32_t* offsets
        const int32_t* words
        int32_t sentence_start, sentence_end, separator
        bint separator_first, separator_last
        float missing_cost

    ctypedef int (*Callback)(void* owner, int32_t context, int32_t label, WordStep* step) except -1

    void add_backoff "lvwfst::add_scorer<lvwfst::ExactBackoff>"(WordScorers*, ListedWords) except +
    void add_whole_lm "lvwfst::add_scorer<lvwfst::WholeLm>"(WordScorers*, NgramScorer&, FstView, WholeLmLabels) except +
    void add_token_lm "lvwfst::add_scorer<lvwfst::TokenLm>"(WordScorers*, NgramScorer&, TokenWords) except +
    void add_foreign "lvwfst::add_scorer<lvwfst::ForeignScorer>"(
        WordScorers*, Callback, void* owner, int32_t start, OutputLabels
    ) except +


cdef int ask_python(void* owner, int32_t context, int32_t label, WordStep* step) except -1 with gil:
    scorer = <object>owner
    found = scorer.cross(context, label) if label else (context, scorer.final_cost(context))
    step[0] = WordStep(kBarred, INFINITY) if found is None else WordStep(found[0], found[1])
    return 0


cdef class WordScorer:
    is_own_lm = False

    cdef add_to(self, WordScorers* scorers, OutputLabels labels):
        add_foreign(scorers, ask_python, <void*>self, self.start(), labels)


cdef class ExactBackoff(WordScorer):
    is_own_lm = True
    cdef object listed

    def __init__(self, listed):
        self.listed = listed

    cdef add_to(self, WordScorers* scorers, OutputLabels labels):
        add_backoff(scorers, listed_words_of(self.listed))


cdef class WholeLm(WordScorer):
    is_own_lm = True
    cdef Scorer lm
    cdef object pruned
    cdef WholeLmLabels labels

    def __init__(self, Scorer lm not None, pruned, **labels):
        self.lm = lm
        self.pruned = pruned
        self.labels = labels

    cdef add_to(self, WordScorers* scorers, OutputLabels labels):
        add_whole_lm(scorers, self.lm.native[0], view_of(self.pruned), self.labels)


cdef class TokenLm(WordScorer):
    is_own_lm = True
    cdef Scorer lm
    cdef object table_owner
    cdef TokenWords table

    def __init__(self, Scorer lm not None, table, sentence_start, sentence_end, missing_cost):
        self.lm = lm
        self.table_owner = table
        self.table = TokenWords(
            <const int32_t*>address(table.offsets, "i4"),
            <const int32_t*>address(table.words, "i4"),
            sentence_start,
            sentence_end,
            table.separator,
            table.separator_first,
            table.separator_last,
            missing_cost,
        )

    cdef add_to(self, WordScorers* scorers, OutputLabels labels):
        add_token_lm(scorers, self.lm.native[0], self.table)
