"""A G2P model's file, which is used where it lies.

It is little-endian, and holds in turn:

    the magic, the version, and the bytes of the names
    the names in UTF-8, padded with blanks to a multiple of 4 bytes: a line for the casing and perhaps "places", a line
        of letters, and a line of phones with tabs between them
    each array of `G2pData` and of its two `Ngrams`, after its length
    the CRC-32 of all that
"""

import struct
import zlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lvwfst.base.files.binary import BinaryReader
from lvwfst.base.problems import Error, for_caller
from lvwfst.formats.ngram.table import MAX_ORDER

MAGIC = b"lvwfst g2p\n\0"
VERSION = 1
# Letter case tells letters apart; or it does not; or it does not, and I pairs with ı.
CASINGS = ("kept", "folded", "turkic")
FIRST_GRAPHONE = 2  # After <s> and </s>
_MAX_COST = 1000
_NUMBER = struct.Struct("<I")
_GRAPHONE_ARRAYS = ("letter_starts", "phone_starts", "phones", "classes")


class Ngrams(NamedTuple):
    """The arrays of an `lvwfst.lm.model.NgramModel`. It reads a word from its last letter to its first."""

    starts: np.ndarray
    words: np.ndarray
    children: np.ndarray
    suffixes: np.ndarray
    costs: np.ndarray
    backoffs: np.ndarray

    @property
    def order(self) -> int:
        return len(self.starts) - 2

    @property
    def num_histories(self) -> int:
        return len(self.suffixes)


@dataclass(frozen=True)
class G2pData:
    """Graphones, sorted by their letter, and two n-gram models whose costs add up to that of a pronunciation."""

    casing: str
    has_places: bool  # Whether each phone of a guess gets Kaldi's mark of its place in the word, as in AH_B
    letters: str  # Sorted
    phone_names: tuple[str, ...]
    letter_starts: np.ndarray  # Letter l has the graphones letter_starts[l] to letter_starts[l + 1].
    phone_starts: np.ndarray  # Graphone g has the phones phones[phone_starts[g] : phone_starts[g + 1]].
    phones: np.ndarray  # Indices into phone_names
    classes: np.ndarray  # [graphones]: each one's word in `class_ngrams`
    ngrams: Ngrams  # Its words are the graphones.
    class_ngrams: Ngrams


def _dtype(field: str) -> str:
    return "<f4" if field in ("costs", "backoffs") else "<i4"


def pack_g2p(data: G2pData) -> np.ndarray:
    """The file's bytes, as uint8."""
    settings = data.casing + " places" * data.has_places
    names = "\n".join([settings, data.letters, "\t".join(data.phone_names)]).encode(errors="surrogatepass")
    names += b" " * (-len(names) % 4)
    packed = bytearray(MAGIC + _NUMBER.pack(VERSION) + _NUMBER.pack(len(names)) + names)
    for owner, fields in ((data, _GRAPHONE_ARRAYS), (data.ngrams, Ngrams._fields), (data.class_ngrams, Ngrams._fields)):
        for field in fields:
            array = np.ascontiguousarray(getattr(owner, field), _dtype(field))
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
    graphones, ngrams, class_ngrams = (
        {field: reader.array(_dtype(field), reader.integer("u4")) for field in fields}
        for fields in (_GRAPHONE_ARRAYS, Ngrams._fields, Ngrams._fields)
    )
    if zlib.crc32(packed[: reader.position].data) != reader.integer("u4") or reader.remaining:
        reader.fail("its checksum is wrong")
    try:
        settings, letters, phone_names = names.decode(errors="surrogatepass").rstrip(" ").split("\n")
    except ValueError:
        reader.fail("its letters and phones cannot be read")
    data = G2pData(
        casing=settings.removesuffix(" places"),
        has_places=settings.endswith(" places"),
        letters=letters,
        phone_names=tuple(phone_names.split("\t")),
        ngrams=Ngrams(**ngrams),
        class_ngrams=Ngrams(**class_ngrams),
        **graphones,
    )
    if len(names) % 4 or not _is_sound(data):
        reader.fail("its tables do not fit together")
    return data


def _rises(offsets: np.ndarray, first: int, last: int) -> bool:
    has_ends = len(offsets) > 1 and offsets[0] == first and offsets[-1] == last
    return bool(has_ends and (offsets[1:] >= offsets[:-1]).all())


def _lies_below(values: np.ndarray, limit: int) -> bool:
    """Also false for NaN and negative numbers."""
    return bool(values.min(initial=0) >= 0 and values.max(initial=0) < limit)


def _is_sound(data: G2pData) -> bool:
    return (
        data.casing in CASINGS
        and list(data.letters) == sorted(set(data.letters))
        and len(data.letter_starts) == len(data.letters) + 1
        and _rises(data.letter_starts, FIRST_GRAPHONE, len(data.phone_starts) - 1)
        and _rises(data.phone_starts, 0, len(data.phones))
        and _lies_below(data.phones, len(data.phone_names))
        and len(data.classes) == len(data.phone_starts) - 1
        and _lies_below(data.classes, len(data.classes))
        and _are_sound(data.ngrams, len(data.classes))
        and _are_sound(data.class_ngrams, int(data.classes.max()) + 1)
    )


def _are_sound(ngrams: Ngrams, num_words: int) -> bool:
    """Children are one order up and suffixes are lower, so every look-up stays inside and every back-off ends."""
    starts, words, children, suffixes, costs, backoffs = ngrams
    return (
        2 <= ngrams.order <= MAX_ORDER
        and _rises(starts, 0, len(words))
        and (starts[1], starts[2], starts[-2]) == (1, 1 + num_words, len(suffixes))
        and len(costs) == len(words)
        and len(backoffs) == len(children) - 1 == len(suffixes)
        and _rises(children, 1, len(words))
        and np.array_equal(children[starts[:-1]], starts[1:])
        and all(_lies_below(suffixes[starts[k] : starts[k + 1]], starts[k]) for k in range(1, ngrams.order))
        and _lies_below(words[1:], num_words)
        and _lies_below(costs, _MAX_COST)
        and _lies_below(backoffs, _MAX_COST)
    )
