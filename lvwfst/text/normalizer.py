"""Turns written text into the words that are spoken, and keeps each word's place in the text."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain
from operator import itemgetter
from typing import NamedTuple

from lvwfst.base.files.text import COLOUR_CODE
from lvwfst.text.english import reader as english
from lvwfst.text.languages import ENGLISH, WITH_DECIMAL_POINT, language_name
from lvwfst.text.patterns import expanded
from lvwfst.text.sentences import ends_sentence
from lvwfst.text.telephone import telephone_numbers
from lvwfst.text.token_reader import Entry, Item, TokenReader
from lvwfst.text.tokens import NOTHING, Written, tokens_of
from lvwfst.text.vocabulary import Vocabulary

# A cache of chunks is emptied at this size, and takes none that is longer than this.
_MOST_CACHED, _LONGEST_CACHED = 300_000, 64
_MOST_PASSES = 4
_CHUNK = re.compile(r"\S+")
# A space may stand between the groups of a number. English takes only the kinds that keep a line from breaking.
_CHUNK_WITH_GROUPS = r"\S+(?:(?<=\d)(?<!\d{4})[%s](?=\d{3}(?!\d))\S+)*"
_GROUPS = re.compile(r"\d\s\d{3}")
_NARROW_SPACES = "\u00a0\u2009\u202f"
_LONG_GROUP = re.compile(r"(?<=\D)\d{3}")
# A chunk's start in its text, and the fields of its `Chunk`. Plain tuples keep long texts quick.
_PlacedChunk = tuple[int, str, bool, bool]


class Phrase(NamedTuple):
    """The characters text[start:end], and each way to say them. The first is the usual one, and none is empty."""

    start: int
    end: int
    readings: tuple[tuple[str, ...], ...]


class Chunk(NamedTuple):
    """A run of characters between blanks, or a number with blanks between its groups of digits."""

    text: str
    is_telephone: bool = False  # Whether it is part of a telephone number
    is_in_pairs: bool = False  # Whether that number is written in pairs of digits


class Normalizer:
    """Reads written text as spoken words. Threads may share one.

    Args:
        language: A code such as "en", "deu" or "pt-BR". None does punctuation and case, and leaves digits as they are.
        known: The words of the lexicon, which are left alone.
        keep_case: Whether words keep the case in which they are written. Otherwise they get the lexicon's spelling,
            and words that it lacks are in lower case, or in capitals if all of its words are.
        spells_acronyms: Whether an English acronym that the lexicon lacks becomes its letters.
        untouched: `spoken_lines` leaves a passage as it is if it has only these words.
    """

    def __init__(
        self,
        language: str | None = ENGLISH,
        known: Collection[str] = (),
        keep_case: bool = False,
        spells_acronyms: bool = True,
        untouched: frozenset[str] = frozenset(),
    ) -> None:
        self.language = language_name(language)
        self._is_english = self.language == ENGLISH
        self._spells_acronyms = spells_acronyms
        self._untouched = untouched
        self._vocabulary = Vocabulary(known, self.language, keep_case)
        self._reader = TokenReader(self._vocabulary, spells_acronyms)
        self.known = self._vocabulary.known
        # A settled chunk is one word that reads as itself.
        self._entries: dict[str, list[Entry]] = {}
        self._settled: set[str] = set()

    def words(self, text: str, is_phrase: bool = False) -> list[str]:
        """The usual reading of one passage. In a phrase, such as a list's entry, what is known in any case stays."""
        return [word for item in self._items(text, is_phrase) for word in item.said.split()]

    def readings(self, text: str, is_phrase: bool = False) -> list[Phrase]:
        """Every usual way to say each part of a text, in order. The first ones are its `words`."""
        phrases: list[Phrase] = []
        for phrase in map(self._phrase_of, _overlapping(self._items(text, is_phrase))):
            pair = text[phrases[-1].start : phrase.end].split() if phrases and self._is_english else []
            # A month and a day are one phrase, since either may be said first.
            if len(pair) == 2 and (together := self.date_readings(*pair)):
                first = phrases.pop()
                in_order = [one + other for one in first.readings for other in phrase.readings]
                phrase = Phrase(first.start, phrase.end, tuple(dict.fromkeys([*in_order, *together])))
            phrases.append(phrase)
        return phrases

    def date_readings(self, first: str, second: str) -> tuple[tuple[str, ...], ...]:
        """The readings that two written words have together: "the third of May" for May and 3."""
        is_read = self._is_english and not (first in self.known and second in self.known)
        pattern = english.date(first, second) if is_read else None
        return tuple(tuple(self._reader.spelled(reading)) for reading in expanded(pattern)) if pattern else ()

    def _phrase_of(self, items: list[Item]) -> Phrase:
        first = tuple(word for item in items for word in item.said.split())
        readings = [first]
        if any(item.pattern for item in items):
            in_capitals = all(map(str.isupper, first))
            pattern = " ".join(item.pattern or item.said for item in items)
            readings += [tuple(self._reader.spelled(reading, in_capitals)) for reading in expanded(pattern)[1:]]
        return Phrase(items[0].start, max(item.end for item in items), tuple(dict.fromkeys(filter(None, readings))))

    def _items(self, text: str, is_phrase: bool) -> list[Item]:
        plain = self._plain_items(text) if is_phrase else []
        return plain or self._settle(list(chain.from_iterable(self._read(self._chunks(text), is_phrase))), is_phrase)

    def _plain_items(self, phrase: str) -> list[Item]:
        """Of a phrase of known words and plain names, which needs no rules. Any other has none."""
        items, start = [], 0
        for chunk in phrase.split(" "):
            is_known = self.knows(chunk)
            if not (is_known or _is_plain_name(chunk)):
                return []
            items.append(Item(chunk if is_known else self._vocabulary.in_case(chunk), start, start + len(chunk)))
            start += len(chunk) + 1
        return items

    def spoken_lines(self, passage: str) -> list[str]:
        """The sentences of one of `lines.passages`, as text. It is quick for a passage that needs no change."""
        chunks = passage.split()
        if self._settled.issuperset(chunks) or self._untouched.issuperset(chunks):
            return [" ".join(chunks)] if chunks else []
        return [" ".join([item.said for item in self._settle(one)]) for one in self._read(self._chunks(passage))]

    def chunks(self, text: str) -> list[Chunk]:
        """The parts of a phrase that `readings_between` reads."""
        return [Chunk(*chunk[1:]) for chunk in self._chunks(text)]

    def edges(self, chunk: Chunk) -> tuple[Written, Written]:
        """A chunk's first and last token, as its neighbours see them."""
        entries = self._chunk_entries(*chunk, is_phrase=True)
        return entries[0].written, entries[-1].written

    def role(self, token: Written) -> Hashable:
        """Tokens with the same role have the same effect on how their neighbours are read."""
        numbers = self._reader.numbers
        return english.role(token) if self._is_english else numbers and numbers.role(token)

    def readings_between(self, previous: Written, chunk: Chunk, following: Written) -> list[Phrase]:
        """As `readings` of a phrase, for one of its chunks. The neighbours are `edges` of theirs."""
        sentences = self._read([(0, *chunk)], True, previous, following)
        items = self._settle(list(chain.from_iterable(sentences)), is_phrase=True)
        return list(map(self._phrase_of, _overlapping(items)))

    def knows(self, word: str) -> bool:
        """Whether the lexicon has it in any letter case."""
        return self._vocabulary.has_in_any_case(word)

    def keeping_case(self) -> "Normalizer":
        """The same, but for `keep_case`."""
        return Normalizer(self.language, self.known, True, self._spells_acronyms, self._untouched)

    @cached_property
    def _chunk_with_groups(self) -> re.Pattern[str]:
        """Takes 10 000 for one chunk, unless digits are words and stay."""
        if self.language is None or any(word[:1].isdecimal() for word in self.known):
            return _CHUNK
        spaces = _NARROW_SPACES if self.language in WITH_DECIMAL_POINT else _NARROW_SPACES + " "
        return re.compile(_CHUNK_WITH_GROUPS % spaces)

    def _entries_of(self, chunk: str) -> list[Entry]:
        reader = self._reader
        entries = [reader.whole_entry(chunk)] if chunk in self.known else list(map(reader.entry, tokens_of(chunk)))
        if len(self._entries) >= _MOST_CACHED:
            self._entries, self._settled = {}, set()
        if len(chunk) <= _LONGEST_CACHED:
            self._entries[chunk] = entries
            if entries[0].words == [Item(chunk, 0, len(chunk))] and not entries[0].written.after:
                self._settled.add(chunk)
        return entries

    def _chunks(self, passage: str) -> list[_PlacedChunk]:
        # Blanks of the same length keep every place in the text.
        passage = COLOUR_CODE.sub(lambda code: " " * len(code[0]), passage)
        matches = (self._chunk_with_groups if _GROUPS.search(passage) else _CHUNK).finditer(passage)
        chunks = [(found.start(), found[0], False, False) for found in matches]
        for start, end in telephone_numbers(passage) if self.language else ():
            is_in_pairs = not _LONG_GROUP.search(passage, start + 2, end)
            first = bisect_right(chunks, start, key=itemgetter(0)) - 1
            for at in range(first, bisect_left(chunks, end, key=itemgetter(0))):
                chunks[at] = (*chunks[at][:2], True, is_in_pairs)
        return chunks

    def _chunk_entries(self, chunk: str, is_telephone: bool, is_in_pairs: bool, is_phrase: bool) -> list[Entry]:
        if is_phrase and self._vocabulary.has_in_any_case(chunk) and not is_telephone:
            return [self._reader.whole_entry(chunk)]
        if is_telephone and chunk not in self.known:
            return [self._reader.telephone_entry(token, is_in_pairs) for token in tokens_of(chunk)]
        return self._entries.get(chunk) or self._entries_of(chunk)

    def _read(
        self, chunks: list[_PlacedChunk], is_phrase: bool = False, before: Written = NOTHING, after: Written = NOTHING
    ) -> Iterator[list[Item]]:
        """The items of each sentence. `before` and `after` stand around all the chunks."""
        entries: list[Entry] = []
        starts: list[int] = []  # Of each entry's chunk
        for start, chunk, is_telephone, is_in_pairs in chunks:
            own = self._chunk_entries(chunk, is_telephone, is_in_pairs, is_phrase)
            entries += own
            starts += [start] * len(own)
        row = [before, *[entry.written for entry in entries], after]
        shouted: Sequence[bool] = () if self._is_english else [False] * len(entries)
        sentence: list[Item] = []
        for at, (token, written, items, is_known) in enumerate(entries):
            previous, following = row[at], row[at + 2]
            if items is None or (previous.is_number and not is_known):
                shouted = shouted or english.shouted(row[1:-1])
                earlier = row[at - 1] if at else NOTHING
                items = self._reader.token_words(token, previous, written, following, shouted[at], earlier)
            if previous.is_number:
                items = self._reader.after_number(items, previous, written, following, is_known, is_phrase)
            start = starts[at]
            sentence += [Item(said, start + first, start + last, pattern) for said, first, last, pattern in items]
            if written.after and sentence and ends_sentence(previous, written, following, self.language):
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
            again = list(chain.from_iterable(self._read(self._chunks(text), is_phrase)))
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


def _is_plain_name(chunk: str) -> bool:
    """Whether no rule reads it: it is no abbreviation, no acronym and no Roman numeral."""
    if not (chunk.isascii() and chunk.isalpha() and chunk[1:].islower()):
        return False
    small = chunk.lower()
    return small not in english.ABBREVIATIONS and bool(small.strip("ivxl"))
