"""Word pieces whose marks tell where a word ends."""

from lvwfst.tokens.schemes.scheme import SPACE, TokenScheme


class SubwordNmtPieces(TokenScheme):
    name = "subword-nmt"
    summary = "word pieces, where a word goes on after @@"
    trail = SPACE
    mark = "@@"

    def read(self, token: str) -> bytes:
        goes_on = token.endswith(self.mark) and token != self.mark
        return self.encode(token.removesuffix(self.mark) if goes_on else token + " ")


class EndOfWordPieces(TokenScheme):
    name = "end-of-word"
    summary = "word pieces, where </w> ends a word"
    trail = SPACE
    mark = "</w>"

    def is_special(self, token: str) -> bool:
        return token != self.mark and super().is_special(token)

    def read(self, token: str) -> bytes:
        return self.encode(token.replace(self.mark, " "))
