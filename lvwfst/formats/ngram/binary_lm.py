"""What the binary LMs of Sphinx and KenLM have in common: packed records, and a list of words at the end."""

import unicodedata
from collections.abc import Sequence

from lvwfst.base.files.binary import BinaryReader
from lvwfst.base.files.encoding import decoded_words
from lvwfst.formats.ngram.columns import BitField
from lvwfst.formats.ngram.table import NgramSource
from lvwfst.formats.ngram.trie_levels import Level, flaw_of, tables_of


class Records:
    """Records of a fixed number of bits, laid end to end. `widths` has the bits of each field."""

    def __init__(self, reader: BinaryReader, room: int, widths: Sequence[int]) -> None:
        self._widths = widths
        # One record more closes the last range, and eight bytes of padding follow.
        self._bytes = reader.array("u1", ((room + 1) * sum(widths) + 7) // 8 + 8)

    def field(self, place: int, count: int) -> BitField:
        return BitField(self._bytes, count, sum(self._widths), self._widths[place], sum(self._widths[:place]))


def vocabulary_of(reader: BinaryReader, data: bytes, size: int) -> list[str]:
    """`data` has a NUL after each word. Words are put in NFC."""
    text = decoded_words(reader.path, data)
    *words, rest = text.split("\0")
    if rest or not len(words) == len(set(words)) == size or "" in words or any(map(text.count, " \t\r\n")):
        reader.fail(f"it is cut off, or does not name {size:,} distinct words")
    return words if unicodedata.is_normalized("NFC", text) else in_nfc(words)


def in_nfc(words: list[str]) -> list[str]:
    """Except where two would then be the same, or a word is one character, which may be NeMo's code for a token."""
    taken = set(words)
    words = words.copy()
    for number, word in enumerate(words):
        if len(word) > 1 and (composed := unicodedata.normalize("NFC", word)) not in taken:
            words[number] = composed
            taken.add(composed)
    return words


def source_of(
    reader: BinaryReader, vocabulary: list[str], levels: Sequence[Level], *, newest_first: bool, is_sorted: bool
) -> NgramSource:
    if flaw := flaw_of(levels, is_sorted):
        reader.fail(flaw)
    return NgramSource(vocabulary, tables_of(levels, newest_first, doing="Reading the LM"))
