"""Reads the entries of a list, such as phrases or hotwords, as spoken words for one lexicon or token set."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from lvwfst.compiler.words.folded_speller import FoldedSpeller
from lvwfst.compiler.words.orthography import Speller
from lvwfst.text.casing import lower, rough_key
from lvwfst.text.languages import ENGLISH, language_name, language_of

if TYPE_CHECKING:
    from lvwfst.text.normalizer import Normalizer

AnySpeller = Speller | FoldedSpeller
_PLAIN_WORD = re.compile(r"[^\W\d_]+(?:'[^\W\d_]+)*")


def text_language_of(code: str | None, known: Collection[str], speller: AnySpeller | None) -> str | None:
    """The user's, or the one that the words show. Where they show none, a model of English letters is English."""
    if code is not None:
        return language_name(code)
    is_english = speller is not None and speller.letters.isascii()
    return (language_of(known) if len(known) else None) or (ENGLISH if is_english else None)


@dataclass
class PhraseReader:
    known: Callable[[], Collection[str]]  # The words to leave alone. Only a phrase that is not plain words needs them.
    text_language: str | None
    speller: AnySpeller | None

    @cached_property
    def normalizer(self) -> "Normalizer":
        from lvwfst.text.normalizer import Normalizer

        known = self.known()
        return Normalizer(text_language_of(self.text_language, known, self.speller), known)

    def _is_plain(self, token: str) -> bool:
        """A word in capitals may be an acronym. What a neural model can write, it is taken to write."""
        is_word = token.isalpha() or _PLAIN_WORD.fullmatch(token) is not None
        return (is_word or self.speller.writes(token)) if self.speller else is_word and not token.isupper()

    def are_plain(self, tokens: Sequence[str]) -> bool:
        return all(map(self._is_plain, tokens))

    def __call__(self, tokens: Sequence[str]) -> Sequence[str]:
        """The usual reading. A phrase that needs no change but of case keeps its own."""
        if self.are_plain(tokens):
            return tokens
        said = self.normalizer.words(" ".join(tokens), is_phrase=True)
        return tokens if are_alike(said, tokens) else self.in_small_letters(said)

    def in_small_letters(self, words: Sequence[str]) -> list[str]:
        """Where the lexicon has them so, in order that "Call Bob." and "call bob" share their words."""
        known = self.normalizer.known
        language = self.normalizer.language
        return [small if (small := lower(word, language)) in known and word not in known else word for word in words]

    def can_say(self, word: str) -> bool:
        """Whether it has a pronunciation without any guess."""
        return self.normalizer.knows(word) or bool(self.speller and self.speller.spellings(word))


def are_alike(said: Sequence[str], written: Sequence[str]) -> bool:
    """Whether they differ in nothing but letter case."""
    return list(map(rough_key, said)) == list(map(rough_key, written))
