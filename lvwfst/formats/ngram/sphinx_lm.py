"""The Sphinx trie language model, `.lm.bin`: bit-packed records, keyed by the last word first."""

import math

import numpy as np

from lvwfst.base.files.binary import BinaryReader
from lvwfst.base.problems import StrPath
from lvwfst.formats.ngram.binary_lm import Records, source_of, vocabulary_of
from lvwfst.formats.ngram.columns import Column, Converted
from lvwfst.formats.ngram.table import MAX_ORDER, NgramSource
from lvwfst.formats.ngram.trie_levels import Level, as_costs, unigram_level

MAGIC = b"Trie Language Model"
_COST_PER_UNIT = np.float32(-math.log(1.0001))
_QUANTIZED_BITS = 16
_UNIGRAM = np.dtype([("probability", "f4"), ("backoff", "f4"), ("next", "u4")])


def read_sphinx_lm(path: StrPath) -> NgramSource:
    reader = BinaryReader(path, "Sphinx language model")
    reader.skip(len(MAGIC))
    order = reader.integer("u1")
    counts = reader.sizes(order)
    if not 1 <= order <= MAX_ORDER or not counts[0]:
        reader.fail(f"its header gives order {order} and counts {counts[:3]}")
    if order > 1:
        reader.skip(4)
    # A codebook of probabilities and one of back-offs per order above 1; the highest order has no back-offs.
    codebooks = [
        as_costs(reader.array("f4", 1 << _QUANTIZED_BITS), _COST_PER_UNIT, np.inf if number % 2 else 0)[:]
        for number in range(2 * order - 3)
    ]
    unigrams = reader.array(_UNIGRAM, counts[0] + 1)
    children: Column = unigrams["next"]
    levels = [unigram_level(unigrams, _COST_PER_UNIT, 0)]
    for depth in range(1, order):
        is_highest = depth == order - 1
        backoff_bits, pointer_bits = (0, 0) if is_highest else (_QUANTIZED_BITS, counts[depth + 1].bit_length())
        records = Records(reader, counts[depth], [counts[0].bit_length(), backoff_bits, _QUANTIZED_BITS, pointer_bits])
        # The pointers, not the header, tell how many records are real: en-us has six fewer than it claims.
        count = min(int(children[-1:][0]), counts[depth])
        level = Level(records.field(0, count), Converted(records.field(2, count), codebooks[2 * depth - 2].take))
        if not is_highest:
            children = records.field(3, count + 1)
            level = Level(*level[:2], Converted(records.field(1, count), codebooks[2 * depth - 1].take), children)
        levels.append(level)
    vocabulary = vocabulary_of(reader, reader.take(reader.integer()), counts[0])
    return source_of(reader, vocabulary, levels, newest_first=True, is_sorted=False)
