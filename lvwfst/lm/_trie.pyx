"""Vectorized look-ups in an n-gram model in memory."""

from libc.stdint cimport int32_t

from lvwfst.lm._ngrams cimport NgramTrie, trie_of

import numpy as np


cdef extern from "lm/ngram_trie.h":
    enum:
        kBatch "lvwfst::NgramTrie::kBatch"


def extend(model, const int32_t[:] histories, const int32_t[:] words):
    cdef NgramTrie trie = trie_of(model)
    cdef Py_ssize_t count = words.shape[0], first = 0, at, row
    if histories.shape[0] != count:
        raise ValueError("there must be one history per word")
    if count and not (
        0 <= np.min(histories) <= np.max(histories) < trie.num_histories
        and 0 <= np.min(words) <= np.max(words) < len(model.vocabulary)
    ):
        raise ValueError("a history or word is out of range")
    found, totals = np.empty(count, np.int32), np.empty(count, np.float32)
    cdef int32_t[::1] nodes = found
    cdef float[::1] costs = totals
    cdef int32_t[kBatch] batch, wanted
    with nogil:
        while first < count:
            for at in range(kBatch):
                row = min(first + at, count - 1)
                batch[at], wanted[at] = histories[row], words[row]
            trie.find_batch(batch, wanted)
            for row in range(first, min(first + kBatch, count)):
                nodes[row] = batch[row - first]
                if nodes[row] >= 0:
                    costs[row] = trie.costs[nodes[row]]
                else:
                    nodes[row] = trie.extend(histories[row], words[row], costs[row])
            first += kBatch
    return found, totals
