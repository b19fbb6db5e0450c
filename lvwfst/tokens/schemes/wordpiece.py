"""BERT's word pieces, in which ## marks a piece that continues a word."""

from lvwfst.tokens.schemes.scheme import SPACE, TokenScheme


class WordPieces(TokenScheme):
    name = "wordpiece"
    summary = "word pieces, where ## continues a word"
    mark = "##"
    lead = SPACE
    takes_longest_piece = True

    def read(self, token: str) -> bytes:
        continues = token.startswith(self.mark) and token != self.mark
        return self.encode(token.removeprefix(self.mark) if continues else " " + token)
