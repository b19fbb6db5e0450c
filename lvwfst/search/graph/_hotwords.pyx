"""Holds the automaton of one list of hotwords. csrc/search/graph/phrase_matcher.h has the method."""

from lvwfst.base._arrays cimport address, address_or_null


cdef class Automaton:
    def __init__(self, units, phrases, const float[::1] bonuses, is_hot, float head_start):
        cdef const int32_t* steps = <const int32_t*>address(phrases.steps, "i4")
        cdef const int32_t[::1] offsets = phrases.offsets
        cdef Py_ssize_t at
        self.owners = units, is_hot
        self.matcher.unit_offsets = <const int32_t*>address(units.strings.offsets, "i4")
        self.matcher.unit_steps = <const int32_t*>address(units.strings.steps, "i4")
        self.matcher.unit_edges = <const uint8_t*>address(units.edges, "u1")
        self.matcher.edge_columns = units.edge_columns
        self.matcher.edge_nats = units.edge_nats
        self.matcher.steps_are_words = units.steps_are_words
        self.matcher.labels_lead = units.labels_lead
        self.matcher.is_hot = <const uint8_t*>address_or_null(is_hot, "u1")
        for at in range(bonuses.shape[0]):
            self.matcher.add_phrase(steps + offsets[at], steps + offsets[at + 1], bonuses[at])
        self.matcher.link(head_start)
        self.allowance = self.matcher.largest_share() * units.strings.longest + head_start
