"""Byte-level BPE: pieces of UTF-8, with a printable character for each byte."""

import re
import unicodedata
from collections.abc import Container, Iterable, Sequence
from typing import ClassVar

from lvwfst.tokens.schemes.word_starts import WordStartPieces
from lvwfst.tokens.token_set import SPECIAL

# The end of one character, whole characters, and the start of another
_PART_OF_UTF8 = re.compile(
    rb"[\x80-\xbf]{0,3}(?:[\0-\x7f]|[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3})*"
    rb"(?:[\xc0-\xff][\x80-\xbf]{0,2})?"
)


def _alphabet(kept: Container[int], stand_ins: Iterable[str]) -> str:
    """The character of each byte. A byte that is `kept` is the character of that number."""
    unused = iter(stand_ins)
    return "".join(chr(byte) if byte in kept else next(unused) for byte in range(256))


class ByteLevelPieces(WordStartPieces):
    alphabet: ClassVar[str]

    @classmethod
    def _bytes_of(cls, token: str) -> bytes | None:
        numbers = [ord(" ") if letter == cls.mark else cls.alphabet.find(letter) for letter in token]
        return None if -1 in numbers else bytes(numbers)

    @classmethod
    def recognizes(cls, tokens: Sequence[str]) -> bool:
        """Languages write with letters of these alphabets too, but as bytes their pieces are no UTF-8."""
        if not super().recognizes(tokens):
            return False
        texts = []
        for token in tokens:
            if not SPECIAL.fullmatch(token) and not token.isspace():
                text = cls._bytes_of(token)
                if text is None or not _PART_OF_UTF8.fullmatch(text):
                    return False
                texts.append(text)
        joined = b"".join(texts)
        return bool(re.search(rb"[\x80-\xbf]", joined) and re.search(rb"[\xc2-\xf4]", joined))

    def read(self, token: str) -> bytes:
        return self._bytes_of(token) or b""

    def encode(self, text: str) -> bytes:
        return text.encode()

    def _case_witnesses(self) -> list[str]:
        """Every byte has a token, whichever case the model uses."""
        return [letters for letters, text in zip(self.letters, self.texts, strict=True) if len(text) > 1]


class Gpt2Bytes(ByteLevelPieces):
    name = "byte-level"
    summary = "byte-level BPE as in GPT-2, where Ġ starts a word"
    mark = "Ġ"
    alphabet = _alphabet({*range(0x21, 0x7F), *range(0xA1, 0x100)} - {0xAD}, map(chr, range(0x100, 0x200)))
    marks_first_word = False


class IcefallBytes(ByteLevelPieces):
    name = "icefall-bytes"
    summary = "byte-level BPE as in icefall, where ▁ starts a word"
    mark = "▁"
    # SentencePiece would change the characters that NFKC does.
    alphabet = _alphabet(
        range(0x20, 0x7F), (one for one in map(chr, range(0x100, 0x200)) if unicodedata.is_normalized("NFKC", one))
    )
    parts_ideographs = True

    def for_tokenizer(self, text: str) -> str:
        return "".join(self.alphabet[byte] for byte in text.encode())
