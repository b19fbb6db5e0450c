"""The Sphinx trie language model, `.lm.bin`: bit-packed records, keyed by the last word first."""

import math
import unicodedata

import numpy as np

from lvwfst.formats.binary import BinaryReader
from lvwfst.formats.ngram_table import MAX_ORDER, NgramTable
from lvwfst.formats.text import checked_encoding, name_the_encoding
from lvwfst.problems import Error, StrPath

MAGIC = b"Trie Language Model"
_COST_PER_UNIT = np.float32(-math.log(1.0001))
_QUANTIZED_BITS = 16
_UNIGRAM = np.dtype([("probability", "f4"), ("backoff", "f4"), ("next", "u4")])


class _Records:
    """Records of a fixed number of bits, laid end to end."""

    def __init__(self, reader: BinaryReader, count: int, bits: int) -> None:
        self.count, self.bits = count, bits
        # One record more than the count closes the last range, and eight bytes of padding follow.
        self.bytes = reader.array("u1", ((count + 1) * bits + 7) // 8 + 8)

    def field(self, offset: int, width: int) -> np.ndarray:
        values = np.empty(self.count + 1, np.int64)
        # Every eighth record has the same alignment, so each such series is one strided view.
        for first in range(min(8, len(values))):
            byte, shift = divmod(first * self.bits + offset, 8)
            series = np.ndarray(len(values[first::8]), "<i8", self.bytes, byte, (self.bits,))
            values[first::8] = (series >> shift) & ((1 << width) - 1)
        return values


def read_sphinx_lm(path: StrPath, encoding: str | None = None) -> tuple[list[str], list[NgramTable]]:
    """Returns the vocabulary and one table per order."""
    reader = BinaryReader(path, "Sphinx language model")
    reader.skip(len(MAGIC))
    order = reader.integer("u1")
    counts = reader.sizes(order)
    if not 1 <= order <= MAX_ORDER or not counts[0]:
        reader.fail(f"its header gives order {order} and counts {counts[:3]}")
    if order > 1:
        reader.skip(4)
    # A table of probabilities and one of back-offs per order above 1; the highest order has no back-offs.
    levels = [reader.array("f4", 1 << _QUANTIZED_BITS) for _ in range(max(0, 2 * order - 3))]
    unigrams = reader.array(_UNIGRAM, counts[0] + 1)
    words = np.arange(counts[0], dtype=np.int32)[:, None]
    tables = [_table(reader, words, unigrams["probability"][:-1], unigrams["backoff"][:-1])]
    pointers = unigrams["next"].astype(np.int64)
    word_bits = counts[0].bit_length()
    for level in range(1, order):
        highest = level == order - 1
        value_bits = _QUANTIZED_BITS * (1 if highest else 2)
        pointer_bits = 0 if highest else counts[level + 1].bit_length()
        records = _Records(reader, counts[level], word_bits + value_bits + pointer_bits)
        # The pointers, not the header, tell how many records are real: en-us has six fewer than it claims.
        count, sizes = int(pointers[-1]), np.diff(pointers)
        if pointers[0] or count > counts[level] or sizes.min(initial=0) < 0:
            reader.fail(f"the pointers to its {level + 1}-grams are out of order")
        oldest = records.field(0, word_bits)[:count].astype(np.int32)
        if oldest.max(initial=0) >= counts[0]:
            reader.fail(f"a {level + 1}-gram has a word outside the vocabulary")
        words = np.column_stack([oldest, np.repeat(words, sizes, axis=0)])
        logs = levels[2 * level - 2][records.field(word_bits + value_bits - _QUANTIZED_BITS, _QUANTIZED_BITS)[:count]]
        backoffs = np.zeros(count, np.float32)
        if not highest:
            backoffs = levels[2 * level - 1][records.field(word_bits, _QUANTIZED_BITS)[:count]]
            pointers = records.field(word_bits + value_bits, pointer_bits)[: count + 1]
        tables.append(_table(reader, words, logs, backoffs))
    return _vocabulary(reader, counts[0], checked_encoding(encoding)), tables


def _vocabulary(reader: BinaryReader, size: int, encoding: str) -> list[str]:
    try:
        text = reader.take(reader.integer()).decode(encoding)
    except UnicodeError:
        raise Error(f"{reader.path}: its words are not valid {encoding}. {name_the_encoding()}") from None
    words = unicodedata.normalize("NFC", text).split("\0")[:-1]
    if not len(words) == len(set(words)) == size or "" in words or any(blank in text for blank in " \t\r\n"):
        reader.fail(f"it does not name {size:,} distinct words")
    return words


def _table(reader: BinaryReader, words: np.ndarray, logs: np.ndarray, backoffs: np.ndarray) -> NgramTable:
    if not ((logs < 1e30).all() and (backoffs < 1e30).all()):
        reader.fail("it holds a probability that is not a number")
    return NgramTable(words, np.minimum(logs, 0) * _COST_PER_UNIT, backoffs * _COST_PER_UNIT)
