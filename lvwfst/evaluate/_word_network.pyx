"""The cheapest alignment of two networks of words, with sclite's choice among equals.

A cell is a pair of arcs, and holds the least cost of aligning two paths that end in them. Costs are summed in float32,
as sclite sums them, because their rounding settles some of its ties.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libcpp.vector cimport vector


@cython.final
cdef class Arcs:
    cdef int size
    cdef vector[int] labels, numbers
    cdef vector[float] gaps
    # Arc a follows the arcs earlier[firsts[a]:firsts[a + 1]], and so does the network's end, as arc `size`.
    cdef vector[int] firsts, earlier

    def __init__(self, labels, gaps, numbers, dict joins):
        cdef int arc, other
        self.labels = labels
        self.gaps = gaps
        self.numbers = numbers
        self.size = self.labels.size()
        self.numbers.resize(self.size)
        self.firsts.assign(2, 0)
        for arc in range(1, self.size + 1):
            if joins and arc in joins:
                for other in joins[arc]:
                    self.earlier.push_back(other)
            else:
                self.earlier.push_back(arc - 1)
            self.firsts.push_back(self.earlier.size())


@cython.final
cdef class _Table:
    cdef Arcs said, heard
    cdef float substitution
    # The row of the reference's arc a has the columns from lows[a] up to highs[a], and starts at cells[starts[a]].
    cdef vector[int] lows, highs
    cdef vector[int64_t] starts
    cdef vector[float] cells

    def __init__(self, Arcs said, Arcs heard, float substitution, lows, highs):
        cdef int a
        self.said = said
        self.heard = heard
        self.substitution = substitution
        self.lows = lows
        self.highs = highs
        self.lows.resize(said.size, 0)
        self.highs.resize(said.size, heard.size)
        self.starts.push_back(0)
        for a in range(said.size):
            self.starts.push_back(self.starts.back() + self.highs[a] - self.lows[a])
        self.cells.resize(self.starts.back())

    cdef inline float cell(self, int a, int b) noexcept nogil:
        return self.cells[self.starts[a] + b - self.lows[a]] if self.lows[a] <= b < self.highs[a] else INFINITY

    cdef inline bint is_match(self, int a, int b) noexcept nogil:
        cdef int own = self.said.numbers[a], other = self.heard.numbers[b]
        if self.said.labels[a] != self.heard.labels[b]:
            return False
        return own == 0 or other == 0 or (own > 0 and other > 0) or own == other or own == -other

    cdef inline float pairing(self, int a, int b) noexcept nogil:
        if self.said.labels[a] == 0 or self.heard.labels[b] == 0:
            return INFINITY
        return 0 if self.is_match(a, b) else self.substitution

    cdef void fill(self) noexcept nogil:
        cdef int a, b, at, other
        cdef float paired, inserted, best
        # For each column, the best cell of the rows that this one follows
        cdef vector[float] above
        above.assign(self.heard.size, INFINITY)
        for a in range(self.said.size):
            for at in range(self.said.firsts[a], self.said.firsts[a + 1]):
                other = self.said.earlier[at]
                for b in range(self.lows[other], self.highs[other]):
                    above[b] = min(above[b], self.cell(other, b))
            for b in range(self.lows[a], self.highs[a]):
                paired = inserted = INFINITY
                for at in range(self.heard.firsts[b], self.heard.firsts[b + 1]):
                    other = self.heard.earlier[at]
                    paired = min(paired, above[other])
                    inserted = min(inserted, self.cell(a, other))
                best = min(paired + self.pairing(a, b), above[b] + self.said.gaps[a], inserted + self.heard.gaps[b])
                self.cells[self.starts[a] + b - self.lows[a]] = best if a or b else 0
            for at in range(self.said.firsts[a], self.said.firsts[a + 1]):
                other = self.said.earlier[at]
                for b in range(self.lows[other], self.highs[other]):
                    above[b] = INFINITY

    cdef (float, int, int) best_before(self, int a, int b, bint moves_said, bint moves_heard) noexcept:
        """The first of the best cells that lie one arc back on each side that moves."""
        cdef int i, j, row, column
        cdef (float, int, int) best = (INFINITY, 0, 0)
        for i in range(self.said.firsts[a + 1] - self.said.firsts[a] if moves_said else 1):
            row = self.said.earlier[self.said.firsts[a] + i] if moves_said else a
            for j in range(self.heard.firsts[b + 1] - self.heard.firsts[b] if moves_heard else 1):
                column = self.heard.earlier[self.heard.firsts[b] + j] if moves_heard else b
                if self.cell(row, column) < best[0]:
                    best = (self.cell(row, column), row, column)
        return best

    cdef list steps(self):
        cdef int a, b
        cdef float cost
        cdef (float, int, int) paired, inserted
        cdef list steps = []
        cost, a, b = self.best_before(self.said.size, self.heard.size, True, True)
        while a or b:
            cost = self.cell(a, b)
            paired = self.best_before(a, b, True, True)
            inserted = self.best_before(a, b, False, True)
            if <float>(paired[0] + self.pairing(a, b)) == cost:
                steps.append((a, b, self.is_match(a, b)))
                cost, a, b = paired
            elif <float>(inserted[0] + self.heard.gaps[b]) == cost:
                steps.append((0, b, False))
                cost, a, b = inserted
            else:
                steps.append((a, 0, False))
                cost, a, b = self.best_before(a, b, True, False)
        steps.reverse()
        return steps


def cheapest_steps(Arcs said, Arcs heard, float substitution, lows=(), highs=()):
    cdef _Table table = _Table(said, heard, substitution, lows, highs)
    with nogil:
        table.fill()
    return table.steps()
