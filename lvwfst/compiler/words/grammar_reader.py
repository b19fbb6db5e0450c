"""Gives a grammar's written words every usual reading that one lexicon or token set can say."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from lvwfst.compiler.words.phrase_reader import PhraseReader, are_alike
from lvwfst.text.english.reader import day_number, month_name
from lvwfst.text.languages import ENGLISH
from lvwfst.text.normalizer import Chunk, Phrase
from lvwfst.text.tokens import NOTHING, TAG, Written

_Readings = tuple[tuple[str, ...], ...]
# What a slot or a wildcard stands for is unknown, and is likeliest a name.
_ANY_NAME = Written("Name")
_CLOSING_PUNCTUATION = ",.;:!?"
_SAINT = "st"


class _Kind(NamedTuple):
    """One unit that stands for all which have its effect on their neighbours."""

    first: Written = NOTHING
    last: Written = NOTHING
    is_plain: bool = True
    is_month: bool = False
    is_day: bool = False


def _chunk_of(unit: Hashable) -> Chunk:
    return unit if isinstance(unit, Chunk) else Chunk(str(unit))


class GrammarReader:
    """The `Reader` that `lm/grammar/readings.py` describes. A unit is a plain word, or else a `Chunk`."""

    def __init__(self, phrases: PhraseReader) -> None:
        self._phrases = phrases
        self._kinds = [_Kind()]
        self._kinds_by_role: dict[Hashable, int] = {}
        self._in_context: dict[tuple[int, Hashable, int], tuple[_Readings, ...]] = {}
        self._sayable: dict[_Readings, _Readings] = {}

    def _can_say(self, words: Sequence[str]) -> bool:
        return all(map(self._phrases.can_say, words))

    def _parts(self, phrases: Sequence[Phrase], tokens: Sequence[str]) -> tuple[_Readings, ...]:
        """The usual reading always stays, so that a word which it lacks is guessed or reported."""
        parts = []
        for _, _, readings in phrases:
            if readings not in self._sayable:
                kept = [readings[0], *filter(self._can_say, readings[1:])]
                self._sayable[readings] = tuple(tuple(self._phrases.in_small_letters(words)) for words in kept)
            parts.append(self._sayable[readings])
        # What needs no change but of case keeps its own.
        is_unchanged = all(len(part) == 1 for part in parts) and are_alike(
            [w for part in parts for w in part[0]], tokens
        )
        return ((tuple(tokens),),) if is_unchanged and tokens else tuple(parts)

    def readings(self, tokens: Sequence[str]) -> Sequence[_Readings]:
        if self._phrases.are_plain(tokens):
            return [(tuple(tokens),)]
        return self._parts(self._phrases.normalizer.readings(" ".join(tokens), is_phrase=True), tokens)

    def units(self, tokens: Sequence[str]) -> Sequence[Hashable]:
        if self._phrases.are_plain(tokens):
            return tokens
        normalizer = self._phrases.normalizer
        chunks = normalizer.chunks(" ".join(tokens))
        units: list[Hashable] = []
        for chunk, following in zip(chunks, [*chunks[1:], Chunk("")], strict=True):
            if self._phrases.are_plain(chunk.text.split()) and not (chunk.is_telephone and chunk.text.isalpha()):
                units += chunk.text.split()
            # Punctuation alone is spoken only before a number, as in 5 - 10.
            elif following.text[:1].isdecimal() or normalizer.readings_between(NOTHING, chunk, NOTHING):
                units.append(chunk)
        return units

    def kind(self, unit: Hashable) -> int:
        normalizer = self._phrases.normalizer
        chunk = _chunk_of(unit)
        first, last = (_ANY_NAME, _ANY_NAME) if TAG.fullmatch(chunk.text) else normalizer.edges(chunk)
        is_english = normalizer.language == ENGLISH
        is_month = is_english and month_name(first.text) is not None
        is_day = is_english and isinstance(unit, Chunk) and day_number(first.text) is not None
        kind = _Kind(first, last, isinstance(unit, str), is_month, is_day)
        role = (normalizer.role(first), normalizer.role(last), *kind[2:], last.text.lower() == _SAINT)
        if role not in self._kinds_by_role:
            self._kinds_by_role[role] = len(self._kinds)
            self._kinds.append(kind)
        return self._kinds_by_role[role]

    def is_plain(self, kind: int) -> bool:
        return self._kinds[kind].is_plain

    def readings_between(self, previous: int, unit: Hashable, following: int) -> tuple[_Readings, ...]:
        before, after = self._kinds[previous], self._kinds[following]
        if isinstance(unit, str) and ((before.is_plain and after.is_plain) or not unit.isalpha()):
            return (((unit,),),)
        if (previous, unit, following) not in self._in_context:
            self._in_context[previous, unit, following] = self._read(before, unit, after)
        return self._in_context[previous, unit, following]

    def _read(self, before: _Kind, unit: Hashable, after: _Kind) -> tuple[_Readings, ...]:
        chunk = _chunk_of(unit)
        phrases = self._phrases.normalizer.readings_between(before.last, chunk, after.first)
        # The month of a date and the name of a saint are part of what is read out, and so lose their capital.
        is_in_date = (before.is_day or after.is_day) and month_name(chunk.text) is not None
        is_after_title = not before.is_plain and before.last.text.lower() == _SAINT
        return self._parts(phrases, () if is_in_date or is_after_title else chunk.text.split())

    def may_pair(self, first: int, second: int) -> bool:
        one, other = self._kinds[first], self._kinds[second]
        return (one.is_month and other.is_day) or (one.is_day and other.is_month)

    def readings_together(self, first: Hashable, second: Hashable) -> _Readings:
        texts = _chunk_of(first).text, _chunk_of(second).text.rstrip(_CLOSING_PUNCTUATION)
        return tuple(filter(self._can_say, self._phrases.normalizer.date_readings(*texts)))
