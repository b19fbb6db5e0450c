"""A G2P model's file, which is used where it lies.

It is little-endian, and holds in turn:

    the magic, the version, and the bytes of the names
    the names in UTF-8, a line each for the casing, the letters and the phones, with blanks up to a multiple of 4 bytes
    each array of `G2pData`, after its length
    the CRC-32 of all that
"""

import struct
import zlib
from dataclasses import dataclass

import numpy as np

from lvwfst.formats.binary import BinaryReader
from lvwfst.formats.ngram_table import MAX_ORDER
from lvwfst.problems import Error, for_caller

MAGIC = b"lvwfst g2p\n\0"
VERSION = 1
# Letter case tells letters apart; or it does not; or it does not, and I pairs with ı.
CASINGS = ("kept", "folded", "turkic")
FIRST_GRAPHONE = 2  # After <s> and </s>
_MAX_COST = 1000
_NUMBER = struct.Struct("<I")
_ARRAYS = {
    **dict.fromkeys(("letter_starts", "phone_starts", "phones", "starts", "words", "children", "suffixes"), "<i4"),
    **dict.fromkeys(("costs", "backoffs"), "<f4"),
}


@dataclass(frozen=True)
class G2pData:
    """Graphones, sorted by their letter, and an n-gram model that reads a word's graphones from last to first."""

    casing: str
    letters: str  # Sorted
    phone_names: tuple[str, ...]
    letter_starts: np.ndarray  # Letter l has the graphones letter_starts[l] to letter_starts[l + 1].
    phone_starts: np.ndarray  # Graphone g has the phones phones[phone_starts[g] : phone_starts[g + 1]].
    phones: np.ndarray  # Indices into phone_names
    # The fields of `lvwfst.lm.model.NgramModel`, whose words are the graphones
    starts: np.ndarray
    words: np.ndarray
    children: np.ndarray
    suffixes: np.ndarray
    costs: np.ndarray
    backoffs: np.ndarray

    @property
    def num_histories(self) -> int:
        return len(self.suffixes)


def pack_g2p(data: G2pData) -> np.ndarray:
    """The file's bytes, as uint8."""
    names = "\n".join([data.casing, data.letters, "\t".join(data.phone_names)]).encode(errors="surrogatepass")
    names += b" " * (-len(names) % 4)
    packed = bytearray(MAGIC + _NUMBER.pack(VERSION) + _NUMBER.pack(len(names)) + names)
    for field, dtype in _ARRAYS.items():
        array = np.ascontiguousarray(getattr(data, field), dtype)
        packed += _NUMBER.pack(len(array))
        packed += array.data
    packed += _NUMBER.pack(zlib.crc32(packed))
    return np.frombuffer(memoryview(packed).toreadonly(), np.uint8)


def unpack_g2p(packed: np.ndarray, name: str) -> G2pData:
    """The arrays are views of `packed`. Every index is checked here, so the search need check none."""
    reader = BinaryReader(name, "G2P model", packed)
    if packed[: len(MAGIC)].tobytes() != MAGIC:
        command = for_caller("G2p.train", "`lvwfst g2p train`")
        raise Error(f"{name}: this is not a G2P model of lvwfst. Make one from a lexicon with {command}.")
    reader.skip(len(MAGIC))
    if (version := reader.integer("u4")) != VERSION:
        raise Error(
            f"{name}: the G2P model has format version {version}, and this lvwfst reads {VERSION}. "
            "Upgrade lvwfst, or train the model again."
        )
    names = reader.take(reader.integer("u4"))
    arrays = {field: reader.array(dtype, reader.integer("u4")) for field, dtype in _ARRAYS.items()}
    if zlib.crc32(packed[: reader.position].data) != reader.integer("u4") or reader.remaining:
        reader.fail("its checksum is wrong")
    try:
        casing, letters, phones = names.decode(errors="surrogatepass").rstrip(" ").split("\n")
    except ValueError:
        reader.fail("its letters and phones cannot be read")
    data = G2pData(casing, letters, tuple(phones.split("\t")), **arrays)
    if len(names) % 4 or not (_has_sound_graphones(data) and _has_sound_ngrams(data)):
        reader.fail("its tables do not fit together")
    return data


def _rises(offsets: np.ndarray, first: int, last: int) -> bool:
    return (
        len(offsets) > 1 and offsets[0] == first and offsets[-1] == last and bool((offsets[1:] >= offsets[:-1]).all())
    )


def _lies_below(values: np.ndarray, limit: int) -> bool:
    """Also false for NaN and negative numbers."""
    return bool(values.min(initial=0) >= 0 and values.max(initial=0) < limit)


def _has_sound_graphones(data: G2pData) -> bool:
    return (
        data.casing in CASINGS
        and list(data.letters) == sorted(set(data.letters))
        and len(data.letter_starts) == len(data.letters) + 1
        and _rises(data.letter_starts, FIRST_GRAPHONE, len(data.phone_starts) - 1)
        and _rises(data.phone_starts, 0, len(data.phones))
        and _lies_below(data.phones, len(data.phone_names))
    )


def _has_sound_ngrams(data: G2pData) -> bool:
    """Children are one order up and suffixes are lower, so every look-up stays inside and every back-off ends."""
    starts, order, num_graphones = data.starts, len(data.starts) - 2, len(data.phone_starts) - 1
    return (
        2 <= order <= MAX_ORDER
        and _rises(starts, 0, len(data.words))
        and (starts[1], starts[2], starts[-2]) == (1, 1 + num_graphones, data.num_histories)
        and len(data.costs) == len(data.words)
        and len(data.backoffs) == len(data.children) - 1 == data.num_histories
        and _rises(data.children, 1, len(data.words))
        and np.array_equal(data.children[starts[:-1]], starts[1:])
        and all(_lies_below(data.suffixes[starts[k] : starts[k + 1]], starts[k]) for k in range(1, order))
        and _lies_below(data.words[1:], num_graphones)
        and _lies_below(data.costs, _MAX_COST)
        and _lies_below(data.backoffs, _MAX_COST)
    )
