"""lvwfst's n-gram store: a trie of bit-packed columns in one file, which is used where it lies.

It is little-endian, and holds in turn:

    the magic, the version, the order, and the bytes of the vocabulary
    for each order: its count, and the sizes of its two codebooks
    the words in UTF-8, with line feeds between them
    the CRC-32 of all that
    for each order: the columns of its `Level`, each weight's after its codebook. Unigrams have no column of words.
    the CRC-32 of the whole file before it

A column takes as few bits a row as its largest possible value needs, and eight bytes of padding. Weights lose
nothing: they are float32, or numbers in a codebook where few are distinct.
"""

import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

import numpy as np

from lvwfst.base.files.binary import BinaryReader
from lvwfst.base.problems import Error
from lvwfst.base.progress import report
from lvwfst.formats.ngram._bits import Codebook, packed
from lvwfst.formats.ngram.columns import BitField, Column, as_floats, blocks_of
from lvwfst.formats.ngram.table import MAX_ORDER
from lvwfst.formats.ngram.trie_levels import Level

MAGIC = b"lvwfst n-grams\n\0"
KIND, SUFFIX = "n-gram store", ".ngrams"
VERSION = 1
MAX_COUNT = 2**31 - 2  # Of one order
_MOST_CODES = 1 << 20
_PADDING = 8
_HEAD, _ORDER, _CHECKSUM = struct.Struct("<IIQ"), struct.Struct("<III"), struct.Struct("<I")


@dataclass(frozen=True)
class Weights:
    """A column of float32."""

    codes: BitField
    codebook: np.ndarray | None  # It has an entry for every possible code. Without one, a code is the float's bits.

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: slice | np.ndarray) -> np.ndarray:
        return as_floats(self.codes[rows]) if self.codebook is None else self.codebook[self.codes[rows]]


class Store(NamedTuple):
    vocabulary: list[str]
    levels: list[Level]  # Their weights are `Weights`. Other columns, but for the unigrams' words, are `BitField`s.


def _width(values: int) -> int:
    """The bits that tell this many values apart."""
    return max(values - 1, 0).bit_length()


def _bits_of(weights: np.ndarray) -> np.ndarray:
    # Adding zero turns -0 into 0.
    return (weights.astype(np.float32, copy=False) + np.float32(0)).view(np.uint32)


def _codebook_for(weights: Column | None) -> Codebook | None:
    """None where it would save nothing."""
    if weights is None:
        return None
    codebook = Codebook()
    for block in blocks_of(weights):
        codebook.encode(_bits_of(block))
        if len(codebook) > _MOST_CODES:
            return None
    width = _width(len(codebook))
    return codebook if width * len(weights) + (32 << width) < 32 * len(weights) else None


def _packed_column(blocks: Iterator[np.ndarray], width: int) -> Iterator[bytes]:
    for block in blocks:
        yield packed(block.astype(np.uint32, copy=False), width).tobytes()
    yield bytes(_PADDING)


def _packed_weights(weights: Column, codebook: Codebook | None) -> Iterator[bytes]:
    bits = map(_bits_of, blocks_of(weights))
    if codebook is None:
        yield from _packed_column(bits, 32)
    else:
        width = _width(len(codebook))
        yield codebook.values().tobytes().ljust(4 << width, b"\0")
        yield from _packed_column(map(codebook.encode, bits), width)


def _pieces(vocabulary: Sequence[str], levels: Sequence[Level]) -> Iterator[bytes]:
    counts, text = [len(level.costs) for level in levels], "\n".join(vocabulary).encode()
    codebooks = [(_codebook_for(level.costs), _codebook_for(level.backoffs)) for level in levels]
    head = MAGIC + _HEAD.pack(VERSION, len(levels), len(text))
    for count, pair in zip(counts, codebooks, strict=True):
        head += _ORDER.pack(count, *(len(codebook or ()) for codebook in pair))
    yield head + text + _CHECKSUM.pack(zlib.crc32(head + text))
    for depth, level in enumerate(levels):
        if depth:
            yield from _packed_column(blocks_of(level.words), _width(counts[0]))
        yield from _packed_weights(level.costs, codebooks[depth][0])
        if level.backoffs is not None and level.children is not None:
            yield from _packed_weights(level.backoffs, codebooks[depth][1])
            yield from _packed_column(blocks_of(level.children), _width(counts[depth + 1] + 1))
        report("Packing the LM", sum(counts[: depth + 1]), sum(counts))


def write_store(file: BinaryIO, vocabulary: Sequence[str], levels: Sequence[Level]) -> None:
    """The levels have the oldest word first, and each node's children sorted by word."""
    checksum = 0
    for piece in _pieces(vocabulary, levels):
        checksum = zlib.crc32(piece, checksum)
        file.write(piece)
    file.write(_CHECKSUM.pack(checksum))


def _column(reader: BinaryReader, count: int, width: int) -> BitField:
    return BitField(reader.array("u1", (count * width + 7) // 8 + _PADDING), count, width, width)


def _weights(reader: BinaryReader, count: int, codes: int) -> Weights:
    codebook = reader.array("f4", 1 << _width(codes)).copy() if codes else None  # The copy is aligned.
    return Weights(_column(reader, count, _width(codes) if codes else 32), codebook)


def read_store(reader: BinaryReader) -> Store:
    """Reads the head alone, and checks that the file has the size that it gives."""
    reader.skip(len(MAGIC))
    version, order, text_size = _HEAD.unpack(reader.take(_HEAD.size))
    if version > VERSION:
        raise Error(
            f"{reader.path}: the n-gram store has format version {version}, newer than this lvwfst's {VERSION}. "
            "Upgrade lvwfst, or convert the LM again."
        )
    shapes, text = list(_ORDER.iter_unpack(reader.take(order * _ORDER.size))), reader.take(text_size)
    if zlib.crc32(reader.data[: reader.position]) != reader.integer("u4"):
        reader.fail("the checksum of its head is wrong")
    vocabulary, counts = text.decode(errors="replace").split("\n"), [count for count, _, _ in shapes]
    if not (0 < order <= MAX_ORDER and counts[0] == len(vocabulary) and max(counts) <= MAX_COUNT):
        reader.fail(f"its head gives order {order} and counts {counts[:3]}")
    levels = []
    for depth, (count, cost_codes, backoff_codes) in enumerate(shapes):
        words = _column(reader, count, _width(counts[0])) if depth else np.arange(count)
        level = Level(words, _weights(reader, count, cost_codes))
        if depth < order - 1:
            backoffs = _weights(reader, count, backoff_codes)
            level = Level(*level[:2], backoffs, _column(reader, count + 1, _width(counts[depth + 1] + 1)))
        levels.append(level)
    reader.skip(_CHECKSUM.size)
    if reader.remaining:
        reader.fail("it is longer than its head says")
    return Store(vocabulary, levels)


def has_right_checksum(data: np.ndarray) -> bool:
    return _CHECKSUM.pack(zlib.crc32(data[: -_CHECKSUM.size].data)) == data[-_CHECKSUM.size :].tobytes()
