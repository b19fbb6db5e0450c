"""Word pieces in which a mark stands for the space before a word."""

from lvwfst.tokens.schemes.scheme import SPACE, TokenScheme


class WordStartPieces(TokenScheme):
    lead = SPACE
    has_telling_mark = True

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
    has_telling_mark = False
