"""Vectorized look-ups in an n-gram model in memory."""

from libc.stdint cimport int32_t

from lvwfst._ngrams cimport NgramTrie, trie_of

import numpy as np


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
    found, totals = np.empty(count, np.int32), np.empty(count, np.float32)
    cdef int32_t[::1] found_view = found
    cdef float[::1] totals_view = totals
    with nogil:
        for i in range(count):
            found_view[i] = trie.extend(histories[i], words[i], totals_view[i])
    return found, totals
