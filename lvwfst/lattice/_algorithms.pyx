"""Native passes over a lattice whose links are sorted by source and lead to higher nodes."""

from libc.math cimport INFINITY, exp, fabs, log1p
from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.vector cimport vector

from lvwfst.base._arrays cimport address, adopt_array, copy_to_array
from lvwfst.formats.fst._fst cimport Buffer
from lvwfst.lm._ngrams cimport NgramTrie, trie_of
from lvwfst.acoustic.hmm._transitions cimport TransitionTable, table_of
from lvwfst.lm._scorer cimport NgramScorer, Scorer

import numpy as np

from lvwfst.formats.lattice.word_links import LINK


cdef extern from "Python.h":
    int check_signals "PyErr_CheckSignals"()


cdef extern from "lattice/links.h" namespace "lvwfst" nogil:
    cppclass Stop:
        Stop(int (*asked)() noexcept nogil)

    ctypedef struct Link:
        int32_t source
        int32_t target
        int32_t word

    ctypedef struct Segment:
        pass

    cppclass LinkCopies:
        Buffer[Link] links
        vector[int32_t] origins, nodes


cdef extern from "lattice/from_traceback.h" namespace "lvwfst" nogil:
    ctypedef struct Record:
        pass

    ctypedef struct TracebackCosts:
        const double* offsets
        const float* label_costs
        const float* filler_costs
        int32_t unknown
        int32_t last_piece
        float beam
        float acoustic_scale
        float unknown_penalty
        bint notes_hmms

    cppclass LatticeBuilder:
        Buffer[Link] links
        vector[int32_t] times
        vector[vector[int32_t]] spellings
        Buffer[Segment] segments
        vector[int32_t] last_segments
        void build(const Record*, const float*, int32_t, const TracebackCosts&, Stop) except +


cdef extern from "lattice/nbest.h" namespace "lvwfst" nogil:
    vector[vector[int32_t]] best_sentences(
        const Link*, const double*, const int32_t*, const int32_t*, const double*, int32_t, int32_t, size_t, Stop
    ) except +


cdef extern from "lattice/rescoring.h" namespace "lvwfst" nogil:
    ctypedef struct Rescoring:
        const int32_t* lm_words
        int32_t sentence_start
        int32_t sentence_end
        bint is_exact
        size_t max_links

    void rescore_links(const Link*, size_t, int32_t, NgramTrie&, const Rescoring&, LinkCopies&, Stop) except +
    void rescore_mapped(const Link*, size_t, int32_t, const NgramScorer&, const Rescoring&, LinkCopies&, Stop) except +


cdef extern from "lattice/determinization.h" namespace "lvwfst" nogil:
    void determinize_links(
        const Link*, const double*, const int32_t*, const double*, int32_t, double, size_t, LinkCopies&, Stop
    ) except +


cdef extern from "lattice/transition_ids.h" namespace "lvwfst" nogil:
    cppclass SegmentAligner:
        SegmentAligner(const TransitionTable& table, const float* const* scores, float acoustic_scale) except +
        float align_link(const Segment* segments, int32_t last, int32_t start, int32_t* ids) except +


cdef extern from "lattice/word_alignment.h" namespace "lvwfst" nogil:
    ctypedef struct IdMeanings:
        const uint8_t* endings
        const int32_t* owners
        const uint8_t* is_loop

    cppclass WordAlignment:
        Buffer[Link] links
        Buffer[int32_t] ids
        vector[int64_t] spans
        int32_t num_nodes, end
        void run(
            const Link*, const int32_t*, int32_t, const int32_t*, const int64_t*, const IdMeanings&, size_t, Stop
        ) except +


cdef int interrupted() noexcept with gil:
    """Leaves the exception pending."""
    return check_signals()


cdef object copies_of(LinkCopies& made):
    cdef size_t size = made.links.size()
    origins = copy_to_array(made.origins.data(), size, "i4")
    nodes = copy_to_array(made.nodes.data(), made.nodes.size(), "i4")
    return adopt_array(size, made.links.release(), LINK), origins, nodes


cdef object first_places(nodes, int num_nodes):
    return np.searchsorted(nodes, np.arange(num_nodes + 1)).astype(np.int32)


def from_traceback(records, slacks, offsets, tables, unknown, last_piece, beam, acoustic_scale, unknown_penalty):
    cdef TracebackCosts costs = TracebackCosts(
        <const double*>address(offsets, "f8"),
        <const float*>address(tables.label_costs, "f4"),
        <const float*>address(tables.filler_costs, "f4"),
        unknown,
        last_piece,
        beam,
        acoustic_scale,
        unknown_penalty,
        tables.notes_hmms,
    )
    cdef const Record* first = <const Record*>address(records, "i4")
    cdef const float* first_slack = <const float*>address(slacks, "f4")
    cdef int32_t count = len(records)
    cdef LatticeBuilder builder
    with nogil:
        builder.build(first, first_slack, count, costs, Stop(interrupted))
    cdef size_t size = builder.links.size(), segments = builder.segments.size()
    hmms = (
        adopt_array(3 * segments, builder.segments.release(), "i4"),
        copy_to_array(builder.last_segments.data(), builder.last_segments.size(), "i4"),
    )
    times = copy_to_array(builder.times.data(), builder.times.size(), "i4")
    return adopt_array(size, builder.links.release(), LINK), times, builder.spellings, *hmms


def align_segments(
    segments, const int32_t[::1] lasts, const int32_t[::1] starts, const int64_t[:, ::1] spans, table, frames, scale
):
    ids, costs = np.zeros(np.max(spans, initial=0) + 1, np.int32), np.empty(lasts.shape[0], np.float32)
    cdef int32_t[::1] own_ids = ids
    cdef float[::1] own_costs = costs
    cdef const Segment* all_segments = <const Segment*>address(segments, "i4")
    cdef Py_ssize_t link
    cdef const float* const* scores = <const float* const*>address(frames, "uintp")
    cdef SegmentAligner* aligner = new SegmentAligner(table_of(table), scores, scale)
    try:
        with nogil:
            for link in range(lasts.shape[0]):
                own_costs[link] = aligner.align_link(all_segments, lasts[link], starts[link], &own_ids[spans[link, 0]])
    finally:
        del aligner
    return ids[: len(ids) - 1], costs


cdef inline double either(double a, double b, bint summed) noexcept nogil:
    if summed and a < INFINITY and b < INFINITY:
        return min(a, b) - log1p(exp(-fabs(a - b)))
    return min(a, b)


def forward_backward(links, const double[::1] costs, int num_nodes, bint summed):
    cdef const Link* link = <const Link*>address(links, LINK)
    both = np.full((2, num_nodes), np.inf)
    cdef double[::1] forward = both[0], backward = both[1]
    cdef Py_ssize_t at
    forward[0] = backward[num_nodes - 1] = 0
    with nogil:
        for at in range(costs.shape[0]):
            forward[link[at].target] = either(forward[link[at].target], forward[link[at].source] + costs[at], summed)
        for at in range(costs.shape[0] - 1, -1, -1):
            backward[link[at].source] = either(backward[link[at].source], backward[link[at].target] + costs[at], summed)
    return both[0], both[1]


def best_paths(links, costs, const double[::1] forward, int32_t garbage, size_t count):
    into = np.argsort(links["target"], kind="stable").astype(np.int32)
    cdef const int32_t[::1] firsts = first_places(links["target"][into], len(forward))
    cdef const Link* link = <const Link*>address(links, LINK)
    cdef const double* cost = <const double*>address(costs, "f8")
    cdef const int32_t* by_target = <const int32_t*>address(into, "i4")
    cdef int32_t end = len(forward) - 1
    cdef vector[vector[int32_t]] found
    with nogil:
        found = best_sentences(link, cost, by_target, &firsts[0], &forward[0], end, garbage, count, Stop(interrupted))
    return [copy_to_array(found[at].data(), found[at].size(), "i4") for at in range(found.size())]


def rescore(links, num_nodes, lm, bint is_exact, lm_words, marks, max_links):
    cdef LinkCopies made
    cdef Rescoring how = Rescoring(<const int32_t*>address(lm_words, "i4"), marks[0], marks[1], is_exact, max_links)
    cdef const Link* link = <const Link*>address(links, LINK)
    cdef NgramTrie trie
    if isinstance(lm, Scorer):
        rescore_mapped(link, len(links), num_nodes, (<Scorer>lm).native[0], how, made, Stop(interrupted))
    else:
        trie = trie_of(lm)
        rescore_links(link, len(links), num_nodes, trie, how, made, Stop(interrupted))
    return copies_of(made)


def determinize(links, costs, const double[::1] backward, double beam, size_t max_links):
    cdef LinkCopies made
    cdef const int32_t[::1] firsts = first_places(links["source"], len(backward))
    cdef const Link* link = <const Link*>address(links, LINK)
    cdef const double* cost = <const double*>address(costs, "f8")
    cdef int32_t end = len(backward) - 1
    with nogil:
        determinize_links(link, cost, &firsts[0], &backward[0], end, beam, max_links, made, Stop(interrupted))
    return copies_of(made)


def align_words(links, int num_nodes, ids, spans, endings, owners, is_loop, size_t max_ids):
    cdef WordAlignment made
    cdef const int32_t[::1] firsts = first_places(links["source"], num_nodes)
    cdef const Link* link = <const Link*>address(links, LINK)
    cdef const int32_t* old_ids = <const int32_t*>address(ids, "i4")
    cdef const int64_t* old_spans = <const int64_t*>address(spans, "i8")
    cdef IdMeanings meanings = IdMeanings(
        <const uint8_t*>address(endings, "u1"),
        <const int32_t*>address(owners, "i4"),
        <const uint8_t*>address(is_loop, "u1"),
    )
    made.run(link, &firsts[0], num_nodes - 1, old_ids, old_spans, meanings, max_ids, Stop(interrupted))
    cdef size_t size = made.links.size(), count = made.ids.size()
    new_spans = copy_to_array(made.spans.data(), 2 * size, "i8").reshape(-1, 2)
    new_links, new_ids = adopt_array(size, made.links.release(), LINK), adopt_array(count, made.ids.release(), "i4")
    return new_links, new_ids, new_spans, made.num_nodes, made.end


def fewest_errors(links, int num_nodes, const int32_t[::1] kinds, const int32_t[::1] reference):
    cdef const Link* link = <const Link*>address(links, LINK)
    cdef int size = reference.shape[0], at, position, differs, done = -1
    table = np.full((num_nodes, size + 1), 1 << 29, np.int32)
    table[0, 0] = 0
    cdef int32_t[:, ::1] errors = table
    cdef int32_t* before
    cdef int32_t* after
    for at in range(len(links)):
        before, after = &errors[link[at].source, 0], &errors[link[at].target, 0]
        if link[at].source != done:
            done = link[at].source
            for position in range(size):
                before[position + 1] = min(before[position + 1], before[position] + 1)
        for position in range(size + 1):
            after[position] = min(after[position], before[position] + (link[at].word != 0))
            if position and link[at].word:
                differs = kinds[link[at].word] != reference[position - 1]
                after[position] = min(after[position], before[position - 1] + differs)
    return int((table[num_nodes - 1] + np.arange(size, -1, -1)).min())


def order_nodes(links, int num_nodes):
    cdef const Link* link = <const Link*>address(links, LINK)
    cdef const int32_t[::1] firsts = first_places(links["source"], num_nodes)
    cdef int32_t[::1] waiting = np.bincount(links["target"], minlength=num_nodes).astype(np.int32)
    cdef vector[int32_t] order = np.flatnonzero(np.asarray(waiting) == 0).tolist()
    cdef size_t head = 0
    cdef int32_t at
    while head < order.size():
        for at in range(firsts[order[head]], firsts[order[head] + 1]):
            waiting[link[at].target] -= 1
            if waiting[link[at].target] == 0:
                order.push_back(link[at].target)
        head += 1
    return copy_to_array(order.data(), order.size(), "i4")
