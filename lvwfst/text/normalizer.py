"""Turns written text into the words that are spoken, and keeps each word's place in the text."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from lvwfst.text import english
from lvwfst.text.english import NOTHING
from lvwfst.text.languages import ENGLISH, has_decimal_point, language_name
from lvwfst.text.lines import passages
from lvwfst.text.patterns import expanded
from lvwfst.text.sentences import ends_sentence
from lvwfst.text.token_reader import Entry, Item, TokenReader
from lvwfst.text.tokens import tokens_of
from lvwfst.text.vocabulary import Vocabulary

# A cache of chunks is emptied at this size, and takes none that is longer than this.
_MOST_CACHED, _LONGEST_CACHED = 300_000, 64
_MOST_PASSES = 4
_CHUNK = re.compile(r"\S+")
# A space may stand between the groups of a number. English takes only the kinds that keep a line from breaking.
_CHUNK_WITH_GROUPS = r"\S+(?:(?<=\d)(?<!\d{4})[%s](?=\d{3}(?!\d))\S+)*"
_GROUPS = re.compile(r"\d\s\d{3}")
_NARROW_SPACES = "\u00a0\u2009\u202f"
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]{0,30}m")
_LINE_BREAK = re.compile(r"\r(?!\n)|[\u2028\u2029\f\x85]")


class SpokenWord(NamedTuple):
    """A word, and the characters text[start:end] that it comes from. "$5" gives two words with one span."""

    word: str
    start: int
    end: int


class Phrase(NamedTuple):
    """The characters text[start:end], and each way to say them. The first is the usual one, and none is empty."""

    start: int
    end: int
    readings: tuple[tuple[str, ...], ...]


class Normalizer:
    """Reads written text as spoken words. Threads may share one.

    Args:
        language: A code such as "en", "deu" or "pt-BR". None does punctuation and case, and leaves digits as they are.
        known: The words of the lexicon, which are left alone.
        keep_case: Whether words keep the case in which they are written. Otherwise they get the lexicon's spelling,
            and words that it lacks are in lower case, or in capitals if all of its words are.
        spells_acronyms: Whether an English acronym that the lexicon lacks becomes its letters.
    """

    def __init__(
        self,
        language: str | None = ENGLISH,
        known: Collection[str] = (),
        keep_case: bool = False,
        spells_acronyms: bool = True,
    ) -> None:
        self.language = language_name(language)
        self._is_english, self._spells_acronyms = self.language == ENGLISH, spells_acronyms
        self._vocabulary = Vocabulary(known, self.language, keep_case)
        self._reader, self.known = TokenReader(self._vocabulary, spells_acronyms), self._vocabulary.known
        # A chunk is a run of characters between blanks. A settled one is one word that reads as itself.
        self._entries: dict[str, list[Entry]] = {}
        self._settled: set[str] = set()

    def words(self, text: str) -> list[SpokenWord]:
        """Of running text of any length."""
        return _words_of(self._settle(self._items(text)))

    def readings(self, text: str, is_phrase: bool = False) -> list[Phrase]:
        """Every usual way to say each part of a text, in order. The first ones are its `words`, or its `phrase`."""
        items = self._phrase_items(text) if is_phrase else self._settle(self._items(text))
        return [self._phrase_of(run) for run in _overlapping(items)]

    def _phrase_of(self, items: list[Item]) -> Phrase:
        first = tuple(word for item in items for word in item.said.split())
        readings = [first]
        if any(item.pattern for item in items):
            in_capitals = all(map(str.isupper, first))
            pattern = " ".join(item.pattern or item.said for item in items)
            readings += [tuple(self._reader.spelled(reading, in_capitals)) for reading in expanded(pattern)[1:]]
        return Phrase(items[0].start, max(item.end for item in items), tuple(dict.fromkeys(filter(None, readings))))

    def _items(self, text: str) -> list[Item]:
        return [item for start, passage in _passages(text) for one in self._read(passage, start) for item in one]

    def sentences(self, text: str) -> list[list[SpokenWord]]:
        """Of running text. `lines.py` says when a line break ends one."""
        sentences = (one for start, passage in _passages(text) for one in self._read(passage, start))
        return [_words_of(self._settle(one)) for one in sentences]

    def phrase(self, text: str) -> list[SpokenWord]:
        """Of an entry in a list. What stands between blanks stays as it is written if it is known in any case."""
        return _words_of(self._phrase_items(text))

    def _phrase_items(self, text: str) -> list[Item]:
        words, start = [], 0
        for chunk in text.split(" "):
            word = (
                chunk
                if self._vocabulary.has_in_any_case(chunk)
                else _is_plain_name(chunk) and self._vocabulary.in_case(chunk)
            )
            if not word:
                break
            words.append(Item(word, start, start + len(chunk)))
            start += len(chunk) + 1
        else:
            return words
        return self._settle([word for one in self._read(text, 0, is_phrase=True) for word in one], is_phrase=True)

    def spoken_lines(self, passage: str) -> list[str]:
        """The sentences of one of `lines.passages`, as text. It is quick for a passage that needs no change."""
        chunks = passage.split()
        if self._settled.issuperset(chunks):
            return [" ".join(chunks)] if chunks else []
        return [" ".join([item.said for item in self._settle(one)]) for one in self._read(passage, 0)]

    def keeping_case(self) -> "Normalizer":
        """The same, but for `keep_case`."""
        return Normalizer(self.language, self.known, True, self._spells_acronyms)

    @cached_property
    def _chunk_with_groups(self) -> re.Pattern[str]:
        """Takes 10 000 for one chunk, unless digits are words and stay."""
        if self.language is None or any(word[:1].isdecimal() for word in self.known):
            return _CHUNK
        return re.compile(_CHUNK_WITH_GROUPS % (_NARROW_SPACES + " " * (not has_decimal_point(self.language))))

    def _entries_of(self, chunk: str) -> list[Entry]:
        entries = (
            [self._reader.whole_entry(chunk)]
            if chunk in self.known
            else list(map(self._reader.entry, tokens_of(chunk)))
        )
        if len(self._entries) >= _MOST_CACHED:
            self._entries, self._settled = {}, set()
        if len(chunk) <= _LONGEST_CACHED:
            self._entries[chunk] = entries
            if entries[0].words == [Item(chunk, 0, len(chunk))] and not entries[0].written.after:
                self._settled.add(chunk)
        return entries

    def _read(self, passage: str, offset: int, is_phrase: bool = False) -> Iterator[list[Item]]:
        """The words of each sentence. `offset` is where the passage starts."""
        passage = _COLOUR_CODE.sub(lambda code: " " * len(code[0]), passage)
        entries: list[Entry] = []
        starts: list[int] = []  # Of each entry's chunk
        for found in (self._chunk_with_groups if _GROUPS.search(passage) else _CHUNK).finditer(passage):
            chunk = found[0]
            if is_phrase and self._vocabulary.has_in_any_case(chunk):
                own = [self._reader.whole_entry(chunk)]
            else:
                own = self._entries.get(chunk) or self._entries_of(chunk)
            entries += own
            starts += [offset + found.start()] * len(own)
        row = [NOTHING, *[entry.written for entry in entries], NOTHING]
        shouted: Sequence[bool] = ()
        sentence: list[Item] = []
        for at, (token, written, words, is_known) in enumerate(entries):
            previous, following = row[at], row[at + 2]
            if words is None or (previous.is_number and not is_known):
                shouted = shouted or english.shouted(row[1:-1])
                words = self._reader.token_words(token, previous, written, following, shouted[at])
            if previous.is_number:
                words = self._reader.after_number(words, previous, written, is_known and not is_phrase)
            start = starts[at]
            sentence += [Item(said, start + first, start + last, pattern) for said, first, last, pattern in words]
            if written.after and sentence and ends_sentence(previous, written, following, self._is_english):
                yield sentence
                sentence = []
        if sentence:
            yield sentence

    def _settle(self, items: list[Item], is_phrase: bool = False) -> list[Item]:
        """Reads the words again until they stay, so that normalizing twice is the same as once.

        A word may need that once its punctuation is gone or its case has changed, as DR does when it becomes dr.
        """
        for _ in range(_MOST_PASSES):
            text = " ".join([item.said for item in items])
            if self._settled.issuperset(text.split()):
                break
            again = list(chain.from_iterable(self._read(text, 0, is_phrase)))
            if " ".join([item.said for item in again]) == text:
                break
            # The item that each character of the text comes from
            owners = [item for item in items for _ in range(len(item.said) + 1)]
            items = []
            for said, start, end, _ in again:
                first, last = owners[start], owners[end - 1]
                # The first of an item's words takes the pattern of them all.
                is_first = start == 0 or owners[start - 1] is not first
                pattern = first.pattern and (first.pattern if is_first else " ")
                items.append(Item(said, first.start, last.end, pattern))
        return items


def _words_of(items: Iterable[Item]) -> list[SpokenWord]:
    return [SpokenWord(word, start, end) for said, start, end, _ in items for word in said.split()]


def _overlapping(items: Iterable[Item]) -> list[list[Item]]:
    """Runs of items that share characters, as the million and the dollars of "$5 million" do."""
    runs: list[list[Item]] = []
    end = 0
    for item in items:
        if item.start >= end:
            runs.append([])
        runs[-1].append(item)
        end = max(end, item.end)
    return runs


def _passages(text: str) -> Iterator[tuple[int, str]]:
    """Each with its start."""
    start = 0
    for passage in passages(_LINE_BREAK.sub("\n", text).split("\n")):
        yield start, passage
        start += len(passage) + 1


def _is_plain_name(chunk: str) -> bool:
    """Whether no rule reads it: it is no abbreviation, no acronym and no Roman numeral."""
    if not (chunk.isascii() and chunk.isalpha() and chunk[1:].islower()):
        return False
    small = chunk.lower()
    return small not in english.ABBREVIATIONS and bool(small.strip("ivxl"))
