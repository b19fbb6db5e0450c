"""KenLM's trie, plain, quantized (-q) or with compressed pointers (-a). It is keyed by the last word first."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lvwfst.base.files.binary import BinaryReader
from lvwfst.formats.ngram import kenlm_header
from lvwfst.formats.ngram.binary_lm import Records, source_of
from lvwfst.formats.ngram.columns import BitField, Column, Computed, Converted, as_floats
from lvwfst.formats.ngram.kenlm_header import Header
from lvwfst.formats.ngram.kenlm_words import WordHints, read_words
from lvwfst.formats.ngram.table import COST_PER_LOG10, NgramSource
from lvwfst.formats.ngram.trie_levels import Level, as_costs, unigram_level

_QUANTIZED = (kenlm_header.QUANTIZED_TRIE, kenlm_header.QUANTIZED_COMPRESSED_TRIE)
_COMPRESSED = (kenlm_header.COMPRESSED_TRIE, kenlm_header.QUANTIZED_COMPRESSED_TRIE)
_UNIGRAM = np.dtype([("probability", "f4"), ("backoff", "f4"), ("next", "i8")])
_QUANTIZER_VERSION, _MOST_QUANTIZED_BITS = 2, 25


class _Coding(NamedTuple):
    """How a record holds a weight."""

    width: int
    to_log10: Callable[[np.ndarray], np.ndarray]

    def costs(self, field: BitField) -> Column:
        return as_costs(Converted(field, self.to_log10), COST_PER_LOG10)


def _codings(reader: BinaryReader, header: Header) -> list[_Coding]:
    """Of the bigrams' probabilities, of their back-offs, of the trigrams' probabilities, and so on."""
    places = range(2 * len(header.counts) - 3)
    if header.structure not in _QUANTIZED:
        # A log probability has no sign bit.
        return [_Coding(32, as_floats) if at % 2 else _Coding(31, lambda bits: -as_floats(bits)) for at in places]
    version, *widths = reader.take(8)[:3]
    if version != _QUANTIZER_VERSION or not all(0 < width <= _MOST_QUANTIZED_BITS for width in widths):
        reader.fail(f"it has the unknown quantizer {version}, with {widths} bits")
    return [_Coding(widths[at % 2], reader.array("f4", 1 << widths[at % 2]).take) for at in places]


def _high_pointer_bits(reader: BinaryReader, count: int, largest: int) -> tuple[int, np.ndarray]:
    """Pointers only grow, so their high bits can be kept apart, as the first record that has each value of them.

    Returns how many bits stay in the records, and those first records. The file does not say how many bits are kept
    apart: it is the number that saves the most, up to a limit.
    """
    start, width = reader.position, largest.bit_length()
    version, limit = reader.take(2)
    if version:
        reader.fail(f"its pointers have the unknown compression {version}")
    apart = min(range(min(width, limit) + 1), key=lambda bits: 64 * (largest >> width - bits) - (count + 1) * bits)
    size = (largest >> width - apart) + 1
    # The table follows a head of eight bytes. Seven more are set aside so that both can be aligned.
    reader.skip(-start % 8 + 6)
    firsts = reader.array("i8", size)
    reader.skip(7 - -start % 8)
    if firsts[0] or (firsts[1:] < firsts[:-1]).any():
        reader.fail("its compressed pointers are out of order")
    return width - apart, firsts


def _middle_level(reader: BinaryReader, header: Header, order: int, costs: _Coding, backoffs: _Coding) -> Level:
    size, (count, largest) = header.counts[0], header.counts[order - 1 : order + 1]
    low_bits, firsts = largest.bit_length(), np.zeros(1, np.int64)
    if header.structure in _COMPRESSED:
        low_bits, firsts = _high_pointer_bits(reader, count, largest)
    # A quantized record has its back-off first.
    cost_place, backoff_place = (2, 1) if header.structure in _QUANTIZED else (1, 2)
    widths = {0: size.bit_length(), cost_place: costs.width, backoff_place: backoffs.width, 3: low_bits}
    records = Records(reader, count, [widths[place] for place in range(4)])
    low = records.field(3, count + 1)
    return Level(
        records.field(0, count),
        costs.costs(records.field(cost_place, count)),
        backoffs.costs(records.field(backoff_place, count)),
        Computed(count + 1, lambda rows: (np.searchsorted(firsts, rows, "right") - 1) << low_bits | low[rows]),
    )


def read_kenlm_trie(reader: BinaryReader, header: Header, hints: WordHints) -> NgramSource:
    """KenLM adds each missing suffix with the probability that back-off gives it, so those come out as n-grams."""
    size, order, last_count = header.counts[0], len(header.counts), header.counts[-1]
    if reader.integer("u8") != size - 1:
        reader.fail("its counts of words differ")
    hashes = reader.array("u8", size)[:-1]
    codings = _codings(reader, header)
    levels = [unigram_level(reader.array(_UNIGRAM, size + 2)[:-1], COST_PER_LOG10)]
    levels += [_middle_level(reader, header, n, *codings[2 * n - 4 : 2 * n - 2]) for n in range(2, order)]
    records = Records(reader, last_count, [size.bit_length(), codings[-1].width])
    levels.append(Level(records.field(0, last_count), codings[-1].costs(records.field(1, last_count))))
    return source_of(reader, read_words(reader, header, hashes, hints), levels, newest_first=True, is_sorted=True)
