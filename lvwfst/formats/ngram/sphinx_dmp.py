"""The older Sphinx language model, `.DMP`: a trigram keyed by the first word, with its weights in codebooks."""

import numpy as np

from lvwfst.base.files.binary import BinaryReader
from lvwfst.base.problems import StrPath
from lvwfst.formats.ngram.binary_lm import source_of, vocabulary_of
from lvwfst.formats.ngram.columns import Column, Converted
from lvwfst.formats.ngram.table import COST_PER_LOG10, NgramSource
from lvwfst.formats.ngram.trie_levels import Level, as_costs, unigram_level

_TITLE = b"Darpa Trigram LM\0"
MAGICS = (b"\x11\0\0\0" + _TITLE, b"\0\0\0\x11" + _TITLE)  # Little-endian, big-endian
# Sphinx-3's versions: one that gives the size of its segments, and one for over 65,535 words
_SEGMENTED_VERSION, _WIDE_VERSION = -2, -3
_UNIGRAM = np.dtype([("id", "i4"), ("probability", "f4"), ("backoff", "f4"), ("next", "u4")])
# A bigram's pointer counts from a base that its segment shares. A segment usually has 2⁹ bigrams.
_SEGMENT_BITS = 9


def _header(reader: BinaryReader) -> tuple[str, int, list[int]]:
    """The type of the fields of bigrams and trigrams, the bits of a segment, and the count of each order."""
    reader.byte_order = "<>"[MAGICS.index(reader.take(len(MAGICS[0])))]
    reader.sized_text()  # The name of the ARPA file
    # The first files had no version, and the number of words in its place.
    if (version := reader.integer()) > 0:
        return "u2", _SEGMENT_BITS, [version, *reader.sizes(2)]
    if version < _WIDE_VERSION:
        reader.fail(f"it has the unknown version {version}")
    reader.skip(4)  # A time
    while reader.sized_text():  # Lines that describe the format
        pass
    segment_bits = reader.integer() if version == _SEGMENTED_VERSION else _SEGMENT_BITS
    if not 0 < segment_bits < 16:
        reader.fail(f"its header gives segments of {segment_bits} bits")
    return "u4" if version == _WIDE_VERSION else "u2", segment_bits, reader.sizes(3)


def _decoded(reader: BinaryReader, codes: np.ndarray, most: float = np.inf) -> Column:
    """Reads the codebook that comes next."""
    codebook = as_costs(reader.array("f4", reader.integer()), COST_PER_LOG10, most)[:]
    if len(codes) and codes.max() >= len(codebook):
        reader.fail("a weight lies outside its table")
    return Converted(codes, codebook.take)


def read_sphinx_dmp(path: StrPath) -> NgramSource:
    reader = BinaryReader(path, "Sphinx language model")
    field, segment_bits, (size, num_bigrams, num_trigrams) = _header(reader)
    if not size or (num_trigrams and not num_bigrams):
        reader.fail(f"its header gives the counts {[size, num_bigrams, num_trigrams]}")
    # A last unigram and a last bigram only close the ranges before them.
    levels = [unigram_level(reader.array(_UNIGRAM, size + 1), COST_PER_LOG10, 0)]
    if num_bigrams:
        words, costs, backoffs, pointers = reader.array(field, 4 * (num_bigrams + 1)).reshape(-1, 4).T
        last_words, last_costs = reader.array(field, 2 * num_trigrams).reshape(-1, 2).T
        levels.append(Level(words[:-1], _decoded(reader, costs[:-1], 0)))
    if num_trigrams:
        bigram_backoffs = _decoded(reader, backoffs[:-1])
        levels.append(Level(last_words, _decoded(reader, last_costs, 0)))
        bases = reader.array("u4", reader.integer())
        if len(bases) <= num_bigrams >> segment_bits:
            reader.fail("the pointers to its 3-grams are too few")
        children = bases[np.arange(num_bigrams + 1) >> segment_bits].astype(np.int64) + pointers
        levels[1] = Level(*levels[1][:2], bigram_backoffs, children)
    vocabulary = vocabulary_of(reader, reader.take(reader.integer()), size)
    return source_of(reader, vocabulary, levels, newest_first=False, is_sorted=False)
