"""Vectorized look-ups in an n-gram model in memory."""

from libc.stdint cimport int32_t

from lvwfst.base._arrays cimport address
from lvwfst.lm._ngrams cimport NgramTrie, trie_of

import numpy as np


cdef extern from "lm/level_sorting.h" namespace "lvwfst" nogil:
    size_t sort_level(
        const int32_t* parents, const int32_t* words, size_t count, int32_t* sizes, size_t histories, int32_t* rows
    ) except +


cdef extern from "lm/ngram_trie.h":
    enum:
        kBatch "lvwfst::NgramTrie::kBatch"


cdef void step_down(const NgramTrie& trie, int32_t[::1] nodes, const int32_t[:] words) noexcept nogil:
    """Replaces each node by its extension with a word, or by −1."""
    cdef int32_t batch[kBatch]
    cdef int32_t wanted[kBatch]
    cdef bint is_history[kBatch]
    cdef Py_ssize_t first = 0, count = nodes.shape[0], at, row
    while first < count:
        for at in range(kBatch):
            row = min(first + at, count - 1)
            is_history[at] = 0 <= nodes[row] < trie.num_histories
            batch[at], wanted[at] = nodes[row] if is_history[at] else 0, words[row]
        trie.find_batch(batch, wanted)
        for at in range(min(<Py_ssize_t>kBatch, count - first)):
            nodes[first + at] = batch[at] if is_history[at] else -1
        first += kBatch


def extend(model, const int32_t[:] histories, const int32_t[:] words):
    cdef NgramTrie trie = trie_of(model)
    cdef Py_ssize_t count = words.shape[0], i
    if histories.shape[0] != count:
        raise ValueError("there must be one history per word")
    if count and not (
        0 <= np.min(histories) <= np.max(histories) < trie.num_histories
        and 0 <= np.min(words) <= np.max(words) < len(model.vocabulary)
    ):
        raise ValueError("a history or word is out of range")
    found, totals = np.array(histories, np.int32), np.empty(count, np.float32)
    cdef int32_t[::1] nodes = found
    cdef float[::1] costs = totals
    with nogil:
        step_down(trie, nodes, words)
        for i in range(count):
            if nodes[i] >= 0:
                costs[i] = trie.costs[nodes[i]]
            else:
                nodes[i] = trie.extend(histories[i], words[i], costs[i])
    return found, totals


def nodes_of(model, ngrams):
    if ngrams.size and not 0 <= ngrams.min() <= ngrams.max() < len(model.vocabulary):
        raise ValueError("a word is out of range")
    nodes = ngrams[:, 0] + np.int32(1)
    for words in ngrams.T[1:]:
        step_down(trie_of(model), nodes, words)
    return nodes


def sorted_level(parents, words, size_t histories):
    cdef size_t count = len(parents)
    if len(words) != len(parents) or (count and not 0 <= parents.min() <= parents.max() < histories):
        raise ValueError("a history is out of range")
    rows, sizes = np.empty(count, np.int32), np.zeros(histories, np.int32)
    count = sort_level(
        <const int32_t*>address(parents, "i4"),
        <const int32_t*>address(words, "i4"),
        count,
        <int32_t*>address(sizes, "i4"),
        histories,
        <int32_t*>address(rows, "i4"),
    )
    return rows[:count], sizes
