"""Joins a network, its word scorers, slots and hotwords. csrc/search/graph/search_graph.h is the native side."""

cimport cython
from libcpp.vector cimport vector

from lvwfst.base._arrays cimport address, address_or_null
from lvwfst.search.graph._scorers cimport WordScorer


cdef extern from "search/graph/slot_overlay.h" namespace "lvwfst" nogil:
    ctypedef struct SlotEntry

    ctypedef struct SlotPorts:
        NetworkView network, beyond
        const int32_t* labels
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
        int32_t label_shift

    SlotOverlay* new_overlay "new lvwfst::SlotOverlay"(SlotPorts, vector[FilledSlot], int32_t, uint32_t) except +


cdef extern from "search/graph/token_steps.h" namespace "lvwfst" nogil:
    ctypedef struct Path:
        pass

    vector[Path] start_paths(NativeGraph& graph) except +
    vector[Path] paths_after(NativeGraph& graph, const vector[Path]& paths, int32_t token) except +
    float best_final_cost(NativeGraph& graph, const vector[Path]& paths) except +


cdef NetworkView network_view(object network) except *:
    return NetworkView(
        len(network.finals),
        len(network.arcs),
        <const uint32_t*>address(network.index, "u4"),
        <const Arc*>address(network.arcs, "i4"),
        <const float*>address(network.finals, "f4"),
    )


cdef SlotOverlay* overlay_of(object network, object filling) except NULL:
    ports = filling.ports
    cdef SlotPorts native = SlotPorts(
        network_view(network),
        network_view(ports),
        <const int32_t*>address(ports.labels, "i4"),
        <const uint8_t*>address(ports.entry_bits, "u1"),
        len(ports.entries),
        ports.exits.shape[1],
        <const SlotEntry*>address(ports.entries, "i4"),
        <const float*>address(ports.entry_costs, "f4"),
        <const int32_t*>address(ports.exits, "i4"),
        <const float*>address(ports.exit_finals, "f4"),
    )
    cdef vector[FilledSlot] slots = vector[FilledSlot](<size_t>len(ports.names))
    for slot in filling.slots:
        slots[slot.number] = FilledSlot(
            network_view(slot.compiled.network),
            <const int32_t*>address(slot.compiled.starts, "i4"),
            <const int32_t*>address(slot.compiled.exit_contexts, "i4"),
            slot.label_shift,
        )
    return new_overlay(native, slots, filling.first_opening, len(filling.words.names))


cdef class SearchGraph:
    def __init__(self, network, inputs, outputs, scorers=()):
        self.network = network
        self.owners = inputs, scorers
        cdef InputLabels native_inputs = InputLabels(
            inputs.last,
            <const int32_t*>address(inputs.units, "i4"),
            <const uint8_t*>address(inputs.marks, "u1"),
            <const uint64_t*>address_or_null(inputs.next_units, "u8"),
        )
        cdef OutputLabels native_outputs = OutputLabels(
            outputs.size, outputs.last_word, outputs.backoffs.start, len(outputs.backoffs)
        )
        self.native = new NativeGraph(network_view(network), native_inputs, native_outputs)
        for scorer in scorers:
            (<WordScorer?>scorer).add_to(&self.native.scorers, native_outputs)

    def __dealloc__(self):
        del self.native

    def use(self, Automaton hotwords, filling):
        self.version += 1
        self.native.use_slots(<SlotOverlay*>NULL if filling is None else overlay_of(self.network, filling))
        self.filling = filling
        self.native.use_hotwords(<PhraseMatcher*>NULL if hotwords is None else hotwords.matcher)
        self.hotwords = hotwords

    def start(self):
        return paths_of(self, start_paths(self.native[0]))


@cython.auto_pickle(False)
cdef class Paths:
    cdef SearchGraph graph
    cdef size_t version
    cdef vector[Path] paths

    cdef NativeGraph* _native(self) except NULL:
        if self.graph is None or self.version != self.graph.version:
            raise ValueError("these paths are not from the graph's present slots and hotwords")
        return self.graph.native

    def __len__(self):
        return self.paths.size()

    def after(self, int32_t token):
        return paths_of(self.graph, paths_after(self._native()[0], self.paths, token))

    def final_cost(self):
        return best_final_cost(self._native()[0], self.paths)


cdef Paths paths_of(SearchGraph graph, vector[Path] found):
    cdef Paths paths = Paths()
    paths.graph = graph
    paths.version = graph.version
    paths.paths.swap(found)
    return paths
