"""Written text as spoken words, and the choice of the lexicon whose words are left alone."""

import os
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cache
from itertools import chain

from lvwfst.base.built_in import BUILT_IN
from lvwfst.base.built_in import is_built_in as names_built_in
from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.files.text import given_lines
from lvwfst.base.problems import StrPath, log, option
from lvwfst.lexicon.lexicon import lexicon_of
from lvwfst.text.english.reader import ABBREVIATIONS
from lvwfst.text.languages import ENGLISH, language_name, language_of
from lvwfst.text.lines import passages
from lvwfst.text.normalizer import Normalizer
from lvwfst.text.sources import Sentences, Text, file_passages, text_of
from lvwfst.text.tokens import TAG

NO_LEXICON = "none"
# A lexicon's file, a `Lexicon` or a dict, or a list of words
KnownWords = StrPath | Iterable[str]
_WRITTEN = re.compile(r'^["“„«(¿¡]|[,;:?!"”»)…]$|[，。！？、]|^[$€£]?\d[\d.,:]{0,20}%?$')


def _without_periods(known: Iterable[str]) -> frozenset[str]:
    """CMUdict has dr., p.m. and b., which in running text are read out, or are a word and a full stop."""
    return frozenset(word for word in known if not word.endswith("."))


def running_text_normalizer(known: Collection[str], language: str | None, is_built_in: bool) -> Normalizer:
    """For text that joins an LM. It reads prose as `normalize` does, but leaves a line of known words untouched.

    `is_built_in` says that `known` has the built-in lexicon's words. A `language` of None leaves digits as they are.
    """
    all_known = frozenset(known)
    return Normalizer(language, _without_periods(known) if is_built_in else all_known, untouched=all_known)


def told_language(known: Collection[str], name: str) -> str | None:
    """That of a lexicon, with a note if it cannot be told."""
    language = language_of(known)
    if language is None:
        log.warning(f"{name}: its words do not tell its language, so digits stay digits. Give {option('language')}.")
    return language


@cache
def _built_in_words() -> frozenset[str]:
    return _without_periods(lexicon_of(BUILT_IN).words)


def _known_words(lexicon: KnownWords) -> frozenset[str]:
    if names_built_in(lexicon):
        return _built_in_words()
    if isinstance(lexicon, str | os.PathLike):
        return frozenset(() if lexicon == NO_LEXICON else lexicon_of(lexicon).words)
    words = lexicon.keys() if isinstance(lexicon, Mapping) else lexicon
    return frozenset(given_lines("lexicon", words, "a Lexicon, its file, or a list of words"))


def normalizer_for(language: str | None, lexicon: KnownWords | None, keep_case: bool = False) -> Normalizer:
    """The arguments are those of `normalize`."""
    name = ENGLISH if language is None else language_name(language)
    if lexicon is None:
        return Normalizer(name, _built_in_words() if name == ENGLISH else (), keep_case)
    known = _known_words(lexicon)
    if language is None:
        name = told_language(known, str(lexicon) if isinstance(lexicon, str | os.PathLike) else "the lexicon")
    return Normalizer(name, known, keep_case)


def looks_written(word: str) -> bool:
    """Whether a token is a number or has punctuation. Lexicons have dr., u.s. and r2d2, so those do not count."""
    if word.endswith(".") and "." not in word[:-1]:
        return len(word) != 2 and word[:-1].lower() not in ABBREVIATIONS
    return _WRITTEN.search(word) is not None and not TAG.fullmatch(word)


def _passages(text: Text) -> Iterable[str]:
    source = text_of([text] if isinstance(text, str) else text)
    if isinstance(source, Sentences):
        return passages(unicodedata.normalize("NFC", text).splitlines()) if isinstance(text, str) else source.lines
    return chain(*(_or_warning(path, file_passages(path)) for path in source))


def _or_warning(path: StrPath, found: Iterable[str]) -> Iterator[str]:
    is_empty = True
    for passage in found:
        is_empty = is_empty and not passage.strip()
        yield passage
    if is_empty:
        log.warning(f"{path}: there are no words here. Give a file of plain text.")


def spoken_sentences(
    text: Text,
    *,
    language: str | None = None,
    lexicon: KnownWords | None = None,
    keep_case: bool = False,
    encoding: str | None = None,
) -> Iterator[str]:
    """As `normalize`, but a sentence at a time, so that a corpus need not fit in memory."""
    with text_encoding(encoding):
        normalizer = normalizer_for(language, lexicon, keep_case)
        return chain.from_iterable(map(normalizer.spoken_lines, _passages(text)))


def normalize(
    text: Text,
    *,
    language: str | None = None,
    lexicon: KnownWords | None = None,
    keep_case: bool = False,
    encoding: str | None = None,
) -> list[str]:
    """Writes text as it is spoken: in sentences, with no punctuation, and with numbers and abbreviations read out.

    Args:
        text: The text itself, a file, a list of files, or a list of sentences or paragraphs. A string is a file if
            there is one of that name, or if it is a name such as notes.txt.
        language: A code such as "en", "deu" or "pt-BR", or "none" to leave digits as they are. By default it is that
            of the `lexicon`, or else English. Other languages get punctuation, case and plain numbers.
        lexicon: The words to leave alone: a `Lexicon`, its file, a list of words, or "none". For English the default
            is the built-in lexicon.
        keep_case: Whether words keep their letter case. Otherwise they get the lexicon's, or lower case.
        encoding: That of files which are not UTF-8.

    Returns:
        The sentences, each with blanks between its words.

    Raises:
        Error: A file cannot be read, or the language has no number words.

    Example:
        >>> import lvwfst
        >>> lvwfst.normalize("Dr. Lee's follow-up is on May 3. It costs $25!")
        ["doctor lee's follow-up is on may third", 'it costs twenty five dollars']
        >>> lvwfst.normalize("Die Straße ist 3,5 Meter breit.", language="de")
        ['die straße ist drei komma fünf meter breit']
    """
    return list(spoken_sentences(text, language=language, lexicon=lexicon, keep_case=keep_case, encoding=encoding))
