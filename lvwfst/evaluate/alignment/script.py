"""A written text as the words that would be spoken, and the way back from their times to the written words."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby, pairwise

from lvwfst.graph.data import GraphData
from lvwfst.search.lexicon_lookup import Pronouncer, WordEntry
from lvwfst.word import Word
from lvwfst.writing import UNSPACED, has_unspaced

# Text without spaces is cut after its punctuation, and a longer run than this into its letters.
LONGEST_RUN = 300
_AFTER_PUNCTUATION = re.compile(r"(?<=[、。，！？：；])(?=\w)")


@dataclass(frozen=True)
class Script:
    """The text 'Pay $5 — now' has four written words, and the spoken ones pay, five, dollars and now."""

    written: list[str]
    spoken: list[str]  # Those that have a pronunciation
    entries: list[WordEntry]  # Their pronunciations
    places: list[range]  # For each written word, its spoken ones. A dash has none.
    unsayable: frozenset[int]  # The written words with a part that has no pronunciation

    @classmethod
    def of(cls, words: Sequence[str], graph: GraphData, pronouncer: Pronouncer, name: str) -> "Script":
        written = [part for word in words for part in _parts(word)]
        readings = _readings(written, pronouncer)
        known = pronouncer.pronounce((word for reading in readings for word in reading), name)
        # A CTC model may write a word's digits and punctuation as they stand.
        changed = [word for word, reading in zip(written, readings, strict=True) if reading not in ([], [word])]
        literal = pronouncer.pronounce(changed, name) if graph.manifest.recipe.spelled else {}
        said, unsayable = list[list[tuple[str, WordEntry]]](), set()
        for at, (word, reading) in enumerate(zip(written, readings, strict=True)):
            own = [(one, known[one]) for one in reading if one in known]
            if word in literal:
                own = [(word, _either(literal[word], [entry for _, entry in own], graph))]
            elif len(own) < len(reading):
                unsayable.add(at)
            said.append(own)
        places = [range(*bounds) for bounds in pairwise(accumulate(map(len, said), initial=0))]
        spoken, entries = [word for own in said for word, _ in own], [entry for own in said for _, entry in own]
        return cls(written, spoken, entries, places, frozenset(unsayable))

    def as_written(self, found: Sequence[Word | None]) -> Iterator[Word | None]:
        """From each spoken word's times to each written one's, which counts as spoken if any part of it is."""
        for text, places in zip(self.written, self.places, strict=True):
            if parts := [part for place in places if (part := found[place])]:
                known = [part.confidence for part in parts if part.confidence is not None]
                confidence = sum(known) / len(places) if known else None
                yield Word(text, parts[0].start, parts[-1].end, confidence, any(part.unknown for part in parts))
            else:
                yield None


def _parts(word: str) -> Iterator[str]:
    for run in _AFTER_PUNCTUATION.split(word) if has_unspaced(word) else [word]:
        letters = UNSPACED.finditer(run, 1) if len(run) > LONGEST_RUN else ()
        cuts = [0, *(found.start() for found in letters if found[0].isalpha()), len(run)]
        yield from (run[start:end] for start, end in pairwise(cuts))


def _readings(written: Sequence[str], pronouncer: Pronouncer) -> list[list[str]]:
    """The spoken words of each written one. A word of the vocabulary stands for itself."""
    known, readings = pronouncer.look_up(written), [list[str]() for _ in written]
    if not known.keys() >= set(written):
        starts = list(accumulate((len(word) + 1 for word in written), initial=0))
        spoken = pronouncer.normalizer.phrase(" ".join(written))
        for (start, end), group in groupby(spoken, lambda word: (word.start, word.end)):
            # Words that are read as one, such as the groups of 10 000, share what is said.
            first, last, own = bisect_right(starts, start) - 1, bisect_right(starts, max(end - 1, start)), list(group)
            for rank, word in enumerate(own):
                readings[first + rank * (last - first) // len(own)].append(word.word)
    return [
        [word] if word in known and len(reading) <= 1 else reading
        for word, reading in zip(written, readings, strict=True)
    ]


def _either(literal: WordEntry, reading: Sequence[WordEntry], graph: GraphData) -> WordEntry:
    """One word that is spelled as it is written, or as the words that it is read as."""
    if len(reading) == 1:
        return WordEntry(literal.label or reading[0].label, reading[0].variants | literal.variants)
    space = graph.units.filler_phones[:1].tolist() if graph.units.needs_separator else []
    joined = tuple(token for entry in reading for token in (*space, *next(iter(entry.variants))))[len(space) :]
    return WordEntry(literal.label, ({joined: 0.0} if joined else {}) | literal.variants)
