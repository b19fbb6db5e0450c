"""BERT's word pieces, in which ## marks a piece that continues a word."""

from collections.abc import Sequence

from lvwfst.tokens.schemes.scheme import SPACE, TokenScheme, is_usual

_MARK = "##"


class WordPieces(TokenScheme):
    name, summary = "wordpiece", "word pieces, where ## continues a word"
    lead, takes_longest_piece = SPACE, True

    @classmethod
    def recognizes(cls, tokens: Sequence[str]) -> bool:
        return is_usual(tokens, _MARK)

    def read(self, token: str) -> bytes:
        return self.encode(token.removeprefix(_MARK) if token.startswith(_MARK) and token != _MARK else " " + token)
