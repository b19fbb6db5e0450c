"""Turns written text into the words that are spoken, and keeps each word's place in the text.

A token is read by the first of these that applies:

1. The lexicon has it as it stands, once outer punctuation is off: it stays.
2. It is an abbreviation, a number or the like: the language's rules read it.
3. The lexicon has it in another letter case: it gets that spelling.
4. It is cut into parts and pieces, each of which is read in the same way. Acronyms are spelled out.
"""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from copy import copy
from functools import cached_property, partial
from typing import NamedTuple

from lvwfst.casing import CaseMatcher, casing_language, lower, upper
from lvwfst.text import english, english_numbers
from lvwfst.text.english import NOTHING, Written
from lvwfst.text.english_words import IN_ADDRESSES, SIGNS
from lvwfst.text.languages import ENGLISH, has_decimal_point, language_name, language_of
from lvwfst.text.lines import passages
from lvwfst.text.numbers import number_words
from lvwfst.text.sentences import ends_sentence
from lvwfst.text.tokens import TAG, Token, parts_of, pieces_of, plain_form, tokens_of
from lvwfst.writing import UNSPACED, has_unspaced

__all__ = ["Normalizer", "SpokenWord", "language_of"]

# A cache of chunks is emptied at this size, and takes none that is longer than this.
_MOST_CACHED, _LONGEST_CACHED = 300_000, 64
_MOST_PASSES = 4
_CHUNK = re.compile(r"\S+")
# A space may stand between the groups of a number. English takes only the kinds that keep a line from breaking.
_CHUNK_WITH_GROUPS = r"\S+(?:(?<=\d)(?<!\d{4})[%s](?=\d{3}(?!\d))\S+)*"
_NARROW_SPACES = "\u00a0\u2009\u202f"
_HAS_NUMBER = re.compile(r"[0-9¼-¾⅐-⅞]")
_NEGATIVE = re.compile(r"-[0-9]+(?:[.,][0-9]+)*")
_LINE_BREAK = re.compile(r"\r(?!\n)|[\u2028\u2029\f\x85]")


class SpokenWord(NamedTuple):
    """A word, and the characters text[start:end] that it comes from. "$5" gives two words with one span."""

    word: str
    start: int
    end: int


class _Entry(NamedTuple):
    """What is known of a token before its neighbours are. Its spans count from the start of its chunk."""

    token: Token
    written: Written
    words: list[SpokenWord] | None  # None if they depend on the neighbours
    is_known: bool


class Normalizer:
    """Threads may share one.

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
        self.known = known if isinstance(known, set | frozenset | dict) else frozenset(known)
        self._keeps_case, self._is_english = keep_case, self.language == ENGLISH
        self._spells_acronyms = spells_acronyms and self._is_english
        self._chunk = _CHUNK
        if self.language and "1" not in self.known:
            self._chunk = re.compile(
                _CHUNK_WITH_GROUPS % (_NARROW_SPACES + " " * (not has_decimal_point(self.language)))
            )
        # A chunk is a run of characters between blanks. A settled one is one word that reads as itself.
        self._entries: dict[str, list[_Entry]] = {}
        self._settled: set[str] = set()

    def words(self, text: str) -> list[SpokenWord]:
        """Of running text of any length."""
        words = [word for start, passage in _passages(text) for one in self._read(passage, start) for word in one]
        return self._settle(words)

    def sentences(self, text: str) -> list[list[SpokenWord]]:
        """Of running text. `lines.py` says when a line break ends one."""
        return [self._settle(one) for start, passage in _passages(text) for one in self._read(passage, start)]

    def phrase(self, text: str) -> list[SpokenWord]:
        """Of an entry in a list. What stands between blanks stays as it is written if it is known in any case."""
        chunks = text.split(" ")
        if all(map(self._stays_in_phrase, chunks)):
            return _placed(chunks, chunks)
        if text.isascii() and all(map(self._is_plain_name, chunks)):
            return _placed(chunks, [one if self._stays_in_phrase(one) else self._in_case(one) for one in chunks])
        return self._settle([word for one in self._read(text, 0, is_phrase=True) for word in one], is_phrase=True)

    def spoken_lines(self, passage: str) -> list[str]:
        """The sentences of one of `lines.passages`, as text. It is quick for a passage that needs no change."""
        chunks = passage.split()
        if self._settled.issuperset(chunks):
            return [" ".join(chunks)] if chunks else []
        return [" ".join([word.word for word in self._settle(one)]) for one in self._read(passage, 0)]

    def keeping_case(self) -> "Normalizer":
        """The same, but for `keep_case`."""
        other = copy(self)
        other._keeps_case, other._entries, other._settled = True, {}, set()  # noqa: SLF001
        vars(other).pop("_in_case", None)
        return other

    # ---- The lexicon and letter case

    @cached_property
    def _by_case(self) -> CaseMatcher:
        return CaseMatcher(self.known, self.language)

    @cached_property
    def _in_case(self) -> Callable[[str], str]:
        """Gives its case to a word that the lexicon lacks."""
        if self._keeps_case:
            return str
        words = (word for word in self.known if not TAG.fullmatch(word))
        # The first small letter settles it, so this is quick for most lexicons.
        in_capitals = not any(word.replace("ß", "") != word.replace("ß", "").upper() for word in words)
        in_capitals = in_capitals and any(word.isupper() and not TAG.fullmatch(word) for word in self.known)
        language = self.language or casing_language(self.known)
        return partial(upper if in_capitals else lower, language=language)

    def _twin(self, text: str) -> str | None:
        """The word for a text that the lexicon has in any case."""
        if text in self.known:
            return text
        twins = self._by_case.matches(text) or ("'" in text and self._by_case.matches(text.replace("'", "’")))
        if not twins:
            return None
        if self._keeps_case:
            return text.replace("'", "’") if "’" in twins[0] else text
        return twins[0] if len(twins) == 1 else max(sorted(twins), key=str.islower)

    def _word(self, text: str) -> str:
        return self._twin(text) or self._in_case(text)

    def _stays_in_phrase(self, chunk: str) -> bool:
        return chunk in self.known or chunk in self._by_case

    def _is_plain_name(self, chunk: str) -> bool:
        return chunk.isalpha() and chunk[1:].islower() and chunk.lower() not in english.ABBREVIATIONS

    def _said(self, reading: str, start: int, end: int, in_capitals: bool = False) -> list[SpokenWord]:
        """The words that a rule has given. They are cut at hyphens, unless the lexicon has only the whole."""
        words = []
        for whole in reading.split():
            parts = whole.split("-")
            is_kept = len(parts) > 1 and self._twin(whole) and not all(map(self._twin, parts))
            words += [whole] if is_kept else parts
        if self._keeps_case and in_capitals:
            words = [upper(word, self.language) for word in words]
        return [SpokenWord(self._word(word), start, end) for word in words if word]

    # ---- One token

    def _known_form(self, token: Token, written: Written, find: Callable[[str], str | None]) -> SpokenWord | None:
        """The token as `find` has it, perhaps with a character of its punctuation, as in 'em and yahoo!."""
        core, opener, closer = token.core, token.before[-1:], token.after[:1]
        is_quoted = plain_form(opener) == plain_form(closer) == "'"
        forms = [(opener, closer), (opener, ""), ("", closer), ("", "")]
        if self._is_english and english.is_abbreviation(written) and find == self._exact:
            forms = [("", closer)]
        elif is_quoted or closer == ".":
            # A quote or a full stop is likelier than a word that ends in one.
            forms = [(opener, closer), ("", ""), (opener, ""), ("", closer)] if opener else forms[::-1]
        for front, back in dict.fromkeys(forms):
            text = front + core + back
            if word := (text in self.known and text) or find(plain_form(text)):
                return SpokenWord(word, token.start - len(front), token.start + len(core) + len(back))
        return None

    def _exact(self, text: str) -> str | None:
        return text if text in self.known else None

    def _entry(self, token: Token) -> _Entry:
        text = plain_form(token.core)
        written = Written(text, plain_form(token.before), plain_form(token.after))
        if token.is_tag:
            return _Entry(token, written, [SpokenWord(token.core, token.start, token.start + len(token.core))], True)
        if text and self.known and (word := self._known_form(token, written, self._exact)):
            return _Entry(token, written, [word], True)
        if self._is_english:
            written = written._replace(is_number=_HAS_NUMBER.search(text) is not None)
            if english.needs_neighbours(written):
                return _Entry(token, written, None, False)
        return _Entry(token, written, self._token_words(token, NOTHING, written, NOTHING), False)

    def _whole_entry(self, chunk: str, word: str) -> _Entry:
        """Of a chunk that stays as it is, though its punctuation may still end a sentence."""
        core = chunk.rstrip(".?!") or chunk
        token = Token("", core, chunk[len(core) :], 0)
        return _Entry(token, Written(core, "", token.after), [SpokenWord(word, 0, len(chunk))], True)

    def _entries_of(self, chunk: str) -> list[_Entry]:
        entries = [self._whole_entry(chunk, chunk)] if chunk in self.known else list(map(self._entry, tokens_of(chunk)))
        if len(self._entries) >= _MOST_CACHED:
            self._entries, self._settled = {}, set()
        if len(chunk) <= _LONGEST_CACHED:
            self._entries[chunk] = entries
            if entries[0].words == [(chunk, 0, len(chunk))] and not entries[0].written.after:
                self._settled.add(chunk)
        return entries

    def _token_words(
        self, token: Token, previous: Written, written: Written, following: Written, is_shouted: bool = False
    ) -> list[SpokenWord]:
        """Steps 2 to 4."""
        start, end = token.start, token.start + len(token.core or token.after)
        reading = self._reading(previous, written, following)
        twin = self._known_form(token, written, self._twin) if self.known and written.text else None
        if reading is not None:
            words = self._said(reading, start, end, is_shouted)
            # A lexicon that has only the abbreviation is better served by that.
            if twin is None or all(self._twin(word.word) for word in words):
                return words
        if twin:
            return [twin]
        if self.language is None and _NEGATIVE.fullmatch(written.text):
            return [SpokenWord(written.text, start, end)]
        if self._is_english and english.is_address(written.text):
            return self._address_words(token.core, start)
        parts = parts_of(token.core)
        if parts == [(0, len(token.core))]:
            return self._piece_words(token.core, start, is_shouted)
        return [word for at, to in parts for word in self._part_words(token.core[at:to], start + at, is_shouted)]

    def _reading(self, previous: Written, written: Written, following: Written) -> str | None:
        if self._is_english:
            return english.read(previous, written, following)
        is_negative = self.language and _NEGATIVE.fullmatch(written.text)
        return number_words(self.language).plain(written.text) if is_negative else None

    def _part_words(self, part: str, start: int, is_shouted: bool) -> list[SpokenWord]:
        """Of what stands between hyphens."""
        text, end = plain_form(part), start + len(part)
        if self._is_english and text not in self.known:
            written = Written(text, is_number=_HAS_NUMBER.search(text) is not None)
            if (reading := english.read(NOTHING, written, NOTHING)) is not None:
                return self._said(reading, start, end, is_shouted)
        if twin := self._twin(text):
            return [SpokenWord(twin, start, end)]
        return self._piece_words(part, start, is_shouted)

    def _piece_words(self, core: str, start: int, is_shouted: bool) -> list[SpokenWord]:
        pieces, words = list(pieces_of(core, keeps_digits=self.language is None)), []
        for place, (kind, at, to) in enumerate(pieces):
            text, span = plain_form(core[at:to]), (start + at, start + to)
            if text in self.known:
                words.append(SpokenWord(text, *span))
            elif kind == "number":
                words += self._said(self._number(text), *span, is_shouted)
            elif kind == "sign":
                following = core[to : to + 1]
                words += self._said(self._sign(text, place == 0, following), *span, is_shouted)
            elif text == "s" and words and self._is_english and plain_form(core[at - 1]) == "'":
                last = words.pop()
                words.append(SpokenWord(self._word(last.word + "'s"), last.start, span[1]))
            elif twin := self._twin(text):
                words.append(SpokenWord(twin, *span))
            elif self._spells_acronyms and not is_shouted and (letters := english.acronym(text)):
                words += self._said(letters, *span)
            else:
                words.append(SpokenWord(self._in_case(text), *span))
        return _joined_where_unspaced(words) if len(pieces) > 1 and has_unspaced(core) else words

    def _number(self, text: str) -> str:
        assert self.language
        if self._is_english:
            return english_numbers.year(text) or english_numbers.number(text)
        words = number_words(self.language)
        reading = words.plain(text) or " ".join(map(words.whole, re.findall(r"\d+", text)))
        return reading.replace(" ", "") if has_unspaced(reading) else reading

    def _sign(self, sign: str, is_first: bool, following: str) -> str:
        """One that cannot be read stays, so that it is reported as a word with no pronunciation."""
        if not self._is_english:
            return sign
        if sign == "#":
            return "number" if following.isdigit() else "sharp" if not is_first else "hashtag" if following else "hash"
        return SIGNS.get(sign) or english_numbers.unit(sign, False) or english_numbers.fraction(sign) or sign

    def _address_words(self, address: str, start: int) -> list[SpokenWord]:
        words = []
        for found in re.finditer(r"[-./:_?~]|[^-./:_?~]+", address):
            text, (at, to) = found[0], found.span()
            if text in IN_ADDRESSES or text.lower() in ("www", "http", "https"):
                words += self._said(IN_ADDRESSES.get(text) or " ".join(text), start + at, start + to)
            else:
                words += self._piece_words(text, start + at, False)
        return words

    # ---- Tokens in a row

    def _read(self, passage: str, offset: int, is_phrase: bool = False) -> Iterator[list[SpokenWord]]:
        """The words of each sentence. `offset` is where the passage starts."""
        entries: list[_Entry] = []
        starts: list[int] = []  # Of each entry's chunk
        for found in self._chunk.finditer(passage):
            chunk = found[0]
            if is_phrase and self._stays_in_phrase(chunk):
                own = [self._whole_entry(chunk, chunk)]
            else:
                own = self._entries.get(chunk) or self._entries_of(chunk)
            entries += own
            starts += [offset + found.start()] * len(own)
        row = [NOTHING, *[entry.written for entry in entries], NOTHING]
        shouted: Sequence[bool] = ()
        sentence: list[SpokenWord] = []
        for at, (token, written, words, is_known) in enumerate(entries):
            previous, following = row[at], row[at + 2]
            if words is None or (previous.is_number and not is_known):
                shouted = shouted or english.shouted(row[1:-1])
                words = self._token_words(token, previous, written, following, shouted[at])
            if previous.is_number:
                words = self._after_number(words, previous, written, is_known and not is_phrase)
            start = starts[at]
            sentence += [SpokenWord(word, start + first, start + last) for word, first, last in words]
            if written.after and sentence and ends_sentence(previous, written, following, self._is_english):
                yield sentence
                sentence = []
        if sentence:
            yield sentence

    def _after_number(
        self, words: list[SpokenWord], previous: Written, written: Written, is_known: bool
    ) -> list[SpokenWord]:
        """With its number, a unit is read out even if it is known, provided that its words are known too."""
        if not words:
            return words
        span = words[0].start, words[-1].end
        if is_known and (reading := english.after_number(previous, written)):
            said = self._said(reading, *span)
            return said if all(self._twin(word.word) for word in said) else words
        return words + self._said(english.currency_after(previous, written), *span)

    def _settle(self, words: list[SpokenWord], is_phrase: bool = False) -> list[SpokenWord]:
        """Reads the words again until they stay, so that normalizing twice is the same as once.

        A word may need that once its punctuation is gone or its case has changed, as DR does when it becomes dr.
        """
        for _ in range(_MOST_PASSES):
            texts = [word.word for word in words]
            if self._settled.issuperset(texts):
                break
            places = _placed(texts, texts)
            again = [word for one in self._read(" ".join(texts), 0, is_phrase) for word in one]
            if [word.word for word in again] == texts:
                break
            owners = [word for word, place in zip(words, places, strict=True) for _ in range(len(place.word) + 1)]
            words = [SpokenWord(word, owners[start].start, owners[end - 1].end) for word, start, end in again]
        return words


def _passages(text: str) -> Iterator[tuple[int, str]]:
    """Each with its start."""
    start = 0
    for passage in passages(_LINE_BREAK.sub("\n", text).split("\n")):
        yield start, passage
        start += len(passage) + 1


def _placed(chunks: list[str], words: list[str]) -> list[SpokenWord]:
    """One word for each chunk of a text that has single blanks."""
    placed, start = [], 0
    for chunk, word in zip(chunks, words, strict=True):
        placed.append(SpokenWord(word, start, start + len(chunk)))
        start += len(chunk) + 1
    return placed


def _joined_where_unspaced(words: list[SpokenWord]) -> list[SpokenWord]:
    """A number that stood within a script without spaces gets none."""
    runs: list[list[SpokenWord]] = []
    for word in words:
        last = runs[-1][-1] if runs else None
        if last and last.end >= word.start and UNSPACED.match(last.word[-1]) and UNSPACED.match(word.word):
            runs[-1].append(word)
        else:
            runs.append([word])
    return [SpokenWord("".join(word.word for word in run), run[0].start, run[-1].end) for run in runs]
