"""The table of token schemes."""

from collections.abc import Sequence

from lvwfst.tokens.schemes.byte_fallback import ByteFallback
from lvwfst.tokens.schemes.byte_level import Gpt2Bytes, IcefallBytes
from lvwfst.tokens.schemes.characters import Characters, UnseparatedCharacters
from lvwfst.tokens.schemes.jamo import HangulJamo
from lvwfst.tokens.schemes.scheme import TokenScheme
from lvwfst.tokens.schemes.word_ends import EndOfWordPieces, SubwordNmtPieces
from lvwfst.tokens.schemes.word_starts import Gpt2Pieces, SentencePieces, UnderscorePieces
from lvwfst.tokens.schemes.wordpiece import WordPieces

# The first scheme that recognizes the tokens reads them.
_IN_ORDER: tuple[type[TokenScheme], ...] = (
    ByteFallback,
    IcefallBytes,
    Gpt2Bytes,
    WordPieces,
    SentencePieces,
    Gpt2Pieces,
    SubwordNmtPieces,
    EndOfWordPieces,
    UnderscorePieces,
    HangulJamo,
    Characters,
    UnseparatedCharacters,
)
SCHEMES: dict[str, type[TokenScheme]] = {scheme.name: scheme for scheme in _IN_ORDER}


def recognized_scheme(tokens: Sequence[str]) -> str:
    return next(name for name, scheme in SCHEMES.items() if scheme.recognizes(tokens))


def stored_scheme(name: str | None, tokens: Sequence[str], blank: int) -> TokenScheme:
    """A graph of the first release names no scheme. It knew only ▁ and characters."""
    first_release = SentencePieces if SentencePieces.recognizes(tokens) else Characters
    return (SCHEMES[name] if name else first_release)(tokens, blank)
