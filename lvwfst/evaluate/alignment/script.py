"""A written text as the words that would be spoken, and the way back from their times to the written words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass


from lvwfst.search.lexicon_lookup import WordEntry
from lvwfst.word import Word


@dataclass(frozen=True)
class Script:
    """The text 'Pay $5 — now' has four written words, and the spoken ones pay, five, dollars and now."""

    written: Sequence[str]
    spoken: list[str]  # Those that have a pronunciation
    entries: list[WordEntry]  # Their pronunciations
    places: list[range]  # For each written word, its spoken ones. A dash has none.
    unsayable: frozenset[int]  # The written words that are more than punctuation, and lack a pronunciation

    @classmethod
    def of(cls, written: Sequence[str], pronouncer, name: str) -> "Script":
        entries = pronouncer(written)
        places, spoken = [], []
        for w in written:
            places.append(range(len(spoken), len(spoken) + (w in entries)))
            spoken += [w] * (w in entries)
        return cls(written, spoken, [entries[w] for w in spoken], places, frozenset(i for i, w in enumerate(written) if w not in entries))

    def as_written(self, found: Sequence[Word | None]) -> Iterator[Word | None]:
        """From each spoken word's times to each written one's, which counts as spoken if any part of it is."""
        for text, places in zip(self.written, self.places, strict=True):
            parts = [part for place in places if (part := found[place])]
            if not parts:
                yield None
                continue
            known = [part.confidence for part in parts if part.confidence is not None]
            confidence = sum(known) / len(places) if known else None
            yield Word(text, parts[0].start, parts[-1].end, confidence, any(part.unknown for part in parts))
