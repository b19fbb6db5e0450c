"""KenLM's probing file: a hash table for each order. It keeps an n-gram's hash in place of its words."""

from dataclasses import dataclass

import numpy as np

from lvwfst.base.files.binary import BinaryReader
from lvwfst.formats.ngram.columns import slices
from lvwfst.formats.ngram.kenlm_header import REST_PROBING, Header
from lvwfst.formats.ngram.kenlm_words import WordHints, read_words

_MOST_BUCKETS_PER_ENTRY = 1e6
_WORD = np.dtype([("key", "u8"), ("word", "u4")])
_LONGEST = np.dtype([("key", "u8"), ("probability", "f4")])


@dataclass(frozen=True)
class ProbingTables:
    """Views of the file. Weights are log10, and KenLM keeps a flag in the sign of a probability.

    A bucket whose key is 0 is empty. An entry lies in the bucket that its key gives modulo their number, or in the
    next free one.
    """

    counts: list[int]  # By order
    words: np.ndarray  # Buckets of a word's hash and its number
    unigrams: np.ndarray  # By word: probability and back-off
    longer: list[np.ndarray]  # By order from 2: buckets of a key, a probability and, below the highest, a back-off


def read_probing_tables(reader: BinaryReader, header: Header) -> ProbingTables:
    if not 1 <= header.buckets_per_entry < _MOST_BUCKETS_PER_ENTRY:
        reader.fail(f"its header gives {header.buckets_per_entry:g} buckets an entry")

    def table(dtype: np.dtype, count: int) -> np.ndarray:
        # KenLM multiplies in single precision.
        return reader.array(dtype, max(count + 1, int(np.float32(header.buckets_per_entry) * np.float32(count))))

    # Rest costs serve machine translation, and are passed over.
    weights = [("probability", "f4"), ("backoff", "f4")]
    if header.structure == REST_PROBING:
        weights.append(("rest", "f4"))
    version, size = reader.array("u4", 2).tolist()
    # <unk> is added to a model that lacks it.
    if version or size - header.counts[0] not in (0, 1):
        reader.fail("its counts of words differ")
    words = table(_WORD, header.counts[0])
    unigrams = reader.array(np.dtype(weights), header.counts[0] + 1)[:size]
    longer = [table(np.dtype([("key", "u8"), *weights]), count) for count in header.counts[1:-1]]
    return ProbingTables([size, *header.counts[1:]], words, unigrams, [*longer, table(_LONGEST, header.counts[-1])])


def read_probing_words(reader: BinaryReader, header: Header, tables: ProbingTables, hints: WordHints) -> list[str]:
    entries = tables.words[tables.words["key"] != 0]
    entries = entries[np.argsort(entries["word"])]
    if not np.array_equal(entries["word"], np.arange(1, len(tables.unigrams))):
        reader.fail("its table of words is damaged")
    return read_words(reader, header, entries["key"], hints)


def _are_numbers(entries: np.ndarray) -> bool:
    has_backoffs = "backoff" in (entries.dtype.names or ())
    return not np.isnan(entries["probability"]).any() and (not has_backoffs or bool((entries["backoff"] < 1e29).all()))


def _entries_in_place(buckets: np.ndarray) -> int:
    """How many entries there are, or −1 if an empty bucket hides one from a look-up, or none ends a look-up."""
    keys, size, entries = buckets["key"], len(buckets), 0
    # Look-ups wrap around, so the empty bucket before the first is the table's last.
    empties = (rows.start + np.flatnonzero(keys[rows] == 0) for rows in reversed(list(slices(size))))
    if (last_empty := next((int(found[-1]) - size for found in empties if len(found)), None)) is None:
        return -1
    for rows in slices(size):
        places, is_empty = np.arange(rows.start, rows.stop), keys[rows] == 0
        empty_before = np.maximum.accumulate(np.where(is_empty, places, last_empty))
        moved = places - (keys[rows] % np.uint64(size)).view(np.int64)
        moved[moved < 0] += size
        if ((places - moved <= empty_before) & ~is_empty).any():
            return -1
        entries, last_empty = entries + len(places) - int(np.count_nonzero(is_empty)), int(empty_before[-1])
    return entries


def probing_flaw(tables: ProbingTables) -> str | None:
    """Reads the whole file, which has no checksum. Damage to a key, or a lost page, shows in where the keys lie."""
    for order, entries in enumerate([tables.unigrams, *tables.longer], 1):
        if not all(_are_numbers(entries[rows]) for rows in slices(len(entries))):
            return f"a {order}-gram has a probability that is not a number"
        # KenLM adds missing suffixes without counting them.
        if order > 1 and _entries_in_place(entries) < tables.counts[order - 1]:
            return f"its table of {order}-grams is damaged"
    return None
