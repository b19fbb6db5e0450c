"""csrc/search/graph/slot_overlay.h, for the static search."""

from libc.stdint cimport int32_t, uint8_t, uint32_t
from libcpp.vector cimport vector

from lvwfst.base._arrays cimport address
from lvwfst.formats.fst._fst cimport Arc


cdef extern from "search/graph/slot_overlay.h" namespace "lvwfst" nogil:
    ctypedef struct StateArcs:
        const Arc* epsilons
        const Arc* epsilons_end
        const Arc* emitting
        const Arc* emitting_end

    ctypedef struct NetworkView:
        uint32_t num_states, num_arcs
        const uint32_t* index
        const Arc* arcs
        const float* finals

    ctypedef struct SlotEntry:
        pass

    ctypedef struct SlotPorts:
        NetworkView network, beyond
        const uint8_t* entry_bits
        size_t num_entries, num_contexts
        const SlotEntry* entries
        const float* entry_costs
        const int32_t* exits
        const float* exit_finals

    ctypedef struct FilledSlot:
        NetworkView network
        const int32_t* starts
        const int32_t* exit_contexts
        int32_t opening_label, label_shift

    cppclass SlotOverlay:
        SlotOverlay(const SlotPorts& ports, vector[FilledSlot] slots) except +
        uint32_t num_states()
        bint covers(uint32_t state)
        int32_t slot_of(uint32_t state)
        StateArcs arcs_of(uint32_t state) except +
        float final_cost(uint32_t state)


cdef inline NetworkView network_view(object network) except *:
    return NetworkView(
        len(network.finals),
        len(network.arcs),
        <const uint32_t*>address(network.index, "u4"),
        <const Arc*>address(network.arcs, "i4"),
        <const float*>address(network.finals, "f4"),
    )


cdef inline SlotOverlay* new_overlay(object network, object filling) except NULL:
    """`filling` is a `SlotFilling`, which the caller keeps alive."""
    ports = filling.ports
    cdef SlotPorts native = SlotPorts(
        network_view(network),
        network_view(ports),
        <const uint8_t*>address(filling.entry_bits, "u1"),
        len(ports.entries),
        ports.exits.shape[1],
        <const SlotEntry*>address(ports.entries, "i4"),
        <const float*>address(ports.entry_costs, "f4"),
        <const int32_t*>address(ports.exits, "i4"),
        <const float*>address(ports.exit_finals, "f4"),
    )
    cdef vector[FilledSlot] slots
    slots.resize(len(ports.names))
    for slot in filling.slots:
        slots[slot.number] = FilledSlot(
            network_view(slot.compiled.network),
            <const int32_t*>address(slot.compiled.starts, "i4"),
            <const int32_t*>address(slot.compiled.exit_contexts, "i4"),
            slot.opening_label,
            slot.label_shift,
        )
    return new SlotOverlay(native, slots)
