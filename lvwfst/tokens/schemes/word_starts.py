"""Word pieces in which a mark stands for the space before a word."""

from collections.abc import Sequence
from typing import ClassVar

from lvwfst.tokens.schemes.scheme import SPACE, TokenScheme, is_usual


class WordStartPieces(TokenScheme):
    mark: ClassVar[str]
    lead = SPACE

    @classmethod
    def recognizes(cls, tokens: Sequence[str]) -> bool:
        return any(token.startswith(cls.mark) and len(token) > 1 for token in tokens)

    def read(self, token: str) -> bytes:
        return self.encode(token.replace(self.mark, " "))


class SentencePieces(WordStartPieces):
    name = "sentencepiece"
    summary = "word pieces, where ▁ starts a word"
    mark = "▁"


class Gpt2Pieces(WordStartPieces):
    name = "gpt2"
    summary = "word pieces, where Ġ starts a word"
    mark = "Ġ"
    marks_first_word = False


class UnderscorePieces(WordStartPieces):
    name = "underscore"
    summary = "word pieces, where _ starts a word"
    mark = "_"

    @classmethod
    def recognizes(cls, tokens: Sequence[str]) -> bool:
        return is_usual(tokens, cls.mark)
