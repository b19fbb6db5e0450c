"""Letter case: changes it by a language's rules, and matches words across it.

`str.casefold` does neither job. It merges the German words maße and masse, and it knows nothing of Turkish, which
pairs I with ı and İ with i. Capitals also lose information: MASSE may be either German word, and Greek capitals drop
their accents. So a match is ranked, and the nearest wins.

A `language` is a code such as "tr" or "en-US". Only Turkish and its relatives have rules of their own.
"""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property, partial

TURKISH = "tr"
# Stands for every language that pairs I with i, where None would leave that open.
NOT_TURKISH = "und"
# Turkish, Azerbaijani, Crimean Tatar and Gagauz
_WITH_DOTLESS_I = re.compile(r"(tr|tur|az|aze|azj|crh|gag)([-_].*)?", re.IGNORECASE)
# In Turkish text over a third of all the letters i are ı or İ. A few foreign names stay far below this.
_LEAST_TURKISH_SHARE = 0.1
# As in <UNK>, [NOISE] and ++UM++, whose case says nothing about that of the words.
_TAG_OPENERS = ("<", "[", "+")
# What `str.lower` makes of İ
_I_WITH_DOT = "i\u0307"
_GREEK_ACCENTED = re.compile("[άέήίόύώΐΰ]")
_WITHOUT_ACCENT = dict(zip("άέήίόύώΐΰ", "αεηιουωϊϋ", strict=True))


def has_dotless_i(language: str | None) -> bool:
    return language is not None and _WITH_DOTLESS_I.fullmatch(language) is not None


def casing_language(words: Iterable[str]) -> str | None:
    """`TURKISH` if the words are written with its four letters i, and otherwise None."""
    text = f" {' '.join(words)} "
    own = 0 if text.isascii() else text.count("ı") + text.count("İ")
    if not own:
        return None
    # These tell a short English text with a Turkish name in it.
    foreign = sum(map(text.count, ("w", "W", " I ", " I'")))
    is_common = own >= _LEAST_TURKISH_SHARE * (own + text.count("i") + text.count("I"))
    return TURKISH if is_common and own > foreign else None


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def lower(text: str, language: str | None = None) -> str:
    if not text.isascii():
        text = _composed(text).replace("İ", "i")
    return (text.replace("I", "ı") if "I" in text and has_dotless_i(language) else text).lower()


def upper(text: str, language: str | None = None) -> str:
    text = (text.replace("i", "İ") if has_dotless_i(language) else text).upper()
    return text if text.isascii() else _composed(text)


def lower_key(text: str, language: str | None = None) -> str:
    """Lower case in which a letter has one form wherever it stands, so that it serves for pieces of words too."""
    text = lower(text, language)
    return text if text.isascii() else text.replace("ς", "σ").replace(_I_WITH_DOT, "i")


def rough_key(text: str) -> str:
    """A form that all the cases of a word share, in any language. A few different words share one too."""
    if text.isascii():
        return text.lower()
    text = _composed(_composed(text).casefold().replace(_I_WITH_DOT, "i").replace("ı", "i"))
    return _GREEK_ACCENTED.sub(lambda letter: _WITHOUT_ACCENT[letter[0]], text)


def rough_keys(words: Collection[str]) -> list[str]:
    """That of each word. One call for a whole lexicon is much faster than one for each word."""
    keys = rough_key("\n".join(words)).split("\n")
    return keys if len(keys) == len(words) else list(map(rough_key, words))


def _is_in_capitals(capitals: str, word: str, language: str | None) -> bool:
    """Whether `capitals` is the word in upper case, with SS for ß, and perhaps without Greek accents."""
    small = lower(word, language)
    bare = _GREEK_ACCENTED.sub(lambda letter: _WITHOUT_ACCENT[letter[0]], small)
    return capitals.isupper() and _composed(capitals) in (upper(small, language), upper(bare, language))


class CaseMatcher:
    """Finds the names that differ from a word by letter case alone. Without a `language`, the names tell theirs."""

    def __init__(self, names: Iterable[str], language: str | None = None) -> None:
        self._names, self._given_language = list(dict.fromkeys(names)), language
        keys = rough_keys(self._names)
        self._by_key = dict(zip(keys, self._names, strict=True))
        # The names that a later one with the same key has displaced
        self._earlier: dict[str, list[str]] = {}
        if len(self._by_key) < len(keys):
            for key, name in zip(keys, self._names, strict=True):
                if self._by_key[key] is not name:
                    self._earlier.setdefault(key, []).append(name)

    @cached_property
    def language(self) -> str | None:
        return self._given_language or casing_language(self._names)

    @cached_property
    def _is_turkish(self) -> bool:
        return has_dotless_i(self.language)

    def _distance(self, word: str, name: str) -> int | None:
        """0 if their lower case is the same, 1 if it could be, and None if they are different words."""
        language = self.language
        if lower_key(word, language) == lower_key(name, language):
            return 0
        if _is_in_capitals(word, name, language) or _is_in_capitals(name, word, language):
            return 1
        if self._given_language and self._is_turkish:
            return None
        # The word may have been given its case by other rules than the names.
        other = None if self._is_turkish else TURKISH
        return 1 if lower_key(word, other) == lower_key(name, language) or _is_in_capitals(word, name, other) else None

    def matches(self, word: str) -> list[str]:
        """The nearest names, in their order. A name that is the word itself is one of them."""
        key = rough_key(word)
        if key not in self._by_key:
            return []
        last = self._by_key[key]
        names = [*self._earlier[key], last] if key in self._earlier else [last]
        if word.isascii() and "".join(names).isascii() and not ("i" in key and self._is_turkish):
            return names
        distances = [self._distance(word, name) for name in names]
        least = min((distance for distance in distances if distance is not None), default=0)
        return [name for name, distance in zip(names, distances, strict=True) if distance == least]

    def get(self, word: str) -> str | None:
        """The word itself if it is a name, or else its nearest name if there is just one."""
        names = self.matches(word)
        return names[0] if len(names) == 1 else word if word in names else None

    def __contains__(self, word: str) -> bool:
        return bool(self.matches(word))


def comparable(one: Sequence[str], other: Sequence[str], language: str | None = None) -> tuple[list[str], list[str]]:
    """Two transcripts in lower case. A word in capitals that could be a word of the other transcript is spelled so."""
    if all(map(str.isascii, one)) and all(map(str.isascii, other)) and not has_dotless_i(language):
        return list(map(str.lower, one)), list(map(str.lower, other))
    language = language or casing_language([*one, *other])

    def keys(words: Sequence[str], others: Sequence[str]) -> list[str]:
        small = CaseMatcher((word for word in others if not word.isupper()), language)
        twins = ((word.isupper() and small.matches(word)) or [word] for word in words)
        return [lower_key(twin[0], language) for twin in twins]

    return keys(one, other), keys(other, one)


def usual_case(vocabulary: Iterable[str], language: str | None = None) -> Callable[[str], str]:
    """Returns a function that gives text the vocabulary's case, if it has only one."""
    letters = " ".join(word for word in vocabulary if not word.startswith(_TAG_OPENERS))
    language = language or casing_language([letters])
    if letters.islower():
        return partial(lower, language=language)
    if letters.isupper():
        return partial(upper, language=language)
    if letters.replace("ß", "").isupper():
        return lambda text: "ß".join(upper(part, language) for part in text.split("ß"))
    return str


def is_cased(vocabulary: Iterable[str]) -> bool:
    """Whether it has no one letter case."""
    return usual_case(vocabulary) is str


def respeller(vocabulary: Iterable[str]) -> Callable[[str], str]:
    """Returns a function that spells a word as the vocabulary does, where just one entry differs by case alone.

    Any other word takes the vocabulary's case, if it has only one.
    """
    known = dict.fromkeys(vocabulary)
    by_case = CaseMatcher(known)
    usual = usual_case(known)

    def respell(word: str) -> str:
        if word in known:
            return word
        return by_case.get(word) or (word if word.startswith(_TAG_OPENERS) else usual(word))

    return respell


def vocabulary_case(vocabulary: Sequence[str]) -> Callable[[str], str]:
    """`usual_case` for a vocabulary of any size, judged by its first words."""
    return usual_case(vocabulary[:2000], casing_language(vocabulary))
