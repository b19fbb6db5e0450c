"""Word pieces whose marks tell where a word ends."""

from collections.abc import Sequence

from lvwfst.tokens.schemes.scheme import SPACE, TokenScheme, is_usual


class SubwordNmtPieces(TokenScheme):
    name = "subword-nmt"
    summary = "word pieces, where a word goes on after @@"
    trail = SPACE

    @classmethod
    def recognizes(cls, tokens: Sequence[str]) -> bool:
        return is_usual(tokens, "@@", str.endswith)

    def read(self, token: str) -> bytes:
        return self.encode(token.removesuffix("@@") if token.endswith("@@") and token != "@@" else token + " ")


class EndOfWordPieces(TokenScheme):
    name = "end-of-word"
    summary = "word pieces, where </w> ends a word"
    trail = SPACE

    @classmethod
    def recognizes(cls, tokens: Sequence[str]) -> bool:
        return is_usual(tokens, "</w>", str.endswith)

    def read(self, token: str) -> bytes:
        return self.encode(token.replace("</w>", " "))
