"""Expands triphones while it runs. A token's aside is the row of the phone that waits for its right context, so a
node holds a score for each left context, and each arc makes the HMM for its own phone as the right one."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint32_t

from lvwfst.acoustic.hmm._context cimport ContextRule, rule_of
from lvwfst.base._arrays cimport address
from lvwfst.formats.fst._fst cimport Arc
from lvwfst.search.frame._loop cimport Cutoffs, Place, Token, kEnds, kPause
from lvwfst.search.frame._loop cimport dequeue, enqueue, offer, prefetch, report_damage
from lvwfst.search.graph._graph cimport Crossing, StateArcs, kNoNode
from lvwfst.search.static._search cimport StaticSearch, pass_across

# No phone waits in the first, and the second must be left through a filler, or end the speech.
# Row r is the aside FIRST_ROW + r.
cdef enum:
    IDLE, PAUSED, FIRST_ROW


@cython.final
cdef class ContextSearch(StaticSearch):
    cdef ContextRule rule
    cdef const int32_t* cells  # lvwfst/compiler/direct/chains.py describes them.
    cdef uint32_t first_cell, num_cells

    def __init__(self, graph, chains, context, tables, options):
        super().__init__(graph, tables, options)
        self.owners += [chains, context]
        self.rule = rule_of(context)
        self.cells = <const int32_t*>address(chains, "i4")
        self.first_cell = self.graph.num_states
        self.num_cells = len(chains)
        self.graph.num_states += self.num_cells

    cdef int _admit(self, int32_t at) except -1 nogil:
        cdef Place place = self.tokens.at(at).place
        if <uint32_t>place.state >= self.first_cell:
            prefetch(self.cells + (place.state - self.first_cell))
            return 0
        cdef StateArcs arcs = self.graph.arcs_of(place.state)
        prefetch(arcs.epsilons)
        if place.aside == IDLE or (place.aside != PAUSED and arcs.epsilons != arcs.epsilons_end):
            enqueue(self, at)
        return 0

    cdef inline int _pass(self, const Token* token, const Arc* arc, int32_t waiting) except -1 nogil:
        cdef Place place = Place(0, token.place.state, token.place.context, waiting)
        cdef Crossing crossing = self.graph.cross(place, arc[0], False)
        cdef int32_t reached = pass_across(self, token[0], arc, &crossing, crossing.fork.plain)
        return self._admit(reached) if reached >= 0 else 0

    cdef int _follow_epsilons(self, Cutoffs* cutoffs) except -1 nogil:
        cdef int32_t at
        cdef StateArcs arcs
        cdef const Arc* arc
        cdef Token token
        for at in range(self.tokens.size()):
            self._admit(at)
        while dequeue(self, &token):
            arcs = self.graph.arcs_of(token.place.state)
            arc = arcs.epsilons
            while arc != arcs.epsilons_end and token.cost + arc.weight <= cutoffs.phone:
                self._pass(&token, arc, token.place.aside)
                arc += 1
            # With no phone waiting, the first phone of a word takes no frame yet.
            arc = arcs.emitting
            while token.place.aside == IDLE and arc != arcs.emitting_end and token.cost + arc.weight <= cutoffs.phone:
                self.graph.check_input(arc.ilabel)
                if not self.rule.is_filler(arc.ilabel):
                    self._pass(&token, arc, FIRST_ROW + self.rule.row(self.rule.left_edge, arc.ilabel))
                arc += 1
        return 0

    cdef inline int _take(self, Cutoffs* cutoffs, const Token* token, const Arc* arc) except -1 nogil:
        cdef int32_t row = token.place.aside - FIRST_ROW, label, waiting = IDLE
        self.graph.check_input(arc.ilabel)
        if self.rule.is_filler(arc.ilabel) != (row < 0):
            return 0
        if row < 0:
            label = self.rule.filler_label(arc.ilabel)
        else:
            label = self.rule.label_before(row, arc.ilabel)
            waiting = FIRST_ROW + self.rule.row(self.rule.left_classes[row], arc.ilabel)
        cdef Crossing crossing = self.graph.cross(token.place, arc[0], True)
        if crossing.fork.plain.node == kNoNode:
            return 0
        cdef Place hmm = Place(label, arc.next, crossing.context, waiting)
        return offer(self, cutoffs, token, hmm, crossing.word, crossing.weight)

    cdef int _enter_hmms(self, Cutoffs* cutoffs) except -1 nogil:
        cdef int32_t at, label
        cdef StateArcs arcs
        cdef const Arc* arc
        cdef const int32_t* cell
        cdef const Token* token
        cdef Arc step
        for at in range(self.tokens.size()):
            token = self.tokens.at(at)
            if <uint32_t>token.place.state >= self.first_cell:
                if token.place.state - self.first_cell + 2 >= self.num_cells:
                    report_damage("a chain of arcs has no end")
                cell = self.cells + (token.place.state - self.first_cell)
                step = Arc(cell[0], 0, 0, token.place.state + 1)
                if cell[1] <= 0:
                    step.olabel = 0u - cell[1]
                    step.next = cell[2]
                self._take(cutoffs, token, &step)
                continue
            if token.place.aside >= FIRST_ROW:
                label = self.rule.label_at_edge(token.place.aside - FIRST_ROW)
                if self.tables.marks[label] & (kEnds | kPause):
                    offer(self, cutoffs, token, Place(label, token.place.state, token.place.context, PAUSED), 0, 0)
            arcs = self.graph.arcs_of(token.place.state)
            arc = arcs.emitting
            while arc != arcs.emitting_end and token.cost + arc.weight <= cutoffs.entry:
                self._take(cutoffs, token, arc)
                arc += 1
        return 0

    cdef float _final_cost(self, Place place) except? -1 nogil:
        if place.aside >= FIRST_ROW or <uint32_t>place.state >= self.first_cell:
            return INFINITY
        return self.graph.final_cost(place)
