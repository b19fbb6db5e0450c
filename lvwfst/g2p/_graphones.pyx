"""The aligner and the search of csrc/g2p."""

from cython.operator cimport dereference
from libc.stdint cimport int32_t, int64_t
from libcpp.memory cimport unique_ptr
from libcpp.vector cimport vector

from lvwfst.base._arrays cimport address, copy_to_array
from lvwfst.lm._ngrams cimport NgramTrie, trie_of

import numpy as np

from lvwfst.base.progress import report


cdef extern from "g2p/aligner.h" namespace "lvwfst" nogil:
    cppclass SpeltEntries:
        const int32_t* letters
        const int64_t* letter_offsets
        const int32_t* phones
        const int64_t* phone_offsets
        int64_t size
        int32_t num_letters

    cppclass GraphoneAligner:
        GraphoneAligner(const SpeltEntries& entries) except +
        void reestimate() except +
        void best_alignments(int32_t* graphones, int32_t* sizes) except +


cdef extern from "g2p/search.h" namespace "lvwfst" nogil:
    cppclass GraphoneModel:
        NgramTrie trie
        NgramTrie class_trie
        const int32_t* classes
        const int32_t* letter_starts
        const int32_t* phone_starts
        const int32_t* phones
        int32_t num_graphones

    cppclass Pronunciations:
        vector[int32_t] counts
        vector[float] costs
        vector[int32_t] ends
        vector[int32_t] phones

    cppclass GraphoneSearch:
        GraphoneSearch(const GraphoneModel& model, int nbest, float beam, int max_histories) except +
        void pronounce(const int32_t* letters, int num_letters, Pronunciations& found) except +


def align(letters, letter_offsets, phones, phone_offsets, int rounds):
    cdef SpeltEntries entries
    entries.letters, entries.phones = <const int32_t*>address(letters, "i4"), <const int32_t*>address(phones, "i4")
    entries.letter_offsets = <const int64_t*>address(letter_offsets, "i8")
    entries.phone_offsets = <const int64_t*>address(phone_offsets, "i8")
    entries.size, entries.num_letters = len(letter_offsets) - 1, letters.max() + 1
    cdef unique_ptr[GraphoneAligner] aligner
    aligner.reset(new GraphoneAligner(entries))
    for done in range(rounds):
        with nogil:
            dereference(aligner).reestimate()
        report("Aligning letters with phones", done + 1, rounds)
    graphones, sizes = np.empty_like(letters), np.empty_like(letters)
    cdef int32_t[::1] graphones_view = graphones, sizes_view = sizes
    with nogil:
        dereference(aligner).best_alignments(&graphones_view[0], &sizes_view[0])
    return graphones, sizes


def pronounce(data, letters, const int64_t[::1] offsets, int nbest, float beam, int max_histories):
    cdef GraphoneModel model
    model.trie, model.class_trie = trie_of(data.ngrams), trie_of(data.class_ngrams)
    model.classes = <const int32_t*>address(data.classes, "i4")
    model.letter_starts = <const int32_t*>address(data.letter_starts, "i4")
    model.phone_starts = <const int32_t*>address(data.phone_starts, "i4")
    model.phones = <const int32_t*>address(data.phones, "i4")
    model.num_graphones = len(data.classes)
    cdef const int32_t* spelt = <const int32_t*>address(letters, "i4")
    cdef unique_ptr[GraphoneSearch] search
    search.reset(new GraphoneSearch(model, nbest, beam, max_histories))
    cdef Pronunciations found
    cdef Py_ssize_t word
    with nogil:
        for word in range(offsets.shape[0] - 1):
            dereference(search).pronounce(spelt + offsets[word], offsets[word + 1] - offsets[word], found)
    return (
        copy_to_array(found.counts.data(), found.counts.size(), "i4"),
        copy_to_array(found.costs.data(), found.costs.size(), "f4"),
        copy_to_array(found.ends.data(), found.ends.size(), "i4"),
        copy_to_array(found.phones.data(), found.phones.size(), "i4"),
    )
