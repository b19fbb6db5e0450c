"""Models that write letter by letter, with or without a token between words."""

from collections.abc import Sequence
from functools import cached_property

from lvwfst.tokens.schemes.scheme import SPACE, TokenScheme

SEPARATOR_NAMES = ("|", " ", "<space>", "<sp>", "▁")


class Characters(TokenScheme):
    name = "characters"
    summary = "characters, with a separator between words"

    @classmethod
    def recognizes(cls, tokens: Sequence[str]) -> bool:
        return any(name in tokens for name in SEPARATOR_NAMES)

    @cached_property
    def _separator(self) -> str | None:
        return next((name for name in SEPARATOR_NAMES if name in self.tokens and name != self.tokens[self.blank]), None)

    def is_special(self, token: str) -> bool:
        return token != self._separator and (token.isspace() or super().is_special(token))

    def read(self, token: str) -> bytes:
        return SPACE if token == self._separator else self.encode(token)


class UnseparatedCharacters(TokenScheme):
    name = "unseparated"
    summary = "characters, with nothing between words"

    @classmethod
    def recognizes(cls, tokens: Sequence[str]) -> bool:
        return True

    def is_special(self, token: str) -> bool:
        return token.isspace() or super().is_special(token)
