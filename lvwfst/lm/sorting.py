"""Sorts n-grams into the levels of a trie: runs of one order are sorted, and then all are merged.

A run yields blocks of rows, int32 [n-grams, order + 2]: an n-gram's words, then the bits of its cost and its back-off.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from lvwfst.base.problems import log
from lvwfst.formats.ngram.columns import BLOCK_ROWS, blocks_of
from lvwfst.formats.ngram.table import NgramTable
from lvwfst.formats.ngram.trie_levels import Level
from lvwfst.lm._merging import is_sorted, merge_runs

Run = Iterator[np.ndarray]
_PACKED_BITS = 64


def sort_keys(keys: np.ndarray) -> np.ndarray:
    """Sorts int64 keys in place, stably, and returns the place that each had. None may be negative."""
    index_bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + index_bits > _PACKED_BITS:
        places = np.argsort(keys, kind="stable")
        keys[:] = keys[places]
        return places
    # argsort misses the cache at every comparison once there are many keys. A key that carries its index does not.
    packed = keys.view(np.uint64)
    packed <<= index_bits
    packed |= np.arange(len(keys), dtype=np.uint64)
    packed.sort()
    places = (packed & (1 << index_bits) - 1).view(np.int64)
    packed >>= index_bits
    return places


def rows_of(*tables: NgramTable) -> np.ndarray:
    rows = np.empty((sum(map(len, tables)), tables[0].order + 2), np.int32)
    np.concatenate([table.words for table in tables], out=rows[:, :-2])
    np.concatenate([table.costs for table in tables], out=rows[:, -2].view(np.float32))
    np.concatenate([table.backoffs for table in tables], out=rows[:, -1].view(np.float32))
    return rows


def _keys_of(ngrams: np.ndarray, word_bits: int) -> np.ndarray:
    keys = ngrams[:, 0].astype(np.int64)
    for words in ngrams.T[1:]:
        keys <<= word_bits
        keys |= words
    return keys


def sorted_run(rows: np.ndarray, num_words: int) -> Run:
    """A stable radix sort, from the last word to the first. A digit is as many words as fit in a key."""
    if is_sorted(rows):
        return blocks_of(rows)
    word_bits = num_words.bit_length()
    digit = (_PACKED_BITS - len(rows).bit_length()) // word_bits
    places = np.arange(len(rows), dtype=np.int32)
    for end in range(rows.shape[1] - 2, 0, -digit):
        keys = _keys_of(rows[:, max(end - digit, 0) : end], word_bits).take(places)
        places = places.take(sort_keys(keys))
    return (rows.take(block, axis=0) for block in blocks_of(places))


def merge(name: str, num_words: int, runs: Sequence[Run], levels: Sequence[Sequence[Any]]) -> bool:
    """Appends the nodes to the columns of each level. Tells whether a prefix was missing, whose cost is then NaN."""
    # A word that only longer n-grams have is ruled out as a unigram.
    ruled_out = NgramTable(np.arange(num_words)[:, None], np.full(num_words, np.inf), np.zeros(num_words))
    repeats, missing_prefixes = merge_runs([*runs, blocks_of(rows_of(ruled_out))], levels, BLOCK_ROWS)
    if repeats:
        log.warning(f"{name}: {repeats:,} n-grams are listed more than once. The first of each was kept.")
    return missing_prefixes > 0


def without_idle_orders(levels: list[Level]) -> list[Level]:
    """Drops the highest orders while they are empty, and backing off from them is free."""
    while len(levels) > 1 and not len(levels[-1].costs):
        words, costs, backoffs, _ = levels[-2]
        if backoffs is not None and any(map(np.any, blocks_of(backoffs))):
            break
        levels[-2:] = [Level(words, costs)]
    return levels
