"""How every KenLM binary starts: its kind and its counts."""

import struct
from typing import NamedTuple

from lvwfst.base.files.binary import BinaryReader
from lvwfst.base.problems import Error
from lvwfst.formats.ngram.table import MAX_ORDER

MAGIC = b"mmap lm http://kheafield.com/code"
KIND = "KenLM binary"
MAX_COUNT = 2**40
PROBING, REST_PROBING, TRIE, QUANTIZED_TRIE, COMPRESSED_TRIE, QUANTIZED_COMPRESSED_TRIE = range(6)

_FIRST_LINE = (MAGIC + b" format version 5\n").ljust(56, b"\0")
# Known numbers, which show the byte order and the sizes of the machine that wrote the file
_TEST_VALUES = struct.pack("<3f3IQ", 0, 1, -0.5, 1, 2**32 - 1, 0, 1)
_PARAMETERS = struct.Struct("<B3xfi?3xI")
_BUILD_AGAIN = "Give the ARPA file, or build it again with KenLM's build_binary"


class Header(NamedTuple):
    structure: int
    counts: list[int]
    buckets_per_entry: float  # Of a probing file
    has_words: bool  # Whether they end the file

    @property
    def is_probing(self) -> bool:
        return self.structure < TRIE


def read_header(reader: BinaryReader) -> Header:
    if reader.take(len(_FIRST_LINE + _TEST_VALUES)) != _FIRST_LINE + _TEST_VALUES:
        raise Error(f"{reader.path}: this KenLM binary is unfinished, damaged, big-endian or too old. {_BUILD_AGAIN}.")
    order, buckets_per_entry, structure, has_words, version = _PARAMETERS.unpack(reader.take(_PARAMETERS.size))
    header = Header(structure, reader.array("u8", order).tolist(), buckets_per_entry, has_words)
    reader.skip(-reader.position % 8)
    if not PROBING <= structure <= QUANTIZED_COMPRESSED_TRIE or version != (0 if header.is_probing else 1):
        reader.fail(f"its header gives the unknown structure {structure}, version {version}")
    if not (2 <= order <= MAX_ORDER and 0 < header.counts[0] < 2**31 - 2 and max(header.counts) < MAX_COUNT):
        reader.fail(f"its header gives order {order} and counts {header.counts[:3]}")
    return header
