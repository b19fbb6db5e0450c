"""SentencePiece with byte fallback: a character that has no piece is written as its UTF-8 bytes."""

import re
from collections.abc import Sequence

from lvwfst.tokens.schemes.word_starts import SentencePieces

_BYTE = re.compile("<0x([0-9A-F]{2})>")


class ByteFallback(SentencePieces):
    name = "byte-fallback"
    summary = "word pieces, where ▁ starts a word and <0xE4> is a byte"

    @classmethod
    def recognizes(cls, tokens: Sequence[str]) -> bool:
        return any(map(_BYTE.fullmatch, tokens)) and any(token.startswith(cls.mark) for token in tokens)

    def is_special(self, token: str) -> bool:
        return not _BYTE.fullmatch(token) and super().is_special(token)

    def read(self, token: str) -> bytes:
        return bytes.fromhex(byte[1]) if (byte := _BYTE.fullmatch(token)) else super().read(token)

    def encode(self, text: str) -> bytes:
        return text.encode()

    def _case_witnesses(self) -> list[str]:
        """Bytes can write either case, whichever the model uses."""
        return [letters for token, letters in zip(self.tokens, self.letters, strict=True) if not _BYTE.fullmatch(token)]
