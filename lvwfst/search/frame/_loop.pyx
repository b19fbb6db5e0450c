"""The frame loop of token passing: leave HMMs, cross the search space, enter HMMs, advance, prune."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY

from lvwfst.base._arrays cimport address, address_or_null, copy_to_array
from lvwfst.acoustic.hmm._pdf_scorer cimport kLanes, mixtures_of
from lvwfst.base._simd cimport kernels_named

import numpy as np


cdef extern from "search/frame/living_paths.h" namespace "lvwfst" nogil:
    void collect_traceback(Traceback& traceback, HmmPool& pool, int32_t& best) except +
    void collect_toward(Traceback& traceback, int32_t& last) except +
    vector[Record] settle_traceback(Traceback& traceback, HmmPool& pool, int32_t best) except +


cdef extern from "search/frame/phone_look_ahead.h" namespace "lvwfst" nogil:
    cpdef int look_ahead_stride(int phones)


cdef object INT32 = np.dtype("i4")
# Stands in for an infinite cut-off, so that dead tokens still fall outside it.
cdef float NO_CUTOFF = 1e30
# A limit on active HMMs would undo a wider beam.
cdef int WIDER_MAX_ACTIVE = 8
STATE_RECORD = kStateRecord
# How many HMMs are advanced between two looks at Ctrl-C: some tens of milliseconds.
cdef int64_t WORK_BETWEEN_CHECKS = 1 << 20


cdef object labels_and_times(const vector[Record]& path):
    return copy_to_array(path.data(), 4 * path.size(), INT32).reshape(-1, 4)[:, 1:3]


cdef tuple kept_records(Traceback& traceback, int32_t& last):
    """The records that a lattice is made from, (records, 4), and the slack of each."""
    collect_toward(traceback, last)
    cdef size_t count = traceback.records().size()
    records = copy_to_array(&traceback.records()[0], 4 * count, INT32).reshape(-1, 4)
    return records, copy_to_array(traceback.slacks(), count, "f4")


cdef class Search:
    def __init__(self, tables, options):
        self.owners = []
        self.tables_used = tables
        self.tables.states = tables.state_columns.shape[1]
        self.tables.num_phones, self.tables.phone_states = tables.phone_shape
        self.tables.columns = len(tables.loop_costs)
        self.tables.num_groups = len(tables.group_shapes)
        self.tables.self_loops = tables.self_loops
        self.tables.may_run_out = tables.may_run_out
        self.tables.blank_label = tables.blank_label
        self.tables.blank_column = tables.blank_column
        self.tables.state_columns = <const int32_t*>address(tables.state_columns, "i4")
        self.tables.state_loops = <const float*>address_or_null(tables.state_loops, "f4")
        self.tables.phones = <const int32_t*>address(tables.phones, "i4")
        self.tables.entry_cells = <const EntryCells*>address(tables.entry_cells, "i4")
        self.tables.next_phones = <const uint64_t*>address_or_null(tables.next_phones, "u8")
        self.tables.groups = <const int32_t*>address(tables.groups, "i4")
        self.tables.matrices = <const int32_t*>address(tables.matrices, "i4")
        self.tables.group_shapes = <const GroupShape*>address(tables.group_shapes, "i4")
        self.tables.group_arcs = <const HmmArc*>address(tables.group_arcs, "i4")
        self.tables.plain_firsts = <const int32_t*>address(tables.plain_firsts, "i4")
        self.tables.plain_columns = <const int32_t*>address(tables.plain_columns, "i4")
        self.tables.marks = <const uint8_t*>address(tables.marks, "u1")
        self.tables.loop_costs = <const float*>address(tables.loop_costs, "f4")
        self.tables.scaled_loop_costs = <const float*>address(tables.scaled_loop_costs, "f4")
        self.tables.exit_costs = <const float*>address(tables.exit_costs, "f4")
        self.tables.transitions = <const float*>address(tables.transitions, "f4")
        self.label_costs = <const float*>address(tables.label_costs, "f4")
        self.notes_hmms = tables.notes_hmms
        self.notes_costs = tables.notes_costs
        self.last_unmarked = 0 if tables.marks.any() else tables.last_word

        self.usual_beam = self.beam = min(options.beam, NO_CUTOFF)
        self.limits.least = min(options.min_active, 1 << 30)
        self.usual_max_active = max(min(options.max_active or 1 << 30, 1 << 30), self.limits.least)
        self.phone_share = min(options.phone_beam, self.beam) / self.beam
        self.word_share = min(options.word_beam, self.beam) / self.beam
        self.entry_share = min(options.entry_beam, NO_CUTOFF) / self.beam
        self.traceback.lattice_beam = min(options.lattice_beam, NO_CUTOFF) if options.needs_lattice else 0
        cdef const Kernels* kernels = kernels_named(options.simd)
        self.pool = new HmmPool(self.tables, kernels)
        self.rough = new RoughCosts(self.tables, kernels, options.acoustic_scale)
        self.demanded = new DemandedCosts(self.tables, kernels, options.acoustic_scale)
        self.frames = new FrameQueue(
            self.tables, kernels, options.acoustic_scale, options.phone_lookahead, options.blank_beam
        )

    def __dealloc__(self):
        del self.pool
        del self.frames
        del self.rough
        del self.demanded

    def start(self, bint logs_effort=False, bint notes_states=False):
        self.pool.clear()
        self.frames.clear()
        self.demanded.clear()
        self.traceback.clear()
        self.offsets.clear()
        self.bests.clear()
        self.log.clear()
        self.queue.resize(0)
        self.effort, self.logs_effort = Effort(0, 0, 0, 0, 0, 0), logs_effort
        self.offset = self.best = self.now = self.best_label = self.queue_head = self.checked_effort = 0
        self.crossing_seconds = self.advancing_seconds = 0
        self.beam, self.limits.most = self.usual_beam, self.usual_max_active
        self.current_beam = max(self.beam, kOpenBeam) if self.limits.least else self.beam
        self.lowest = 0
        self.pace = Pace(0, 0)
        self.best_trace = -1
        self.notes_states = notes_states
        self.alive = True

    def widen(self, beam):
        self.beam = max(self.beam, min(beam, NO_CUTOFF))
        self.current_beam = max(self.current_beam, self.beam)
        self.limits.most = min(WIDER_MAX_ACTIVE * <int64_t>self.usual_max_active, 1 << 30)

    def read(self, const float[:, ::1] scores, check=None):
        if scores.shape[1] != self.tables.columns:
            raise ValueError("the scores do not fit the graph")
        cdef Py_ssize_t row, bad = -1
        with nogil:
            for row in range(scores.shape[0]):
                if not self.frames.push(&scores[row, 0]):
                    bad = self.frames.frames_seen
                    break
                self._step_if_due(<PyObject*>check)
        return bad

    def read_on_demand(self, deferred, check=None):
        cdef const float[:, ::1] features = deferred.features
        cdef PdfMixtures merged = mixtures_of(deferred.mixtures.rough, features.shape[1])
        cdef Py_ssize_t row, frames = features.shape[0]
        if not deferred.shape[1] == merged.pdfs == self.tables.columns:
            raise ValueError("the scores do not fit the graph")
        if frames:
            self.mixtures = deferred.mixtures
            self.demanded.add_frames(mixtures_of(self.mixtures, features.shape[1]), &features[0, 0], frames)
        with nogil:
            for row in range(frames):
                if row % kLanes == 0 and self.frames.looks_at_phones():
                    self.rough.score_tile(merged, &features[row, 0], min(frames - row, <Py_ssize_t>kLanes))
                self.rough.push(row % kLanes, self.frames[0])
                self._step_if_due(<PyObject*>check)

    def progress(self):
        settled = labels_and_times(settle_traceback(self.traceback, self.pool[0], self.best_trace))
        pausing = self.best_label == self.tables.blank_label or self.tables.marks[self.best_label] & kPause != 0
        # Sure blanks pass without being searched.
        time = self.frames.frames_seen if self.frames.empty() else self.frames.time()
        return settled, labels_and_times(self.traceback.path(self.best_trace)), time, pausing

    def marks_since(self, int32_t frame):
        cdef vector[Record] marks = self.traceback.marks_since(self.best_trace, frame)
        times = np.array([mark.time for mark in marks], np.int32)
        ends_word = np.array([-mark.label & kEnds for mark in marks], bool)
        return times, ends_word, np.array([mark.value - self.bests[mark.time] for mark in marks], float)

    def best_costs(self, const int32_t[::1] frames):
        cdef size_t last = self.bests.size() - 1
        if not self.bests.size():
            return np.zeros(frames.shape[0])
        times = [min(<size_t>frame, last) for frame in frames]
        return np.array([self.offsets[time] + self.bests[time] for time in times])

    def drop_laggards(self):
        cdef ActiveLimits limits = self.limits
        if self.alive and self.best_label and self._final_cost(self.pool.place(self.pool.found.best_slot)) < INFINITY:
            self.limits.least = 0
            self._prune(self.lowest)
            self.limits = limits

    def path_with_states(self, bint finished):
        cdef vector[Record] path = (
            self.traceback.path(self.best_trace) if finished
            else settle_traceback(self.traceback, self.pool[0], self.best_trace)
        )
        records = copy_to_array(path.data(), 4 * path.size(), INT32).reshape(-1, 4)[:, 1:].copy()
        costs = np.zeros(path.size())
        cdef size_t at
        for at in range(1, path.size()):
            if path[at].label == kStateRecord:
                costs[at] = path[at - 1].value + self.offsets[path[at].time]
        records[records[:, 0] != kStateRecord, 2] = 0
        return records, costs

    def finish(self):
        cdef Cutoffs cutoffs = self._cutoffs(False)
        cdef float best = INFINITY, final
        cdef int32_t trace = -1, index
        cdef Token* token
        with nogil:
            while not self.frames.empty():
                self._step()
            self._note_offset(self.now, self.frames.skipped_cost)
            self._note_offset(self.frames.frames_seen, self.frames.skipped_cost)
            if self.alive:
                self.pool.prune(self.best, INFINITY, ActiveLimits(0, 0x7FFFFFFF), 1)
                self._leave_hmms(&cutoffs)
                self._follow_epsilons(&cutoffs)
                for index in range(self.tokens.size()):
                    token = self.tokens.at(index)
                    final = self._final_cost(token.place)
                    if self.repayments != NULL:
                        apply_gain(self, token, -self.repayments[token.place.aside])
                    if token.cost + final < best + self.traceback.lattice_beam:
                        self.traceback.join(
                            best, trace, token.cost + final, note_arc(self, token.trace, 0, final, 0, self.now)
                        )
        complete = best < INFINITY
        if not complete:
            best, trace = self.best, self.best_trace
        cdef int32_t unfinished = self.best_label if self.notes_hmms and not complete else 0
        self.best_trace = self.traceback.add_mark(
            trace, unfinished, kEnds if self.last_unmarked else kPause, self.frames.frames_seen, best
        )
        total = self.offset + self.frames.skipped_cost + best
        return labels_and_times(self.traceback.path(self.best_trace)), total, complete, self.frames.frames_seen

    def counts(self):
        return dict(self.effort, scores_computed=self.demanded.computed)

    def best_columns(self):
        return copy_to_array(self.frames.best_columns.data(), self.frames.best_columns.size(), INT32)

    def details(self):
        return {
            "frames": copy_to_array(self.log.frames.data(), 6 * self.log.frames.size(), "i4").reshape(-1, 6),
            "by_level": copy_to_array(self.log.by_level.data(), self.log.by_level.size(), "i8"),
            "contexts_at_states": self.log.contexts_at_states,
            "states_with_contexts": self.log.states_with_contexts,
            "crossing_seconds": self.crossing_seconds,
            "advancing_seconds": self.advancing_seconds,
        }

    def kept_paths(self):
        records, slacks = kept_records(self.traceback, self.best_trace)
        return records, slacks, copy_to_array(self.offsets.data(), self.offsets.size(), "f8")

    cdef Cutoffs _cutoffs(self, bint pruned) noexcept nogil:
        if not pruned:
            return Cutoffs(NO_CUTOFF, NO_CUTOFF, NO_CUTOFF, NO_CUTOFF)
        cdef float beam = self.current_beam, staying = NO_CUTOFF
        # The best token can stay where it is, which gives the next frame a cut-off before any entry is made.
        if self.tables.self_loops and self.best_label:
            staying = self.pace.cost + self.frames.staying(self.tables.phones[self.pace.label])
        return Cutoffs(
            self.pace.cost + beam * self.phone_share,
            self.pace.cost + beam * self.word_share,
            beam * self.entry_share,
            staying + beam * self.entry_share if staying < NO_CUTOFF else NO_CUTOFF,
        )

    cdef int _note_offset(self, int32_t time, double skipped) except -1 nogil:
        if self.traceback.lattice_beam or self.notes_states or self.notes_costs:
            self.offsets.resize(time + 1, self.offset + skipped)
        if self.notes_costs:
            self.bests.resize(time + 1, self.best)
        return 0

    cdef int _step_if_due(self, PyObject* check) except -1 nogil:
        if self.frames.full():
            self._step()
        if self.effort.active_hmms > self.checked_effort + WORK_BETWEEN_CHECKS:
            self.checked_effort = self.effort.active_hmms
            with gil:
                PyErr_CheckSignals()
                if <object>check is not None:
                    (<object>check)()
        return 0

    cdef int _step(self) except -1 nogil:
        """Searches the oldest frame in the queue."""
        if not self.alive:
            self.frames.pop()
            return 0
        # Not after the last frame: `finish` also looks at pruned HMMs, whose traces a collection would not keep.
        if self.traceback.wants_collection():
            collect_traceback(self.traceback, self.pool[0], self.best_trace)
        cdef int64_t word_ends = self.effort.word_ends
        cdef double started = seconds_now() if self.logs_effort else 0
        self._cross()
        cdef double crossed = seconds_now() if self.logs_effort else 0
        cdef const float* costs = (
            self.demanded.next_frame(self.pool[0]) if self.frames.is_deferred() else self._frame_costs()
        )
        cdef float lowest = self.pool.advance(costs, self.best, self.traceback)
        self.alive = -NO_CUTOFF < lowest < NO_CUTOFF
        if self.alive:
            self.offset += self.best
            self.now = self.frames.time() + 1
            self._thin(lowest)
            self._prune(lowest)
            self._note_offset(self.now, self.frames.skipped_before())
            self.effort.frames_searched += 1
            self.effort.active_hmms += self.pool.found.hmms
            self.effort.active_states += self.pool.found.states
            self.effort.peak_hmms = max(self.effort.peak_hmms, self.pool.found.hmms)
            if self.logs_effort:
                self.crossing_seconds += crossed - started
                self.advancing_seconds += seconds_now() - crossed
                self.log.note(self.pool[0], self.tables, self.levels, self.now - 1, self.effort.word_ends - word_ends)
        self.frames.pop()
        return 0

    cdef int _prune(self, float lowest) except -1 nogil:
        if self.repayments == NULL:
            self.current_beam = self.pool.prune(lowest, self.beam, self.limits, self.phone_share)
            self.pace = Pace(lowest, self.pool.place(self.pool.found.best_slot).label)
        else:
            self.current_beam = self.pool.prune_with_bets(
                self.repayments, self.beam, self.limits, self.phone_share, self.pace
            )
        self.lowest = lowest
        self.best = self.pool.best_cost(self.pool.found.best_slot)
        self.best_label = self.pool.place(self.pool.found.best_slot).label
        self.best_trace = self.pool.best_trace()
        return 0

    cdef int _cross(self) except -1 nogil:
        """Takes tokens from the ends of HMMs through the search space to the starts of the next."""
        self._note_offset(self.frames.time(), self.frames.skipped_before())
        self.frames.look_ahead(self.tables.phones[self.best_label])
        cdef Cutoffs cutoffs = self._cutoffs(True)
        # The start state may have nothing but costly epsilon arcs.
        if not self.best_label:
            cutoffs.phone = NO_CUTOFF
        self._leave_hmms(&cutoffs)
        self.pool.tidy()
        self._enter_blanks(&cutoffs)
        # In a frame that is surely blank, no token need look at its arcs.
        cdef float cheapest = self.frames.cheapest_entry()
        if not (cheapest > 0 and self.best_label and self.lowest + cheapest > cutoffs.entry):
            self._follow_epsilons(&cutoffs)
            self._enter_hmms(&cutoffs)
        if self.tables.may_run_out and not self.pool.entered():
            cutoffs = self._cutoffs(False)
            self._follow_epsilons(&cutoffs)
            self._enter_hmms(&cutoffs)
        return 0

    cdef size_t _select_exits(self, const Cutoffs* cutoffs) except? 0 nogil:
        """Lists those within the word beam that a next phone could keep within the entry beam. It has no branch."""
        cdef bint is_pruned = cutoffs.entry < NO_CUTOFF, ends_word, is_within
        cdef float word_limit = cutoffs.word, cost, look_ahead
        cdef float entry_limit = cutoffs.entry + self.allowance if self.tables.next_phones else INFINITY
        cdef int32_t at, slot, label
        cdef size_t count = 0, word_ends = 0
        self.exits.resize(self.pool.found.exits + 1)
        cdef Exit* exits = &self.exits[0]
        for at in range(self.pool.found.exits):
            slot = self.pool.exit_slot(at)
            label, cost = self.pool.place(slot).label, self.pool.exit_cost(slot)
            ends_word = self.tables.marks[label] & kEnds != 0
            is_within = (not ends_word) | (cost <= word_limit)
            cost += self.tables.exit_costs[label]
            look_ahead = self.frames.cheapest_entry_after(label) if is_pruned else 0
            exits[count] = Exit(slot, cost, look_ahead)
            count += is_within & (cost + look_ahead <= entry_limit)
            word_ends += is_within & ends_word
        self.effort.word_ends += word_ends
        return count

    cdef int _leave_hmms(self, const Cutoffs* cutoffs) except -1 nogil:
        """Moves the tokens that leave an HMM onto the states that those HMMs lead to."""
        cdef int32_t label, trace, index
        cdef size_t at
        cdef int marks
        cdef Exit leaving
        cdef Place place
        cdef Token* token
        self.tokens.clear()
        if not self.best_label:
            self.tokens.at(self.tokens.find(Place(kNoColumn, 0, self._start_context(), 0))).cost = 0
            return 0
        for at in range(self._select_exits(cutoffs)):
            leaving = self.exits[at]
            place = self.pool.place(leaving.slot)
            label = place.label
            place.label = column_just_read(self.tables, label)
            index = self.tokens.find_for(place, leaving.cost)
            if index < 0:
                continue
            token = self.tokens.at(index)
            if leaving.cost < token.cost + self.traceback.lattice_beam:
                trace, marks = self.pool.exit_trace(leaving.slot), self.tables.marks[label] & (kEnds | kPause)
                if marks or self.notes_hmms:
                    trace = self.traceback.add_mark(trace, label, marks, self.now, leaving.cost)
                    if self.notes_states:
                        trace = self.traceback.add_state(trace, place.state, self.now)
                self.traceback.join(token.cost, token.trace, leaving.cost, trace)
                token.look_ahead = leaving.look_ahead
        return 0

    cdef int _enter_blanks(self, Cutoffs* cutoffs) except -1 nogil:
        """csrc/search/frame/ctc.h has the rules."""
        cdef Token* token
        cdef Place place
        cdef int32_t index, blank = self.tables.blank_label
        if blank:
            for index in range(self.tokens.size()):
                token = self.tokens.at(index)
                if token.place.label != kNoColumn or not self.best_label:
                    place = token.place
                    place.label = blank
                    offer(self, cutoffs, token, place, 0, 0)
        return 0

    cdef int32_t _start_context(self) except -1 nogil:
        return 0

    cdef const float* _frame_costs(self) except NULL nogil:
        return self.frames.costs()

    cdef int _thin(self, float best) except -1 nogil:
        return 0

    cdef int _follow_epsilons(self, Cutoffs* cutoffs) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int _enter_hmms(self, Cutoffs* cutoffs) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef float _final_cost(self, Place place) except? -1 nogil:
        return INFINITY
