"""Expands triphones while it runs. A token's aside is the row of the phone that waits for its right context, so a
node holds a score for each left context, and each arc makes the HMM for its own phone as the right one."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint32_t

from lvwfst.base._arrays cimport address
from lvwfst.acoustic.hmm._context cimport ContextRule, rule_of
from lvwfst.formats.fst._fst cimport Arc
from lvwfst.search.frame._loop cimport Cutoffs, Place, Token, dequeue, enqueue, kEnds, kPause, offer, prefetch
from lvwfst.search.static._scored cimport Crossing, ScoredSearch, cross_arc
from lvwfst.search.static._search cimport check_arc, check_epsilon

# No phone waits in the first, and the second must be left through a filler, or end the speech.
# Row r is the aside FIRST_ROW + r.
cdef enum:
    IDLE, PAUSED, FIRST_ROW


@cython.final
cdef class ContextSearch(ScoredSearch):
    cdef ContextRule rule
    cdef const int32_t* cells  # lvwfst/compiler/direct/chains.py describes them.
    cdef uint32_t first_cell, num_cells

    def __init__(self, network, chains, context, lm, tables, options):
        super().__init__(network, lm, tables, options)
        self.owners += [chains, context]
        self.rule, self.cells = rule_of(context), <const int32_t*>address(chains, "i4")
        self.first_cell, self.num_cells = self.num_states, len(chains)
        self.num_states += self.num_cells
        self.num_inputs = len(context.rows)

    cdef int _admit(self, int32_t at) except -1 nogil:
        cdef Place place = self.tokens.at(at).place
        if <uint32_t>place.state >= self.first_cell:
            prefetch(self.cells + (place.state - self.first_cell))
            return 0
        cdef const uint32_t* ranges = self.index + 2 * <size_t>place.state
        if not ranges[0] <= ranges[1] <= ranges[2] <= self.num_arcs:
            self._damaged("a state's arcs lie outside the arc table")
        prefetch(self.arcs + ranges[0])
        if place.aside == IDLE or (place.aside != PAUSED and ranges[0] < ranges[1]):
            enqueue(self, at)
        return 0

    cdef int _follow_epsilons(self, Cutoffs* cutoffs) except -1 nogil:
        cdef int32_t at
        cdef const uint32_t* ranges
        cdef const Arc* arc
        cdef uint32_t position
        cdef Token token, moved
        for at in range(self.tokens.size()):
            self._admit(at)
        while dequeue(self, &token):
            ranges = self.index + 2 * <size_t>token.place.state
            # With no phone waiting, the first phone of a word takes no frame yet.
            for position in range(ranges[0], ranges[2 if token.place.aside == IDLE else 1]):
                arc = self.arcs + position
                moved = token
                if not token.cost + arc.weight <= cutoffs.phone:
                    continue
                if position >= ranges[1]:
                    if self.rule.is_filler(arc.ilabel):
                        continue
                    check_arc(self, arc)
                    moved.place.aside = FIRST_ROW + self.rule.row(self.rule.left_edge, arc.ilabel)
                check_epsilon(self, arc)
                at = self._pass(&moved, arc)
                if at >= 0:
                    self._admit(at)
        return 0

    cdef inline int _take(self, Cutoffs* cutoffs, const Token* token, const Arc* arc) except -1 nogil:
        cdef int32_t row = token.place.aside - FIRST_ROW, label, waiting = IDLE
        cdef Crossing crossing
        check_arc(self, arc)
        if self.rule.is_filler(arc.ilabel) != (row < 0):
            return 0
        if row < 0:
            label = self.rule.filler_label(arc.ilabel)
        else:
            label = self.rule.label_before(row, arc.ilabel)
            waiting = FIRST_ROW + self.rule.row(self.rule.left_classes[row], arc.ilabel)
        if not cross_arc(self, token, arc, &crossing):
            return 0
        crossing.place.label = label
        crossing.place.aside = waiting
        return offer(self, cutoffs, token, crossing.place, crossing.word, crossing.weight, True)

    cdef int _enter_hmms(self, Cutoffs* cutoffs) except -1 nogil:
        cdef int32_t at, label
        cdef const uint32_t* ranges
        cdef const int32_t* cell
        cdef uint32_t position
        cdef const Token* token
        cdef Arc step
        for at in range(self.tokens.size()):
            token = self.tokens.at(at)
            if <uint32_t>token.place.state >= self.first_cell:
                if token.place.state - self.first_cell + 2 >= self.num_cells:
                    self._damaged("a chain of arcs has no end")
                cell = self.cells + (token.place.state - self.first_cell)
                step = Arc(cell[0], 0, 0, token.place.state + 1)
                if cell[1] <= 0:
                    step.olabel, step.next = 0u - cell[1], cell[2]
                self._take(cutoffs, token, &step)
                continue
            if token.place.aside >= FIRST_ROW:
                label = self.rule.label_at_edge(token.place.aside - FIRST_ROW)
                if self.tables.marks[label] & (kEnds | kPause):
                    offer(self, cutoffs, token, Place(label, token.place.state, token.place.context, PAUSED), 0, 0, True)
            ranges = self.index + 2 * <size_t>token.place.state
            for position in range(ranges[1], ranges[2]):
                if not token.cost + self.arcs[position].weight <= cutoffs.entry:
                    break
                self._take(cutoffs, token, self.arcs + position)
        return 0

    cdef float _final_cost(self, Place place) except? -1 nogil:
        if place.aside >= FIRST_ROW or <uint32_t>place.state >= self.first_cell:
            return INFINITY
        return ScoredSearch._final_cost(self, place)
