"""Reads a list in which each line is a name, or a word with its phones: `Mucinex D`, or `zorblat Z AO R B L AE T`."""

import os
from collections.abc import Mapping, Sequence, Sized
from enum import Enum, auto
from itertools import dropwhile

from rapidfuzz.distance import LCSseq

from lvwfst.compiler.phrase_entries import UsualPhones, plain_phones, word_by_word
from lvwfst.compiler.pronunciations import AddedEntries, AddedWords
from lvwfst.formats import ipa
from lvwfst.formats.lexicon import checked_word, is_tag, parse_lexicon, without_comments
from lvwfst.formats.lexicon_rows import FRACTION, NOTE
from lvwfst.formats.spreadsheet import numbered_lines, single_column, without_cells, without_header
from lvwfst.formats.text import text_lines
from lvwfst.lexicon import entries_of
from lvwfst.problems import Error, log

_Lines = list[tuple[int, str]]


class _Kind(Enum):
    NAME = auto()
    PHONES = auto()
    OPEN = auto()  # To both readings


class _Forms:
    """Tells a line's kind by its form alone."""

    def __init__(self, phones: Sequence[str]) -> None:
        self._exact, self._plain = set(phones), set(plain_phones(phones))

    def is_phone(self, field: str) -> bool:
        """A phone may be written all in capitals or all small, but Ng is not NG."""
        return field in self._exact or (not self._is_capitalized(field) and plain_phones([field])[0] in self._plain)

    def _is_capitalized(self, field: str) -> bool:
        return field[0].isupper() and not field.isupper() and field not in self._exact

    def kind(self, word: str, rest: Sequence[str], has_tab: bool) -> _Kind:
        """`rest` follows the line's first word, or its first tab."""
        fields = list(dropwhile(FRACTION.fullmatch, rest))
        if not rest:
            return _Kind.NAME
        if ipa.is_transcription(" ".join(fields)) and (has_tab or not self._is_capitalized(fields[0])):
            return _Kind.PHONES
        phones = list(filter(self.is_phone, fields))
        if has_tab:
            is_word = not phones and any(field.isalpha() and field.isascii() and len(field) > 2 for field in fields)
            return _Kind.NAME if is_word or (fields and all(map(self._is_capitalized, fields))) else _Kind.PHONES
        if any(map(self._is_capitalized, fields)) or not fields:
            return _Kind.NAME
        if len(phones) == len(fields):
            is_marked = len(fields) < len(rest) or is_tag(word) or not "".join(fields).isalnum()
            return _Kind.PHONES if is_marked or self._are_no_initials(word, fields) else _Kind.OPEN
        # Phones with a mistake, or those of another model, are to get the error that names the phone.
        are_short = all(sum(map(str.isalpha, field)) <= 2 for field in fields)
        if len(fields) > 2 and 2 * len(phones) > len(fields):
            return _Kind.PHONES if are_short and self._are_no_initials(word, phones) else _Kind.OPEN
        if are_short and any(map(ipa.has_ipa_letters, fields)):
            return _Kind.PHONES
        return _Kind.OPEN if are_short and len(fields) > 1 else _Kind.NAME

    @staticmethod
    def _are_no_initials(word: str, phones: Sequence[str]) -> bool:
        text = "".join(phones)
        if ipa.has_ipa_letters(text) or (not text.isalpha() and not any(map(str.isdigit, phones))):
            return True
        has_long_names = len(text) > len(phones)
        if text.isupper():
            return has_long_names and len(phones) > 1
        return len(phones) > 3 or (len(phones) > 1 and word[0].isupper() and not has_long_names)


def _kind_by_sound(word: str, fields: Sequence[str], usual: Sequence[Sequence[str]]) -> _Kind:
    """Phones that are given for a word are about as many as it usually has, and some of them are the same."""
    given, variants = plain_phones(fields), [plain_phones(phones) for phones in usual or [word]]
    if given in variants:
        return _Kind.PHONES
    length = min(map(len, variants))
    shared = max(LCSseq.similarity(given, phones) for phones in variants)
    if len(given) >= length:
        return _Kind.PHONES if shared or len(given) > 2 or word.islower() else _Kind.OPEN
    if not shared or (len(given) == 1 and length > 2):
        return _Kind.NAME
    return _Kind.PHONES if 2 * shared >= len(given) and 2 * len(given) > length else _Kind.OPEN


def _kinds(name: str, lines: _Lines, are_cells: bool, usual: UsualPhones) -> list[_Kind]:
    forms, kinds, undecided = _Forms(usual.units.names), list[_Kind](), {}
    for place, (_, line) in enumerate(lines):
        first, tab, after = line.partition("\t")
        word, *rest = line.split()
        # A comma may be a name's own, as in "Kennedy, D".
        has_tab = bool(tab) and (not are_cells or " " in first)
        if " /" in line and ipa.is_enclosed(line[line.index(" /") + 1 :]):
            kinds.append(_Kind.PHONES)
        else:
            kinds.append(forms.kind(word, after.split() if has_tab else rest, has_tab))
        if kinds[-1] is _Kind.OPEN:
            undecided[place] = checked_word(name, word), rest
    variants = usual.of({word for word, _ in undecided.values()})
    for place, (word, rest) in undecided.items():
        kinds[place] = _kind_by_sound(word, rest, variants.get(word, ()))
    is_lexicon = _Kind.NAME not in kinds and kinds.count(_Kind.PHONES) > 4 * kinds.count(_Kind.OPEN)
    for place, (word, rest) in undecided.items():
        if kinds[place] is not _Kind.OPEN:
            continue
        if not all(map(forms.is_phone, rest)):
            kinds[place] = _Kind.NAME
        elif is_lexicon:
            kinds[place] = _Kind.PHONES
        else:
            raise Error(
                f"{name}:{lines[place][0]}: {' '.join(rest)[:60]!r} may be the phones of {word[:60]!r}, or the end of "
                "a name. Put a tab before phones, or each word of a name on a line of its own."
            )
    return kinds


def _entries(name: str, lines: _Lines, usual: UsualPhones) -> AddedEntries:
    lines = without_header(without_comments(lines))
    lines = single_column([(number, NOTE.sub("", line).rstrip()) for number, line in lines])
    # Where words stand alone, IBM,NASA is two of them.
    cells = without_cells(name, lines) if any(" " in line or "/" in line for _, line in lines) else lines
    names, with_phones = [], []
    for (number, line), kind in zip(cells, _kinds(name, cells, cells is not lines, usual), strict=True):
        if kind is _Kind.NAME:
            names.append([checked_word(f"{name}:{number}", word) for word in line.split()])
        else:
            with_phones.append((number, line))
    return AddedEntries(names, word_by_word(parse_lexicon(name, with_phones), usual) if with_phones else None)


def read_added_words(
    source: AddedWords | None, usual: UsualPhones, encoding: str | None, keyword: str = "add_words"
) -> AddedEntries:
    if source is None or (isinstance(source, Sized) and not source):
        return AddedEntries([], None)
    if isinstance(source, Mapping):
        return AddedEntries([], word_by_word(entries_of(source, keyword), usual))
    if isinstance(source, str | os.PathLike):
        added = _entries(str(source), list(text_lines(source, encoding)), usual)
        if keyword == "add_words" and not (added.phrases or added.lexicon):
            log.warning(f"{source}: there are no words here, so none is added. Write one a line.")
        return added
    return _entries(keyword, numbered_lines(keyword, source, "a file, a list of words, a dict or a Lexicon"), usual)
