"""What follows the KenLM binary in a .scorer of DeepSpeech or Coqui STT: a head, and an FST that spells its words."""

import struct
from collections.abc import Sequence

import numpy as np

from lvwfst.base.files.binary import BinaryReader
from lvwfst.base.indexing import ranges
from lvwfst.base.problems import Error, option
from lvwfst.formats.fst.openfst import checked, read_fst_from

_MAGIC = b"EIRT"  # 'TRIE' as a little-endian number
_VERSION = 6
# The magic, the version, whether the LM is over UTF-8 bytes, and the weights alpha and beta
_HEAD = struct.Struct("<4si?16x")
# An FST of a few states can spell any number of words.
MAX_PREFIXES = 30_000_000
MAX_LETTERS = 1000


def follows(reader: BinaryReader) -> bool:
    return bytes(reader.data[reader.position : reader.position + len(_MAGIC)]) == _MAGIC


def read_words(reader: BinaryReader, alphabet: Sequence[str]) -> list[str]:
    """Label n of the FST is letter n − 1 of the alphabet, and each word ends in a space."""
    _, version, is_of_bytes = _HEAD.unpack(reader.take(_HEAD.size))
    remedy = f"Give the list of its words in {option('lm_words')}"
    if version != _VERSION or is_of_bytes:
        kind = "is for a model that writes bytes" if version == _VERSION else f"has the unknown version {version}"
        raise Error(f"{reader.path}: this DeepSpeech scorer {kind}. {remedy}.")
    fst = checked(reader.path, read_fst_from(reader))
    if fst.arcs["ilabel"].max(initial=0) > len(alphabet):
        raise Error(f"{reader.path}: this DeepSpeech scorer has more letters than the model. {remedy}.")
    letters = np.array(["", *(letter.strip() for letter in alphabet)], object)
    words: list[str] = []
    # The prefixes of one length, and the state that each leads to
    prefixes = np.array([""], object)
    states = np.array([fst.start])
    room = MAX_PREFIXES
    for _ in range(MAX_LETTERS):
        words += prefixes[fst.finals[states] < np.inf].tolist()
        firsts = fst.offsets[states].astype(np.int64)
        sizes = fst.offsets[states + 1] - firsts
        if not sizes.any():
            return words
        if (room := room - int(sizes.sum())) < 0:
            break
        places, owners = ranges(firsts, sizes)
        arcs = fst.arcs[places]
        prefixes = prefixes[owners] + letters[arcs["ilabel"]]
        states = arcs["next"]
    raise Error(
        f"{reader.path}: this DeepSpeech scorer has over {MAX_PREFIXES:,} starts of words, or a word of over "
        f"{MAX_LETTERS:,} letters. {remedy}."
    )
