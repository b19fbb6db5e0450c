"""Plain text as word ids, for training and testing LMs."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from lvwfst.casing import respeller
from lvwfst.formats.text import given_lines, text_blocks
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START
from lvwfst.problems import Error, OptionError, StrPath, examples, log, wrong_type

START_ID, END_ID = 0, 1
_MARKERS = [SENTENCE_START, SENTENCE_END]
# A string like this is a file even if it is missing, so that a mistyped name is not taken for a sentence.
_FILE_NAME = re.compile(r"(\.{0,2}/)\S+|\S+\.(txt|text|gz)")


@dataclass(frozen=True)
class Sentences:
    lines: list[str]


# A file, a list of files, or sentences, each a string or a list of words
Text = StrPath | Iterable[StrPath] | Iterable[Sequence[str]] | Sentences


@dataclass(frozen=True)
class Corpus:
    name: str  # For messages
    vocabulary: Sequence[str]  # <s>, </s>, then the words in sorted order
    tokens: np.ndarray  # int32: sentences of one word or more, each between <s> and </s>

    @property
    def num_sentences(self) -> int:
        return int(np.count_nonzero(self.tokens == START_ID))

    def sentence_numbers(self) -> np.ndarray:
        """The sentence that each token belongs to."""
        return np.cumsum(self.tokens == START_ID, dtype=np.int32) - 1

    def respelled(self, respell: Callable[[str], str]) -> "Corpus":
        """Words that get the same spelling become one."""
        return _framed(self.name, [*_MARKERS, *map(respell, self.vocabulary[len(_MARKERS) :])], self.tokens)

    def select(self, keep: np.ndarray) -> "Corpus":
        """The marked tokens, which must be whole sentences, with only the words that they use."""
        return _framed(self.name, self.vocabulary, self.tokens[keep])


def _framed(name: str, spellings: Sequence[str], tokens: np.ndarray) -> Corpus:
    """Any run of markers is one sentence break, so that text which has its own markers reads as text without."""
    used = np.flatnonzero(np.bincount(tokens)).tolist()
    vocabulary = _MARKERS + sorted({spellings[i] for i in used}.difference(_MARKERS))
    ids = dict(zip(vocabulary, count()))
    tokens = np.array([ids.get(word, END_ID) for word in spellings], np.int32)[tokens]
    is_word = np.r_[False, tokens > END_ID, False]
    words = tokens[is_word[1:-1]]
    if not len(words):
        raise Error(f"{name}: there are no words here. Give plain text with one sentence a line.")
    opens = ~is_word[:-2][is_word[1:-1]]
    places = np.arange(len(words)) + 2 * np.cumsum(opens) - 1
    framed = np.full(places[-1] + 2, END_ID, np.int32)
    framed[places], framed[places[opens] - 1] = words, START_ID
    return Corpus(name, vocabulary, framed)


def text_of(text: Text, keyword: str = "text") -> list[StrPath] | Sentences:
    """Tells a list of files from a list of sentences."""
    if isinstance(text, Sentences):
        return text
    if isinstance(text, str | os.PathLike):
        return [text]
    wanted = "a text file, a list of them, or a list of sentences"
    if not isinstance(text, Iterable):
        raise wrong_type(keyword, text, wanted)
    items: list[Any] = list(text)
    if all(isinstance(item, str | os.PathLike) for item in items) and (
        any(not isinstance(item, str) or _FILE_NAME.fullmatch(item) for item in items)
        or all(map(os.path.isfile, items))
    ):
        return items
    lines = (" ".join(given_lines(keyword, item, wanted)) if isinstance(item, list | tuple) else item for item in items)
    return Sentences(given_lines(keyword, lines, wanted))


def read_corpus(text: Text, encoding: str | None = None) -> Corpus:
    """Reads one sentence a line. Words are whatever stands between blanks."""
    source = text_of(text)
    if not source:
        raise OptionError("no text was given. Name at least one file.")
    if isinstance(source, Sentences):
        named = [("the sentences", iter(["\n".join(source.lines)]))]
    else:
        named = [(str(path), text_blocks(path, encoding)) for path in source]
    ids: defaultdict[str, int] = defaultdict(count().__next__)
    parts = [np.empty(0, np.int32)]
    for name, blocks in named:
        for block in blocks:
            words = block.replace("\n", f" {SENTENCE_END} ").split()
            parts.append(np.fromiter(map(ids.__getitem__, words), np.int32, len(words)))
        if "\\data\\" in ids and "\\1-grams:" in ids:
            raise Error(f"{name}: this is an ARPA model, not plain text. Check the order of the arguments.")
    return _framed(", ".join(name for name, _ in named), list(ids), np.concatenate(parts))


def read_matching(text: Text, vocabulary: Sequence[str], encoding: str | None = None) -> Corpus:
    """Reads text, and gives its words the case that they have in `vocabulary`."""
    corpus = read_corpus(text, encoding)
    respell = respeller(vocabulary)
    changed = {word: new for word in corpus.vocabulary if (new := respell(word)) != word}
    if not changed:
        return corpus
    log.info(f"{corpus.name}: {len(changed):,} words were matched to the LM's letter case: {examples(changed)}.")
    return corpus.respelled(lambda word: changed.get(word, word))
