"""Plain text as word ids, for training and testing LMs."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, count, islice

import numpy as np

from lvwfst.base.files.text import text_blocks
from lvwfst.base.problems import Error, OptionError, examples, log, option
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START
from lvwfst.text.casing import is_cased, respeller
from lvwfst.text.normalization import looks_written
from lvwfst.text.normalizer import Normalizer
from lvwfst.text.sources import Sentences, Text, arpa_error, file_passages, text_of

START_ID, END_ID = 0, 1
_MARKERS = [SENTENCE_START, SENTENCE_END]
_LINES_IN_BLOCK = 10_000
# Clean corpora have a stray token or two. In prose, about one in ten has punctuation.
_LEAST_WRITTEN_SHARE = 0.005


@dataclass(frozen=True)
class Corpus:
    name: str  # For messages
    vocabulary: Sequence[str]  # <s>, </s>, then the words in sorted order
    tokens: np.ndarray  # int32: sentences of one word or more, each between <s> and </s>

    @property
    def num_sentences(self) -> int:
        return int(np.count_nonzero(self.tokens == START_ID))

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


def _spoken_blocks(passages: Iterable[str], normalizer: Normalizer) -> Iterator[str]:
    lines = chain.from_iterable(map(normalizer.spoken_lines, passages))
    while block := list(islice(lines, _LINES_IN_BLOCK)):
        yield "\n".join(block) + "\n"


def read_corpus(text: Text, normalizer: Normalizer | None = None) -> Corpus:
    """Without a `normalizer`, a line is a sentence, and words are whatever stands between blanks."""
    source = text_of(text)
    if not source:
        raise OptionError("no text was given. Name at least one file.")
    if isinstance(source, Sentences):
        whole = _spoken_blocks(source.lines, normalizer) if normalizer else iter(["\n".join(source.lines)])
        named = [("the sentences", whole)]
    elif normalizer:
        named = [(str(path), _spoken_blocks(file_passages(path), normalizer)) for path in source]
    else:
        named = [(str(path), text_blocks(path)) for path in source]
    ids: defaultdict[str, int] = defaultdict(count().__next__)
    parts = [np.empty(0, np.int32)]
    for name, blocks in named:
        for block in blocks:
            words = block.replace("\n", f" {SENTENCE_END} ").split()
            parts.append(np.fromiter(map(ids.__getitem__, words), np.int32, len(words)))
        if "\\data\\" in ids and "\\1-grams:" in ids:
            raise arpa_error(name)
    return _framed(", ".join(name for name, _ in named), list(ids), np.concatenate(parts))


def warn_if_written(corpus: Corpus) -> None:
    """Warns of text that still has its punctuation and its digits."""
    counts = np.bincount(corpus.tokens, minlength=len(corpus.vocabulary))
    total = counts[len(_MARKERS) :].sum()
    written = [at for at, word in enumerate(corpus.vocabulary) if not word.isalpha() and looks_written(word)]
    # Text that is all numbers is a corpus of units or ids.
    numbers = counts[[at for at in written if corpus.vocabulary[at].isdigit()]].sum()
    if counts[written].sum() >= _LEAST_WRITTEN_SHARE * total and numbers < total:
        commonest = sorted(written, key=lambda at: -counts[at])
        log.warning(
            f"{corpus.name}: {counts[written].sum():,} of {total:,} words have punctuation or digits, and nobody says "
            f"them so: {examples(corpus.vocabulary[at] for at in commonest)}. Add {option('normalize', True)}."
        )


def read_matching(text: Text, vocabulary: Sequence[str], normalizer: Normalizer | None = None) -> Corpus:
    """Reads text, and gives its words the case that they have in `vocabulary`."""
    if normalizer and is_cased(vocabulary):
        normalizer = normalizer.keeping_case()
    corpus = read_corpus(text, normalizer)
    respell = respeller(vocabulary)
    changed = {word: new for word in corpus.vocabulary if (new := respell(word)) != word}
    if not changed:
        return corpus
    log.info(f"{corpus.name}: {len(changed):,} words were matched to the LM's letter case: {examples(changed)}.")
    return corpus.respelled(lambda word: changed.get(word, word))
