"""Reads a list in which each line is a name, or a word with its phones: `Mucinex D`, or `zorblat Z AO R B L AE T`."""

import os
import re
from collections.abc import Mapping, Sequence, Sized
from enum import Enum, auto
from itertools import dropwhile

from rapidfuzz.distance import LCSseq

from lvwfst.base.files.text import NumberedLines
from lvwfst.base.problems import Error, log
from lvwfst.compiler.words.phrase_entries import UsualPhones, plain_phones, word_by_word
from lvwfst.compiler.words.pronunciations import AddedEntries, AddedWords
from lvwfst.formats.lists.spreadsheet import is_spreadsheet, list_lines, numbered_lines, without_header, without_quotes
from lvwfst.lexicon import ipa
from lvwfst.lexicon.lexicon import LexiconSource, entries_of
from lvwfst.lexicon.reading import LexiconFile, checked_word, is_tag, parse_lexicon, without_comments, without_variant
from lvwfst.lexicon.rows import FRACTION, NOTE

# Without Q, V and Y, which are vowels in X-SAMPA
_CONSONANTS = "bcdfghjklmnprstwxz"
# Several fields right after a comma. A name has a space there, as in "Kennedy, J F".
_SECOND_CELL = re.compile(r'[,;]"?([^\s",;]+ [^",;]+)"?$')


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
        if not fields:
            return _Kind.PHONES if rest and has_tab else _Kind.NAME
        if ipa.is_transcription(" ".join(fields)) and (has_tab or not self._is_capitalized(fields[0])):
            return _Kind.PHONES
        if has_tab:
            return _Kind.NAME if all(map(self._is_word, fields)) else _Kind.PHONES
        if not all(map(self.is_phone, fields)):
            return self._kind_with_foreign_fields(word, fields)
        has_probability = len(fields) < len(rest)
        return _Kind.PHONES if has_probability or is_tag(word) or self._are_no_initials(word, fields) else _Kind.OPEN

    def _is_word(self, field: str) -> bool:
        is_long = len(field) > 2 and field.isalpha() and not ipa.has_ipa_letters(field)
        return self._is_capitalized(field) or (is_long and not self.is_phone(field))

    def _kind_with_foreign_fields(self, word: str, fields: Sequence[str]) -> _Kind:
        """Phones with a mistake, or those of another model, are to get the error that names the phone."""
        phones = list(filter(self.is_phone, fields))
        foreign = [field for field in fields if field not in phones]
        if len(phones) > 2 * len(foreign) and self._are_no_initials(word, phones):
            return _Kind.PHONES
        if any(field.isdigit() or self._is_word(field) for field in foreign):
            return _Kind.NAME
        if all(len(field) <= 3 for field in fields) and any(map(ipa.has_ipa_letters, fields)):
            return _Kind.PHONES
        if len(phones) > len(foreign) and self._are_no_initials(word, phones):
            return _Kind.PHONES
        return _Kind.OPEN if len(fields) > 1 else _Kind.NAME

    @staticmethod
    def _are_no_initials(word: str, phones: Sequence[str]) -> bool:
        text = "".join(phones)
        if ipa.has_ipa_letters(text) or (not text.isalpha() and not any(map(str.isdigit, phones))):
            return True
        has_long_names = len(text) > len(phones)
        if text.isupper():
            return has_long_names and len(phones) > 1
        return len(phones) > 3 or (len(phones) > 1 and word[0].isupper() and not has_long_names)


def _kind_by_sound(word: str, fields: Sequence[str], usual: Sequence[Sequence[str]], is_spelled: bool) -> _Kind:
    """Phones that are given for a word are about as many as it usually has, and some of them are the same."""
    given = plain_phones(fields)
    variants = [plain_phones(phones) for phones in usual or [word]]
    if given in variants:
        return _Kind.PHONES
    # Letters may stand for a word without its vowels, as in MR, but phones may not.
    are_consonants = all(len(field) == 1 and field in _CONSONANTS for field in given)
    if are_consonants and not is_spelled and any(phone[0] in "aeiou" for phone in variants[0]):
        return _Kind.NAME
    length = min(map(len, variants))
    shared = max(LCSseq.similarity(given, phones) for phones in variants)
    if len(given) >= length:
        return _Kind.PHONES if shared or len(given) > 2 or word.islower() else _Kind.OPEN
    is_far_too_short = length > 2 if len(given) == 1 else length > 3 * len(given)
    if is_far_too_short or not shared:
        return _Kind.NAME
    return _Kind.PHONES if 2 * shared >= len(given) and 2 * len(given) > length else _Kind.OPEN


def _kinds_by_form(lines: NumberedLines, are_cells: bool, forms: _Forms) -> list[_Kind]:
    # A comma may be a name's own, as in "Kennedy, D", unless some cells hold several phones.
    trusts_tabs = not are_cells or any(" " in line.partition("\t")[2] for _, line in lines)
    kinds = []
    for _, line in lines:
        first, tab, after = line.partition("\t")
        word, *rest = line.split()
        has_tab = bool(tab) and (trusts_tabs or " " in first)
        has_slashes = " /" in line and ipa.is_enclosed(line[line.index(" /") + 1 :])
        # The lexicon's reader refuses columns in the wrong order, and a spreadsheet's rows in any other file.
        starts_with_phones = has_tab and first.count(" ") > 2 and all(map(forms.is_phone, first.split()))
        cell = _SECOND_CELL.search(line)
        is_row = cell and not tab and all(map(forms.is_phone, cell[1].split()))
        if has_slashes or starts_with_phones or is_row:
            kinds.append(_Kind.PHONES)
        else:
            kinds.append(forms.kind(word, after.split() if has_tab else rest, has_tab))
    return kinds


def _kinds(name: str, lines: NumberedLines, usual: UsualPhones, takes_names: bool) -> list[_Kind]:
    """None is left open. Without `takes_names`, a line of several words must have phones."""
    forms = _Forms(usual.units.names)
    kinds = _kinds_by_form(lines, is_spreadsheet(name), forms)
    fields = [line.split() for _, line in lines]
    undecided = {place: without_variant(fields[place][0]) for place, kind in enumerate(kinds) if kind is _Kind.OPEN}
    variants = usual.of(set(undecided.values()))
    for place, word in undecided.items():
        kinds[place] = _kind_by_sound(word, fields[place][1:], variants.get(word, ()), usual.speller is not None)
    is_lexicon = _Kind.NAME not in kinds and kinds.count(_Kind.PHONES) > 4 * kinds.count(_Kind.OPEN)
    for place, (word, *rest) in enumerate(fields):
        if kinds[place] is _Kind.PHONES or (kinds[place] is _Kind.NAME and (takes_names or not rest)):
            continue
        if not all(map(forms.is_phone, rest)):
            kinds[place] = _Kind.NAME if takes_names else _Kind.PHONES
        elif is_lexicon:
            kinds[place] = _Kind.PHONES
        else:
            raise Error(
                f"{name}:{lines[place][0]}: {' '.join(rest)[:60]!r} may be the phones of {word[:60]!r}, or the end of "
                "a name. Put a tab before phones, or each word of a name on a line of its own."
            )
    return kinds


def _entries(name: str, lines: NumberedLines, usual: UsualPhones, takes_names: bool = True) -> AddedEntries:
    lines = without_header(without_comments(lines))
    lines = without_quotes([(number, NOTE.sub("", line).rstrip()) for number, line in lines])
    lines = [(number, line) for number, line in lines if line.strip()]
    names = []
    with_phones = []
    for (number, line), kind in zip(lines, _kinds(name, lines, usual, takes_names), strict=True):
        if kind is _Kind.PHONES:
            with_phones.append((number, line))
        elif not line.startswith("# "):
            names.append([checked_word(f"{name}:{number}", word) for word in line.split()])
    return AddedEntries(names, word_by_word(parse_lexicon(name, with_phones), usual) if with_phones else None)


def read_added_words(source: AddedWords | None, usual: UsualPhones) -> AddedEntries:
    if source is None or (isinstance(source, Sized) and not source):
        return AddedEntries([], None)
    if isinstance(source, Mapping):
        return AddedEntries([], word_by_word(entries_of(source, "add_words"), usual))
    if not isinstance(source, str | os.PathLike):
        lines = numbered_lines("add_words", source, "a file, a list of words, a dict or a Lexicon")
        return _entries("add_words", lines, usual)
    added = _entries(str(source), list(list_lines(source)), usual)
    if not (added.phrases or added.lexicon):
        log.warning(f"{source}: there are no words here, so none is added. Write one a line.")
    return added


def read_pronunciations(source: LexiconSource, usual: UsualPhones) -> LexiconFile | None:
    """A word that stands alone is passed over, and so guessed as it would be anyway."""
    if isinstance(source, Mapping):
        return word_by_word(entries_of(source, "pronunciations"), usual)
    return _entries(str(source), list(list_lines(source)), usual, takes_names=False).lexicon
