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
    name, summary, mark = "sentencepiece", "word pieces, where ▁ starts a word", "▁"


class Gpt2Pieces(WordStartPieces):
    name, summary, mark = "gpt2", "word pieces, where Ġ starts a word", "Ġ"
    marks_first_word = False


class UnderscorePieces(WordStartPieces):
    name, summary, mark = "underscore", "word pieces, where _ starts a word", "_"

    @classmethod
    def recognizes(cls, tokens: Sequence[str]) -> bool:
        return is_usual(tokens, cls.mark)
