"""The words of a KenLM binary. `build_binary -v` keeps only their hashes, by which they are found in a word list."""

import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from lvwfst.base.files.binary import BinaryReader
from lvwfst.base.files.text import given_strings, text_blocks
from lvwfst.base.problems import Error, StrPath, log, option
from lvwfst.formats.ngram import deepspeech_scorer
from lvwfst.formats.ngram._bits import word_hashes
from lvwfst.formats.ngram.binary_lm import in_nfc, vocabulary_of
from lvwfst.formats.ngram.kenlm_header import Header

# Starts the name of each word that the list lacks
UNNAMED = "<unnamed>:"
_MARKS = ("<s>", "</s>")
# As DeepSpeech, pyctcdecode and Kaldi name their word lists
_LISTS_BESIDE = ("vocab*.txt", "unigrams.txt", "words.txt")
# A list fits if it has this share of the LM's words, or the LM this share of its words.
_LEAST_SHARE = 0.5
# A list may have its words in another form than the LM had.
_FORMS = (str, str.lower, str.upper, partial(unicodedata.normalize, "NFD"))


@dataclass(frozen=True)
class WordHints:
    """Where the words of a binary that holds none can be found."""

    listed: StrPath | Iterable[str] | None = None  # The user's list, which takes the place of all others
    lexicon: Collection[str] = ()  # Its words
    tokens: Sequence[str] = ()  # The model's, in which a DeepSpeech scorer spells its words


def read_words(reader: BinaryReader, header: Header, hashes: np.ndarray, hints: WordHints) -> list[str]:
    """Reads the rest of the file. Word 0 is <unk>, and `hashes` has those of the others."""
    if not header.has_words:
        return ["<unk>", *_words_by_hash(reader.path, hashes, *_candidates(reader, hints))]
    size = len(hashes) + 1
    data = reader.take(reader.remaining)
    words = data.split(b"\0", size)
    if words[0] != b"<unk>" or words[size:] != [b""] or not np.array_equal(word_hashes(words[1:size]), hashes):
        reader.fail("its words are cut off or damaged")
    return vocabulary_of(reader, data, size)


def _words_in(path: StrPath) -> list[str]:
    """All fields, so the list may have many words a line, or a count or a spelling after each."""
    return [word for block in text_blocks(path, verbatim=True) for word in block.split()]


def _candidates(reader: BinaryReader, hints: WordHints) -> tuple[str, set[str]]:
    """Where the words come from, for messages, and the words that may be the LM's."""
    is_scorer = deepspeech_scorer.follows(reader)
    if reader.remaining and not is_scorer:
        reader.fail("it is longer than its header says")
    if isinstance(hints.listed, str | PathLike):
        return str(hints.listed), set(_words_in(hints.listed))
    if hints.listed is not None:
        return "the word list", set(given_strings("lm_words", hints.listed, "a file or a list of words"))
    if is_scorer and hints.tokens:
        return "its dictionary, in the model's alphabet", set(deepspeech_scorer.read_words(reader, hints.tokens))
    folder = Path(reader.path).parent
    lists = {str(path): _words_in(path) for pattern in _LISTS_BESIDE for path in sorted(folder.glob(pattern))}
    if hints.lexicon:
        lists["the lexicon"] = list(hints.lexicon)
    if not lists:
        kind = "DeepSpeech scorer" if is_scorer else "KenLM binary, built with -v,"
        raise Error(
            f"{reader.path}: this {kind} holds only the hashes of its words. Put their list beside it as vocab.txt, "
            f"or compile with {option('lm_words')}."
        )
    return " and ".join(lists), set().union(*lists.values())


def _words_by_hash(path: StrPath, hashes: np.ndarray, source: str, candidates: set[str]) -> list[str]:
    words = np.full(len(hashes), None, object)
    is_named = np.zeros(len(hashes), bool)
    for form in _FORMS:
        forms = np.array([*_MARKS, *map(form, candidates)], object)
        form_hashes = word_hashes([word.encode(errors="replace") for word in forms])
        _, places, found = np.intersect1d(hashes, form_hashes, return_indices=True)
        words[places] = forms[found]
        is_named[places] = True
        if is_named.all():
            break
    unnamed = np.flatnonzero(~is_named)
    size = len(hashes) - sum(mark in words for mark in _MARKS)
    named = size - len(unnamed)
    if not named or named < _LEAST_SHARE * min(size, len(candidates)):
        raise Error(
            f"{path}: it holds only the hashes of its {size:,} words, and only {named:,} of those are in {source}. "
            f"Give the list that it was built from in {option('lm_words')}."
        )
    if len(unnamed):
        log.warning(
            f"{path}: {len(unnamed):,} of its {size:,} words are not in {source}, and were left out. "
            f"For all of them, give the list that it was built from in {option('lm_words')}."
        )
    else:
        log.info(f"{path}: its words were found in {source}.")
    words[unnamed] = [f"{UNNAMED}{place + 1}" for place in unnamed.tolist()]
    return in_nfc(words.tolist())
