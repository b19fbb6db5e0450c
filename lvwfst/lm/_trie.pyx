"""Vectorized look-ups in an n-gram model in memory."""

from libc.stdint cimport int32_t

from lvwfst.lm._ngrams cimport NgramTrie, trie_of

import numpy as np


cdef extern from "lm/ngram_trie.h":
    enum:
        kBatch "lvwfst::NgramTrie::kBatch"


cdef void step_down(const NgramTrie& trie, int32_t[::1] nodes, const int32_t[:] words) noexcept nogil:
    """Replaces each history by its extension with a word, or by −1."""
    cdef int32_t batch[kBatch]
    cdef int32_t wanted[kBatch]
    cdef Py_ssize_t first = 0, count = nodes.shape[0], at, row
    while first < count:
        for at in range(kBatch):
            row = min(first + at, count - 1)
            batch[at], wanted[at] = nodes[row], words[row]
        trie.find_batch(batch, wanted)
        for at in range(min(<Py_ssize_t>kBatch, count - first)):
            nodes[first + at] = batch[at]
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
