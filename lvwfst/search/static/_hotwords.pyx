"""Holds the automaton of one list of hotwords. csrc/search/graph/phrase_matcher.h has the method."""

from lvwfst.base._arrays cimport address, address_or_null


cdef class Automaton:
    def __init__(self, units, edges, phrases, const float[::1] bonuses, is_hot, bint labels_lead, float head_start):
        cdef const int32_t* steps = <const int32_t*>address(phrases.steps, "i4")
        cdef const int32_t[::1] offsets = phrases.offsets
        cdef Py_ssize_t at
        self.owners = units, edges, is_hot
        self.matcher.unit_offsets = <const int32_t*>address(units.offsets, "i4")
        self.matcher.unit_steps = <const int32_t*>address(units.steps, "i4")
        self.matcher.unit_edges = <const uint8_t*>address(edges.of_units, "u1")
        self.matcher.edge_columns = edges.columns
        self.matcher.edge_nats = edges.nats
        self.matcher.is_hot = <const uint8_t*>address_or_null(is_hot, "u1")
        self.matcher.labels_lead = labels_lead
        for at in range(bonuses.shape[0]):
            self.matcher.add_phrase(steps + offsets[at], steps + offsets[at + 1], bonuses[at])
        self.matcher.link(head_start)
        self.allowance = self.matcher.largest_share() * units.longest + head_start
