"""What every time-synchronous search shares. A subclass supplies the search space."""

from cpython.object cimport PyObject
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from lvwfst.formats.fst._fst cimport Buffer
from lvwfst.acoustic.hmm._pdf_scorer cimport PdfMixtures
from lvwfst.base._simd cimport Kernels
from lvwfst.search.graph._place cimport Place, kLastPlainAside


cdef extern from "search/frame/traceback.h" namespace "lvwfst" nogil:
    enum:
        kBegins, kEnds, kPause, kMarkBits, kFirstToken, kStateRecord, kBonusRecord

    void report_damage(const char* what) except +

    ctypedef struct Record:
        int32_t previous
        int32_t label
        int32_t time
        float value

    cppclass Traceback:
        float lattice_beam
        void clear() except +
        int32_t add(int32_t previous, int32_t label, int32_t time, float value) except +
        int32_t add_mark(int32_t previous, int32_t hmm, int marks, int32_t time, float cost) except +
        int32_t add_state(int32_t previous, int32_t state, int32_t time) except +
        void join(float& held_cost, int32_t& held_trace, float cost, int32_t trace) except +
        bint wants_collection()
        vector[Record] marks_since(int32_t last, int32_t time) except +
        vector[Record] path(int32_t last) except +
        const Buffer[Record]& records()
        const float* slacks()


cdef extern from "search/frame/hmm_tables.h" namespace "lvwfst" nogil:
    ctypedef struct GroupShape
    ctypedef struct HmmArc
    ctypedef struct EntryCells

    ctypedef struct HmmTables:
        int states, columns, num_groups, num_phones, phone_states
        bint self_loops, may_run_out
        int32_t blank_label, blank_column
        const int32_t* state_columns
        const float* state_loops
        const int32_t* phones
        const EntryCells* entry_cells
        const uint64_t* next_phones
        const uint8_t* marks
        const int32_t* groups
        const int32_t* matrices
        const float* exit_costs
        const GroupShape* group_shapes
        const HmmArc* group_arcs
        const float* transitions
        const float* loop_costs
        const float* scaled_loop_costs
        const int32_t* plain_firsts
        const int32_t* plain_columns


cdef extern from "search/frame/hmm_pool.h" namespace "lvwfst" nogil:
    ctypedef struct ActiveCounts:
        int hmms
        int states
        int exits
        int best_slot

    ctypedef struct ActiveLimits:
        int least
        int most

    ctypedef struct Pace:
        float cost
        int32_t label

    const float kOpenBeam "lvwfst::HmmPool::kOpenBeam"

    cppclass HmmPool:
        HmmPool(const HmmTables& tables, const Kernels* kernels) except +
        ActiveCounts found
        void clear() except +
        int32_t find(Place key) except +
        void prefetch(Place key)
        float& entry_cost(int32_t slot)
        int32_t& entry_trace(int32_t slot)
        float advance(const float* costs, float shift, Traceback& traceback) except +
        float prune(float best, float beam, ActiveLimits limits, float exit_share) except +
        float prune_with_bets(const float*, float beam, ActiveLimits limits, float exit_share, Pace& pace) except +
        void tidy() except +
        bint entered()
        int32_t exit_slot(int at)
        Place place(int32_t slot)
        float best_cost(int32_t slot)
        float exit_cost(int32_t slot)
        int32_t exit_trace(int32_t slot)
        int32_t best_trace()


cdef extern from "search/frame/ctc.h" namespace "lvwfst" nogil:
    const int32_t kNoColumn
    int32_t column_just_read(const HmmTables& tables, int32_t hmm)
    bint needs_blank_before(const HmmTables& tables, Place path, int32_t hmm)


cdef extern from "search/frame/frame_queue.h" namespace "lvwfst" nogil:
    cppclass EntryCosts:
        const float* table
        float base
        float of(int32_t label)

    cppclass FrameQueue:
        FrameQueue(const HmmTables& tables, const Kernels* kernels, float scale, int window, float margin) except +
        EntryCosts entering
        int32_t frames_seen
        double skipped_cost
        vector[int32_t] best_columns "ctc.best_columns"
        void clear()
        bint full()
        bint empty()
        bint looks_at_tokens()
        bint looks_at_phones()
        bint push(const float* scores) except +
        void pop()
        const float* costs()
        bint is_deferred()
        float least()
        int32_t time()
        double skipped_before()
        void look_ahead(int32_t leading)
        float staying(int32_t phone)
        float cheapest_entry()
        float cheapest_entry_after(int32_t label)


cdef extern from "search/frame/demanded_costs.h" namespace "lvwfst" nogil:
    cppclass DemandedCosts:
        DemandedCosts(const HmmTables& tables, const Kernels* kernels, float scale) except +
        int64_t computed
        void clear()
        void add_frames(const PdfMixtures& model, const float* features, size_t frames) except +
        const float* next_frame(HmmPool& pool) except +


cdef extern from "search/frame/rough_costs.h" namespace "lvwfst" nogil:
    cppclass RoughCosts:
        RoughCosts(const HmmTables& tables, const Kernels* kernels, float scale) except +
        void score_tile(const PdfMixtures& merged, const float* features, int frames) except +
        void push(int frame, FrameQueue& queue)


cdef extern from "search/frame/state_tokens.h" namespace "lvwfst" nogil:
    ctypedef struct Token:
        Place place
        float cost
        int32_t trace
        float look_ahead
        uint32_t visits
        int32_t queued

    cppclass StateTokens:
        void clear()
        void set_history_beam(float beam)
        int32_t find(Place place) except +
        int32_t find_for(Place place, float cost) except +
        int32_t size()
        Token* at(int32_t index)


cdef extern from "search/frame/effort.h" namespace "lvwfst" nogil:
    ctypedef struct FrameEffort:
        int32_t time

    cppclass EffortLog:
        vector[FrameEffort] frames
        vector[int64_t] by_level
        int64_t contexts_at_states, states_with_contexts
        void clear() except +
        void note(const HmmPool&, const HmmTables&, const uint8_t* levels, int32_t time, int32_t ends) except +

    double seconds_now()


cdef extern from *:
    """
    // A call that takes a token's place by value stalls on the stores that made it, for a tenth of a search's time.
    #undef CYTHON_INLINE
    #define CYTHON_INLINE inline __attribute__((always_inline))
    """
    void prefetch "__builtin_prefetch"(const void* address) noexcept nogil


# The limits on the tokens that pass from one frame's HMMs into the next frame's.
cdef struct Cutoffs:
    float phone  # For a token that leaves a phone, or stands between two
    float word  # For a token that leaves a word
    float beam  # How far an entry may fall behind the best estimate, which is a cost plus its phone look-ahead
    float entry  # The best estimate so far plus `beam`; it tightens as entries are made.


# A token that leaves its HMM
cdef struct Exit:
    int32_t slot
    float cost
    float look_ahead  # As in a Token


# Sums over an utterance's frames, except for the peak.
cdef struct Effort:
    int64_t frames_searched
    int64_t active_hmms
    int64_t peak_hmms
    int64_t active_states
    int64_t word_ends
    int64_t hmm_entries


cdef object labels_and_times(const vector[Record]& path)
cdef tuple kept_records(Traceback& traceback, int32_t& last)


cdef class Search:
    cdef object owners  # Keeps the arrays behind the pointers alive
    cdef readonly object tables_used
    cdef HmmTables tables
    cdef const float* label_costs  # Word penalties, by output label
    cdef float beam, phone_share, word_share, entry_share
    cdef ActiveLimits limits
    cdef float usual_beam  # These two are for the next utterance, should this one widen them.
    cdef int usual_max_active
    cdef float allowance  # How much less than its estimate an arc may cost, through a bonus or a hotword
    cdef const float* repayments  # As in `PhraseMatcher`; NULL without hotwords
    # Where the HMMs tell nothing of words, each output label up to this one closes the word before it. Otherwise 0.
    cdef int32_t last_unmarked
    cdef bint notes_hmms  # Whether the end of every HMM is marked, so that a lattice can have transition ids
    cdef bint notes_costs  # Whether `offsets` are kept in any case
    cdef bint notes_states  # Whether each mark is followed by a record of the state that the path has reached

    cdef HmmPool* pool
    cdef FrameQueue* frames
    cdef RoughCosts* rough
    cdef DemandedCosts* demanded
    cdef object mixtures  # Keeps the arrays of `demanded` alive
    cdef Traceback traceback
    cdef Buffer[Exit] exits
    cdef StateTokens tokens
    cdef Buffer[int32_t] queue  # Tokens whose epsilon arcs are still to be followed
    cdef size_t queue_head
    cdef Effort effort
    cdef int64_t checked_effort  # The active HMMs up to the last look at Ctrl-C
    cdef EffortLog log
    cdef bint logs_effort
    cdef const uint8_t* levels  # For the log: each state's depth in its word, or NULL
    cdef double crossing_seconds, advancing_seconds  # For the log

    cdef double offset  # Taken off all costs so far, to keep them small enough for floats
    cdef vector[double] offsets  # For a lattice or with `notes_states`: what a record's cost lacks, by time
    cdef vector[float] bests  # With `notes_costs`: `best`, by time
    # After the last frame. The three costs differ only through bets on hotwords.
    cdef float best  # The cost of the best token, which is the one that would win if the speech ended here
    cdef float lowest
    cdef Pace pace
    cdef float current_beam  # `beam`, fitted to the limits on active HMMs
    cdef int32_t best_label, best_trace  # Of the best token
    cdef int32_t now  # The time at which the last frame ended
    cdef bint alive  # False once no path can read any more frames

    cdef int _step_if_due(self, PyObject* check) except -1 nogil
    cdef int _step(self) except -1 nogil
    cdef int _prune(self, float lowest) except -1 nogil
    cdef int _cross(self) except -1 nogil
    cdef int _note_offset(self, int32_t time, double skipped) except -1 nogil
    cdef Cutoffs _cutoffs(self, bint pruned) noexcept nogil
    cdef size_t _select_exits(self, const Cutoffs* cutoffs) except? 0 nogil
    cdef int _leave_hmms(self, const Cutoffs* cutoffs) except -1 nogil
    cdef int _enter_blanks(self, Cutoffs* cutoffs) except -1 nogil

    # The search space. Each is called at most once or twice a frame, never per token.
    cdef int32_t _start_context(self) except -1 nogil
    cdef int _follow_epsilons(self, Cutoffs* cutoffs) except -1 nogil
    cdef int _enter_hmms(self, Cutoffs* cutoffs) except -1 nogil
    cdef const float* _frame_costs(self) except NULL nogil
    cdef int _thin(self, float best) except -1 nogil
    cdef float _final_cost(self, Place place) except? -1 nogil


cdef inline bint is_bet(Search search, Place place) noexcept nogil:
    return search.repayments != NULL and place.aside > kLastPlainAside


cdef inline int32_t note_arc(
    Search search, int32_t trace, int32_t word, float weight, float cost, int32_t time
) except -2 nogil:
    """Extends a trace by an arc that brings a path's cost to `cost`. Only a lattice needs the arcs without words."""
    if 0 < word <= search.last_unmarked:
        trace = search.traceback.add_mark(trace, 0, kEnds, time, cost - weight - search.label_costs[word])
    if word or (search.traceback.lattice_beam != 0 and weight != 0):
        trace = search.traceback.add(trace, word, time, weight)
    return trace


cdef inline int apply_gain(Search search, Token* token, float gain) except -1 nogil:
    """Lowers a cost for hotwords. A lattice keeps that apart from the LM's costs, to outlast rescoring."""
    token.cost -= gain
    if search.traceback.lattice_beam != 0 and gain != 0:
        token.trace = search.traceback.add(token.trace, 0, kBonusRecord, -gain)
    return 0


cdef inline int32_t pass_token(
    Search search, const Token* token, Place place, int32_t word, float weight
) except -2 nogil:
    """Moves a token along an epsilon arc. Returns the token it reaches if that has changed, and otherwise −1."""
    cdef float cost = token.cost + weight + search.label_costs[word]
    cdef int32_t index = search.tokens.find_for(place, cost)
    if index < 0:
        return -1
    cdef Token* held = search.tokens.at(index)
    if not cost < held.cost + search.traceback.lattice_beam:
        return -1
    held.look_ahead = token.look_ahead
    search.traceback.join(held.cost, held.trace, cost, note_arc(search, token.trace, word, weight, cost, search.now))
    return index


cdef inline int enqueue(Search search, int32_t index) except -1 nogil:
    if not search.tokens.at(index).queued:
        search.tokens.at(index).queued = True
        search.queue.push_back(index)
    return 0


cdef inline bint dequeue(Search search, Token* token) except -1 nogil:
    """Copies out the next token whose epsilon arcs are due. A pointer would not outlive the adding of tokens."""
    if search.queue_head == search.queue.size():
        search.queue_head = 0
        search.queue.resize(0)
        return False
    cdef Token* due = search.tokens.at(search.queue[search.queue_head])
    search.queue_head += 1
    due.queued = False
    due.visits += 1
    if due.visits > <uint32_t>search.tokens.size() + 2:
        report_damage("it has a cycle of input epsilons")
    token[0] = due[0]
    return True


cdef inline int offer(
    Search search, Cutoffs* cutoffs, const Token* token, Place hmm, int32_t word, float weight
) except -1 nogil:
    """Moves a token into an HMM, unless the next frames speak against it. A plain path may bar later ones."""
    cdef float cost = token.cost + weight + search.label_costs[word]
    cdef float estimate = cost + search.frames.entering.of(hmm.label)
    if not estimate <= cutoffs.entry:
        return 0
    if needs_blank_before(search.tables, token.place, hmm.label):
        return 0
    if estimate + cutoffs.beam < cutoffs.entry and not is_bet(search, hmm):
        cutoffs.entry = estimate + cutoffs.beam
    search.effort.hmm_entries += 1
    cdef int32_t slot = search.pool.find(hmm), trace = token.trace, time = search.frames.time()
    if cost < search.pool.entry_cost(slot) + search.traceback.lattice_beam:
        if search.tables.marks[hmm.label] & kBegins:
            trace = search.traceback.add_mark(trace, hmm.label, kBegins, time, token.cost)
        trace = note_arc(search, trace, word, weight, cost, time)
        search.traceback.join(search.pool.entry_cost(slot), search.pool.entry_trace(slot), cost, trace)
    return 0
