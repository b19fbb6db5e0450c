"""How the text that one model's tokens write is read as the letters of a folded graph."""

from lvwfst.base.writing import joins_previous
from lvwfst.text.folding import Folding
from lvwfst.tokens.schemes.scheme import TokenScheme


class _DecomposedFolding(Folding):
    """For a model that may write é as e and then an accent, or a syllable as its jamo.

    The graph's letters stay apart too. Composed, a word that is half written would be no prefix of the whole.
    """

    def __init__(self, language: str | None, scheme: TokenScheme) -> None:
        super().__init__(language)
        self._scheme = scheme

    def fold(self, text: str) -> str:
        return self._scheme.encode(super().fold(text)).decode()


def folding_for(scheme: TokenScheme, language: str | None) -> Folding:
    firsts = {letters[0] for letters in scheme.letters if letters}
    has_parts = not scheme.has_bytes and any(map(joins_previous, firsts))
    return _DecomposedFolding(language, scheme) if has_parts else Folding(language)
