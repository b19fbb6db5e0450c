"""A written text as the words that would be spoken, and the way back from their times to the written words."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

from lvwfst.alignment.asides import optional_spans, without_tags
from lvwfst.alignment.sentence import Detour, Sentence
from lvwfst.base.word import Word
from lvwfst.base.writing import UNSPACED, has_unspaced
from lvwfst.biasing.pronouncer import Pronouncer, WordEntry
from lvwfst.graph.data import GraphData

# Text without spaces is cut after its punctuation, and a longer run than this into its letters.
LONGEST_RUN = 300
_AFTER_PUNCTUATION = re.compile(r"(?<=[、。，！？：；])(?=\w)")


class Spoken(NamedTuple):
    word: str
    owner: int  # The written word that it belongs to
    start: int  # Where the phrase that it reads starts in the text


@dataclass(frozen=True)
class Script:
    """The text 'Pay $5 — now' has four written words, and the spoken ones pay, five, dollars and now."""

    written: list[str]
    spoken: list[Spoken]  # Those that have a pronunciation, by their places in the sentence
    sentence: Sentence
    unsayable: frozenset[int]  # The written words with a part that has no pronunciation

    @classmethod
    def of(cls, lines: Sequence[str], graph: GraphData, pronouncer: Pronouncer, name: str) -> "Script":
        text = "\n".join(" ".join(part for word in line.split() for part in _parts(word)) for line in lines)
        written = text.split()
        starts = [found.start() for found in re.finditer(r"\S+", text)]
        text = without_tags(text, pronouncer.look_up)
        phrases = _phrases(text, starts, pronouncer)
        known = pronouncer.pronounce((one.word for phrase in phrases for reading in phrase for one in reading), name)

        usual = [one for phrase in phrases for one in phrase[0]]
        # A CTC model may write a word's digits and punctuation as they stand.
        literal = _literal(usual, written, pronouncer, name) if graph.orthography else {}
        line = _MainLine(usual, known, literal, written)
        for phrase in phrases:
            line.add_readings(phrase)
        optional = optional_spans(text)
        for start, end in optional:
            line.add_detour(line.places_in(start, end), [])
        # A remark that cannot be pronounced is taken not to be spoken.
        unsayable = line.unsayable.difference(*(range(*_words_in(starts, *span)) for span in optional))
        return cls(written, line.spoken, line.sentence(), frozenset(unsayable))

    @cached_property
    def places(self) -> list[range]:
        """For each written word, its spoken ones on the main line. A dash has none."""
        owners = [one.owner for one in self.spoken[: self.sentence.size]]
        return [range(*bounds) for bounds in pairwise(bisect_left(owners, at) for at in range(len(self.written) + 1))]

    def as_said(self, found: Sequence[Word | None]) -> tuple["Script", list[Word | None]]:
        """The script whose main line has the readings that were found, and the same words by their places in it."""
        route = self.sentence.route([word is not None for word in found])
        sentence = Sentence([self.sentence.entries[place] for place in route], len(route))
        script = Script(self.written, [self.spoken[place] for place in route], sentence, self.unsayable)
        return script, [found[place] for place in route]

    def as_written(self, found: Sequence[Word | None]) -> Iterator[Word | None]:
        """From each spoken word's times to each written one's, which counts as spoken if any part of it is."""
        for text, places in zip(self.written, self.places, strict=True):
            if parts := [part for place in places if (part := found[place])]:
                known = [part.confidence for part in parts if part.confidence is not None]
                confidence = sum(known) / len(places) if known else None
                yield Word(text, parts[0].start, parts[-1].end, confidence, any(part.unknown for part in parts))
            else:
                yield None


class _MainLine:
    """Pronounces the usual reading of a text, and then takes the detours from it."""

    def __init__(
        self,
        usual: Sequence[Spoken],
        known: Mapping[str, WordEntry],
        literal: Mapping[str, WordEntry],
        written: Sequence[str],
    ) -> None:
        self.spoken: list[Spoken] = []
        self.unsayable: set[int] = set()
        self._known = known
        self._entries: list[WordEntry] = []
        self._detours: list[Detour] = []
        as_written = []
        for owner, group in groupby(usual, lambda one: one.owner):
            reading, first = list(group), len(self.spoken)
            said = [(one, known[one.word]) for one in reading if one.word in known]
            if spelled := literal.get(written[owner]):
                whole = reading[0]._replace(word=written[owner])
                if len(said) < len(reading):
                    said = [(whole, spelled)]
                elif len(said) == 1:
                    read = said[0][1]
                    said = [(whole, WordEntry(spelled.label or read.label, read.variants | spelled.variants))]
                else:
                    as_written.append((range(first, first + len(said)), [(whole, spelled)]))
            elif len(said) < len(reading):
                self.unsayable.add(owner)
            self._append(said)
        self._starts = [one.start for one in self.spoken]
        for replaces, said in as_written:
            self.add_detour(replaces, said)

    def _append(self, said: Sequence[tuple[Spoken, WordEntry]]) -> range:
        first = len(self.spoken)
        self.spoken += [one for one, _ in said]
        self._entries += [entry for _, entry in said]
        return range(first, len(self.spoken))

    def places_in(self, start: int, end: int) -> range:
        """Of the words whose phrases start in this part of the text."""
        return range(*_words_in(self._starts, start, end))

    def add_detour(self, replaces: range, said: Sequence[tuple[Spoken, WordEntry]]) -> None:
        if replaces:
            self._detours.append(Detour(replaces, self._append(said)))

    def add_readings(self, phrase: Sequence[Sequence[Spoken]]) -> None:
        """All but the first, which is on the main line."""
        for reading in phrase[1:]:
            if all(one.word in self._known for one in reading):
                start = reading[0].start
                self.add_detour(self.places_in(start, start + 1), [(one, self._known[one.word]) for one in reading])

    def sentence(self) -> Sentence:
        detours = sorted(self._detours, key=lambda detour: detour.replaces.start)
        return Sentence(self._entries, len(self._starts), detours)


def _words_in(starts: Sequence[int], start: int, end: int) -> tuple[int, int]:
    return bisect_left(starts, start), bisect_left(starts, end)


def _parts(word: str) -> Iterator[str]:
    for run in _AFTER_PUNCTUATION.split(word) if has_unspaced(word) else [word]:
        letters = UNSPACED.finditer(run, 1) if len(run) > LONGEST_RUN else ()
        cuts = [0, *(found.start() for found in letters if found[0].isalpha()), len(run)]
        yield from (run[start:end] for start, end in pairwise(cuts))


def _phrases(text: str, starts: Sequence[int], pronouncer: Pronouncer) -> list[list[list[Spoken]]]:
    """The readings of each phrase, the usual one first. `starts` are those of the written words."""
    chunks = {found.span(): found[0] for found in re.finditer(r"\S+", text)}
    known = pronouncer.look_up(chunks.values())
    found: Sequence[tuple[int, int, Sequence[Sequence[str]]]]
    if known.keys() >= set(chunks.values()):
        found = [(start, end, [[chunk]]) for (start, end), chunk in chunks.items()]
    else:
        found = pronouncer.normalizer.readings(text.replace("\n", " "), is_phrase=True)
    phrases = []
    for start, end, readings in found:
        # A word of the vocabulary stands for itself.
        if (chunk := chunks.get((start, end))) in known and len(readings[0]) == 1:
            readings = [[chunk], *readings[1:]]
        # Words that are read as one, such as the groups of 10 000, share what is said.
        first = bisect_right(starts, start) - 1
        count = bisect_right(starts, max(end - 1, start)) - first
        phrases.append(
            [
                [Spoken(word, first + rank * count // len(reading), start) for rank, word in enumerate(reading)]
                for reading in readings
            ]
        )
    return phrases


def _literal(
    usual: Sequence[Spoken], written: Sequence[str], pronouncer: Pronouncer, name: str
) -> dict[str, WordEntry]:
    """The spellings of the written words that are read as something else."""
    readings = ((owner, [one.word for one in group]) for owner, group in groupby(usual, lambda one: one.owner))
    return pronouncer.pronounce((written[owner] for owner, words in readings if words != [written[owner]]), name)
