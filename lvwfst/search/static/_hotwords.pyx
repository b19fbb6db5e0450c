"""Holds the automaton of one list of hotwords. csrc/search/phrase_matcher.h has the method."""

from lvwfst._arrays cimport address, address_or_null


cdef class Automaton:
    def __init__(self, units, phrases, const float[::1] bonuses, is_hot, bint labels_lead):
        cdef const int32_t* steps = <const int32_t*>address(phrases.steps, "i4")
        cdef const int32_t[::1] offsets = phrases.offsets
        cdef Py_ssize_t at
        self.owners = units, is_hot
        self.matcher.unit_offsets = <const int32_t*>address(units.offsets, "i4")
        self.matcher.unit_steps = <const int32_t*>address(units.steps, "i4")
        self.matcher.is_hot = <const uint8_t*>address_or_null(is_hot, "u1")
        self.matcher.labels_lead = labels_lead
        for at in range(bonuses.shape[0]):
            self.matcher.add_phrase(steps + offsets[at], steps + offsets[at + 1], bonuses[at])
        self.matcher.link()
        self.allowance = self.matcher.largest_share() * units.longest
