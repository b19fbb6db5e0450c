"""BERT's word pieces, in which ## marks a piece that continues a word."""

from collections.abc import Sequence

from lvwfst.tokens.schemes.scheme import SPACE, TokenScheme, is_usual

_MARK = "##"


class WordPieces(TokenScheme):
    name = "wordpiece"
    summary = "word pieces, where ## continues a word"
    lead = SPACE
    takes_longest_piece = True

    @classmethod
    def recognizes(cls, tokens: Sequence[str]) -> bool:
        return is_usual(tokens, _MARK)

    def read(self, token: str) -> bytes:
        return self.encode(token.removeprefix(_MARK) if token.startswith(_MARK) and token != _MARK else " " + token)
