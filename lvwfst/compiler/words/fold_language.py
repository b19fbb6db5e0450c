"""Chooses the language in which a folded graph reads its model's capitals, digits and abbreviations."""

from collections.abc import Collection
from functools import cache

from lvwfst.text.casing import casing_language, rough_keys
from lvwfst.text.languages import ENGLISH, TELLING_WORDS, language_name, language_of
from lvwfst.text.numbers import number_words
from lvwfst.tokens.schemes.scheme import TokenScheme

_COMMON_NUMBERS = (*range(2, 21), *range(30, 101, 10))
# A shorter number word may be another language's word by chance, as Danish fire and German elf are.
_LEAST_TELLING_BYTES = 5
_LEAST_ASCII_SHARE = 0.98  # Of English text


@cache
def _telling_numbers(language: str) -> set[str]:
    words = rough_keys(list(map(number_words(language).usual, _COMMON_NUMBERS)))
    return {word for word in words if len(word.encode()) >= _LEAST_TELLING_BYTES}


def _language_of_numbers(words: Collection[str]) -> str | None:
    """A grammar may have too few words for `language_of`, and yet numbers that the model writes in digits."""
    keys = set(rough_keys(words))
    counts = {language: len(keys & _telling_numbers(language)) for language in (ENGLISH, *TELLING_WORDS)}
    best = max(counts, key=counts.__getitem__)
    return best if counts[best] else None


def fold_language(code: str | None, words: Collection[str], scheme: TokenScheme) -> str | None:
    """The user's, or the one that the words show. Where they show none, words in English letters are English."""
    if code is not None:
        return language_name(code)
    if not words:
        return casing_language(scheme.letters) or ENGLISH
    if shown := casing_language(words) or language_of(words) or _language_of_numbers(words):
        return shown
    text = "".join(words)
    return ENGLISH if len(text.encode("ascii", "ignore")) >= _LEAST_ASCII_SHARE * len(text) else None
