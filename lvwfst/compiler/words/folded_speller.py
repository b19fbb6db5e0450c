"""Spells words in the letters of a folded graph."""

from collections.abc import Sequence

from lvwfst.base.writing import joined_pieces
from lvwfst.compiler.words.pronunciations import Pronunciations
from lvwfst.graph.checks import MAX_PHONES_IN_WORD
from lvwfst.text.casing import lower, rough_key
from lvwfst.tokens.schemes.scheme import TokenScheme
from lvwfst.tokens.token_set import SPECIAL


class FoldedSpeller:
    """Gives a word the bytes of its folded text, if the model's tokens can write it in any letter case."""

    def __init__(self, scheme: TokenScheme, language: str | None) -> None:
        self._scheme = scheme
        self._language = language
        self.letters = "".join(scheme.letters)
        self._writes_bytes = any("\ufffd" in text.decode(errors="replace") for text in scheme.texts)
        self._written = set(self._parts(self.letters + " "))

    def _parts(self, text: str) -> str:
        return text if text.isascii() and text.islower() else self._scheme.encode(rough_key(text)).decode()

    def _can_write(self, text: str) -> bool:
        return self._writes_bytes or self._written.issuperset(self._parts(text))

    def spellings(self, word: str) -> list[tuple[int, ...]]:
        if SPECIAL.fullmatch(word):
            return []
        text = lower(word, self._language)
        return [tuple(text.encode())] if self._can_write(text) and 0 < len(text.encode()) <= MAX_PHONES_IN_WORD else []

    def spell_words(self, words: Sequence[str]) -> Pronunciations:
        """A word that cannot be spelled is left out."""
        return {word: dict.fromkeys(own, 0.0) for word in words if (own := self.spellings(word))}

    def in_letters(self, table: Pronunciations) -> Pronunciations:
        """From strings of the model's tokens, as a lexicon has them, to the letters of what those write."""
        found: Pronunciations = {}
        for word, variants in table.items():
            for columns, cost in sorted(variants.items(), key=lambda variant: variant[1]):
                written = joined_pieces(self._scheme.text_of(columns).decode(errors="ignore")).strip()
                for letters in self.spellings(written)[:1]:
                    found.setdefault(word, {}).setdefault(letters, cost)
        return found
