"""Gives one token its spoken words.

A token is read by the first of these that applies:

1. The lexicon has it as it stands, once outer punctuation is off: it stays.
2. It is an abbreviation, a number or the like: the language's rules read it.
3. The lexicon has it in another letter case: it gets that spelling.
4. It is cut into parts and pieces, each of which is read in the same way. Acronyms are spelled out.
"""

import re
from functools import partial
from typing import NamedTuple

from lvwfst.base.writing import UNSPACED, has_unspaced
from lvwfst.text.casing import upper
from lvwfst.text.english import forms as english_forms
from lvwfst.text.english import numbers as english_numbers
from lvwfst.text.english import reader as english
from lvwfst.text.english.words import IN_ADDRESSES, SIGNS
from lvwfst.text.languages import ENGLISH
from lvwfst.text.other_languages import number_reader
from lvwfst.text.patterns import either, usual
from lvwfst.text.tokens import NOTHING, Token, Written, parts_of, pieces_of, plain_form
from lvwfst.text.vocabulary import Vocabulary

_HAS_NUMBER = re.compile(r"[0-9¼-¾⅐-⅞]")
_IN_TELEPHONE_NUMBERS = re.compile(r"(?=[\d+＋])(?P<plus>[+＋])?(?P<trunk>0\)(?=\d))?(?P<digits>\d*)|[^\d+＋]+")
_TELEPHONE_WORDS = {"x": "{extension|x}", "ext": "extension", "tel": "{telephone|tel}"}
_NEGATIVE = re.compile(r"-[0-9]+(?:[.,][0-9]+)*")


class Item(NamedTuple):
    """The usual words for the characters text[start:end], with blanks between them."""

    said: str
    start: int
    end: int
    pattern: str = ""  # Of all its readings, if it has several


class Entry(NamedTuple):
    """What is known of a token before its neighbours are. Its spans count from the start of its chunk."""

    token: Token
    written: Written
    words: list[Item] | None  # None if they depend on the neighbours
    is_known: bool


class TokenReader:
    def __init__(self, vocabulary: Vocabulary, spells_acronyms: bool) -> None:
        self._vocabulary, self._known, self._language = vocabulary, vocabulary.known, vocabulary.language
        self._is_english = self._language == ENGLISH
        self.numbers = number_reader(self._language) if self._language and not self._is_english else None
        self._spells_acronyms = spells_acronyms and self._is_english

    def spelled(self, reading: str, in_capitals: bool = False) -> list[str]:
        """The words that a rule has given. They are cut at hyphens, unless the lexicon has only the whole."""
        words = []
        if not self._is_english and has_unspaced(reading):
            reading = reading.replace(" ", "")
        for whole in reading.split():
            parts = whole.split("-")
            is_kept = len(parts) > 1 and self._vocabulary.twin(whole) and not all(map(self._vocabulary.twin, parts))
            words += [whole] if is_kept else parts
        if self._vocabulary.keeps_case and in_capitals:
            words = [upper(word, self._language) for word in words]
        return [self._vocabulary.spelling(word) for word in words if word]

    def _said(self, pattern: str, start: int, end: int, in_capitals: bool = False) -> list[Item]:
        said = " ".join(self.spelled(usual(pattern), in_capitals))
        return [Item(said, start, end, pattern if "{" in pattern else "")] if said else []

    def _are_known(self, items: list[Item]) -> bool:
        return all(self._vocabulary.twin(word) for item in items for word in item.said.split())

    def _known_form(self, token: Token, written: Written, in_any_case: bool) -> Item | None:
        """The token as the lexicon has it, perhaps with a character of its punctuation, as in 'em and yahoo!."""
        core, opener, closer = token.core, token.before[-1:], token.after[:1]
        is_quoted = plain_form(opener) == plain_form(closer) == "'"
        forms = [(opener, closer), (opener, ""), ("", closer), ("", "")]
        if self._is_english and english.is_abbreviation(written) and not in_any_case:
            forms = [("", closer)]
        elif is_quoted or closer == ".":
            # A quote or a full stop is likelier than a word that ends in one.
            forms = [(opener, closer), ("", ""), (opener, ""), ("", closer)] if opener else forms[::-1]
        for front, back in dict.fromkeys(forms):
            text = front + core + back
            if text not in self._known:
                text = plain_form(text)
            if (in_any_case or text in self._known) and (word := self._vocabulary.twin(text)):
                return Item(word, token.start - len(front), token.start + len(core) + len(back))
        return None

    def entry(self, token: Token) -> Entry:
        text = plain_form(token.core)
        written = Written(text, plain_form(token.before), plain_form(token.after))
        if token.is_tag:
            return Entry(token, written, [Item(token.core, token.start, token.start + len(token.core))], True)
        if text and self._known and (word := self._known_form(token, written, in_any_case=False)):
            return Entry(token, written, [word], True)
        if self._is_english:
            written = written._replace(is_number=_HAS_NUMBER.search(text) is not None)
            # Capitals that are known in another case are no acronym, whatever is around them.
            if english.needs_neighbours(written, may_be_acronym=self._vocabulary.twin(text) is None):
                return Entry(token, written, None, False)
        elif self.numbers and (_HAS_NUMBER.search(text) or self.numbers.has_mark(text)):
            return Entry(token, written, None, False)
        return Entry(token, written, self.token_words(token, NOTHING, written, NOTHING), False)

    def whole_entry(self, chunk: str) -> Entry:
        """Of a chunk that stays as it is, though its punctuation may still end a sentence."""
        core = chunk.rstrip(".?!") or chunk
        token = Token("", core, chunk[len(core) :], 0)
        return Entry(token, Written(core, "", token.after), [Item(chunk, 0, len(chunk))], True)

    def token_words(
        self,
        token: Token,
        previous: Written,
        written: Written,
        following: Written,
        is_shouted: bool = False,
        earlier: Written = NOTHING,
    ) -> list[Item]:
        """Steps 2 to 4. `earlier` stands before `previous`."""
        start, end = token.start, token.start + len(token.core or token.after)
        reading = english.read(previous, written, following) if self._is_english else None
        if self.numbers and written.text:
            reading = self.numbers.read(earlier, previous, written, following)
        twin = self._known_form(token, written, in_any_case=True) if self._known and written.text else None
        if reading is not None:
            words = self._said(reading, start, end, is_shouted)
            # A lexicon that has only the abbreviation is better served by that.
            if twin is None or self._are_known(words):
                return words
        if twin:
            return [twin]
        if self._language is None and _NEGATIVE.fullmatch(written.text):
            return [Item(written.text, start, end)]
        if self._is_english and english.is_address(written.text):
            return self._address_words(token.core, start)
        parts = parts_of(token.core, lambda part: self._vocabulary.twin(plain_form(part)) is not None)
        if parts == [(0, len(token.core))]:
            return self._piece_words(token.core, start, is_shouted)
        return [word for at, to in parts for word in self._part_words(token.core[at:to], start + at, is_shouted)]

    def telephone_entry(self, token: Token, is_in_pairs: bool) -> Entry:
        """Of a token within a telephone number. `is_in_pairs` says that the whole is written in pairs of digits."""
        items = []
        for piece in _IN_TELEPHONE_NUMBERS.finditer(token.core):
            start, end = token.start + piece.start(), token.start + piece.end()
            if pattern := self._in_telephone_number(piece, is_in_pairs):
                items += self._said(pattern, start, end)
            else:
                items += self._piece_words(piece[0], start, False)
        if has_unspaced(token.core):
            items = _joined_where_unspaced(items)
        # It stands as a mere sign, so that no rule takes it for a day or an amount. The period of ext. ends nothing.
        after = "" if token.core.isalpha() else plain_form(token.after)
        return Entry(token, Written("#", token.before, after), items, True)

    def _in_telephone_number(self, piece: re.Match[str], is_in_pairs: bool) -> str | None:
        if not (piece["plus"] or piece["digits"]):
            return _TELEPHONE_WORDS.get(piece[0].lower().strip(" .:(")) if self._is_english else None
        plus = self.numbers.conventions.plus if self.numbers else "plus"
        if not piece["digits"]:
            return plus
        group = (
            partial(self.numbers.digit_group, is_in_pairs=is_in_pairs) if self.numbers else english_numbers.digit_group
        )
        # People leave out the plus, and the 0 of +44 (0)20.
        prefix = f"{{{plus}|}}" if piece["plus"] else f"{{{group('0')}|}}" if piece["trunk"] else ""
        return f"{prefix} {group(plain_form(piece['digits']))}"

    def _part_words(self, part: str, start: int, is_shouted: bool) -> list[Item]:
        """Of what stands between hyphens."""
        text, end = plain_form(part), start + len(part)
        if self._is_english and text not in self._known:
            written = Written(text, is_number=_HAS_NUMBER.search(text) is not None)
            if (reading := english.read(NOTHING, written, NOTHING)) is not None:
                return self._said(reading, start, end, is_shouted)
        if twin := self._vocabulary.twin(text):
            return [Item(twin, start, end)]
        return self._piece_words(part, start, is_shouted)

    def _piece_words(self, core: str, start: int, is_shouted: bool) -> list[Item]:
        pieces, words = list(pieces_of(core, keeps_digits=self._language is None)), []
        for place, (kind, at, to) in enumerate(pieces):
            text, span = plain_form(core[at:to]), (start + at, start + to)
            if text in self._known:
                words.append(Item(text, *span))
            elif kind == "number":
                words += self._said(self._number(text, core[to : to + 6]), *span, is_shouted)
            elif kind == "sign":
                following = core[to : to + 1]
                words += self._said(self._sign(text, place == 0, following), *span, is_shouted)
            elif text == "s" and words and self._is_english and plain_form(core[at - 1]) == "'":
                last = words.pop()
                *before, owner = last.said.split()
                words.append(Item(" ".join([*before, self._vocabulary.spelling(owner + "'s")]), last.start, span[1]))
            elif twin := self._vocabulary.twin(text):
                words.append(Item(twin, *span))
            elif not is_shouted and (letters := self._acronym(text)):
                words += self._said(letters, *span)
            else:
                words.append(Item(self._vocabulary.in_case(text), *span))
        return _joined_where_unspaced(words) if len(pieces) > 1 and has_unspaced(core) else words

    def _acronym(self, text: str) -> str | None:
        """Where the lexicon has only capitals, they mark no acronym."""
        return english.acronym(text) if self._spells_acronyms and not self._vocabulary.has_only_capitals else None

    def _number(self, text: str, rest: str) -> str:
        if self.numbers:
            return self.numbers.number(text, rest)
        as_code = english_numbers.bare(text) if text.isdecimal() else None
        return either(english_numbers.year(text) or english_numbers.number(text), as_code)

    def _sign(self, sign: str, is_first: bool, following: str) -> str:
        """One that cannot be read stays, so that it is reported as a word with no pronunciation."""
        if not self._is_english:
            return sign
        if sign == "#" and following.isdecimal():
            return "number"
        if sign == "#":
            return "sharp" if not is_first else "hashtag" if following else "hash"
        return SIGNS.get(sign) or english_forms.unit(sign, False) or english_numbers.fraction(sign) or sign

    def _address_words(self, address: str, start: int) -> list[Item]:
        words = []
        for found in re.finditer(r"[-./:_?~]|[^-./:_?~]+", address):
            text, (at, to) = found[0], found.span()
            if text in IN_ADDRESSES or text.lower() in ("www", "http", "https"):
                words += self._said(IN_ADDRESSES.get(text) or " ".join(text), start + at, start + to)
            else:
                words += self._piece_words(text, start + at, False)
        return words

    def after_number(
        self, items: list[Item], previous: Written, written: Written, following: Written, is_known: bool, stays: bool
    ) -> list[Item]:
        """With its number, a unit is read out even if it is known, provided that its words are known too.

        With `stays`, that is only another reading of a known one.
        """
        if not items:
            return items
        span = items[0].start, items[-1].end
        if is_known and (reading := english.after_number(previous, written, following)):
            said = self._said(reading, *span)
            if self._are_known(said) and not stays:
                return said
            return [items[0]._replace(pattern=either(items[0].said, reading))]
        return items + self._said(english.currency_after(previous, written, following), *span)


def _joined_where_unspaced(words: list[Item]) -> list[Item]:
    """A number that stood within a script without spaces gets none."""
    runs: list[list[Item]] = []
    for word in words:
        last = runs[-1][-1] if runs else None
        if last and last.end >= word.start and UNSPACED.match(last.said[-1]) and UNSPACED.match(word.said):
            runs[-1].append(word)
        else:
            runs.append([word])
    return [
        Item(
            "".join(item.said for item in run),
            run[0].start,
            run[-1].end,
            "".join(item.pattern or item.said for item in run) if any(item.pattern for item in run) else "",
        )
        for run in runs
    ]
