"""What scoring finds: counts of errors, the alignments behind them, and the commonest confusions."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from rich.cells import cell_len, set_cell_size

CORRECT, SUBSTITUTION, DELETION, INSERTION = "correct", "substitution", "deletion", "insertion"
# A step of an alignment: its kind, the reference's word and the hypothesis's. A side with no word has "".
Step = tuple[str, str, str]

_MARKS = {CORRECT: "", SUBSTITUTION: "S", DELETION: "D", INSERTION: "I"}
_ROW_NAMES = ("REF:", "HYP:", "    ")
_LINE_WIDTH = 100


@dataclass(frozen=True, repr=False)
class ScoredUtterance:
    """How a hypothesis lines up with its reference. It prints as rows of words, with the errors marked.

    Attributes:
        id: The utterance's.
        steps: For each, its kind, the reference's word and the hypothesis's, as they were compared. The kinds are
            "correct", "substitution", "deletion" and "insertion". A side with no word has "".

    Example:
        >>> import lvwfst
        >>> lvwfst.score({"u1": "turn the lights on"}, {"u1": "turn lights off"}, alignments=True).alignments[0]
        u1
        REF: turn the lights on
        HYP: turn *** lights off
                  D          S
    """

    id: str
    steps: tuple[Step, ...]

    def __repr__(self) -> str:
        return "\n".join([self.id, *(row.rstrip() for row in _rows(self.steps) if row.strip())])


def _rows(steps: Sequence[Step]) -> Iterator[str]:
    """Three for each line: the reference, the hypothesis and the marks. A step is as wide on a terminal in all."""
    columns: list[Sequence[str]] = [_ROW_NAMES]
    used = 0
    for kind, *words in steps:
        width = max(1, *map(cell_len, words))
        if used and used + width > _LINE_WIDTH:
            yield from map(" ".join, zip(*columns, strict=True))
            columns = [_ROW_NAMES]
            used = 0
        blank = " " if kind == CORRECT else "*"
        cells = [*(word or blank * width for word in words), _MARKS[kind]]
        columns.append([set_cell_size(cell, width) for cell in cells])
        used += width + 1
    yield from map(" ".join, zip(*columns, strict=True))


def commonest_errors(counts: Counter[Step], limit: int | None = None) -> tuple[tuple[Step, int], ...]:
    """Up to `limit` substitutions, then deletions, then insertions. Equally common ones are in alphabetical order."""
    ranked = sorted(counts.items(), key=lambda entry: (-entry[1], entry[0]))
    by_kind = ([entry for entry in ranked if entry[0][0] == kind] for kind in (SUBSTITUTION, DELETION, INSERTION))
    return tuple(entry for entries in by_kind for entry in entries[:limit])


def _step_dict(step: Step) -> dict[str, Any]:
    kind, said, heard = step
    return {"kind": kind, "reference": said or None, "hypothesis": heard or None}


def _confusion_lines(confusions: Iterable[tuple[Step, int]]) -> Iterator[str]:
    for kind, entries in groupby(confusions, lambda entry: entry[0][0]):
        yield f"Commonest {kind}s:"
        yield from (f"{count:7,}  {' -> '.join(filter(None, words))}" for (_, *words), count in entries)


@dataclass(frozen=True)
class Errors:
    """Word errors. Two of these can be added.

    Attributes:
        words: Of the references.
        substitutions, deletions, insertions: The errors of each kind.
        utterances, wrong_utterances: How many there are, and how many have any error.
        biased_words, biased_errors: If `score` was given `biasing`, those of the words on the lists. Otherwise None.
        characters, character_errors: If `score` was given `cer`, those of the references, without spaces, and their
            errors. Otherwise None.
        alignments: If `score` was given `alignments`, a `ScoredUtterance` for each reference. Otherwise None.
        confusions: If `score` was given `confusions`, the commonest errors, each as a step of an alignment and its
            count. Otherwise None.

    Example:
        >>> import lvwfst
        >>> found = lvwfst.score(["lights on", "next train"], ["lights", "next train"])
        >>> found.wer, found.errors, found.deletions, found.wrong_utterances
        (25.0, 1, 1, 1)
        >>> found.to_dict()["words"]
        4
    """

    words: int = 0
    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0
    utterances: int = 0
    wrong_utterances: int = 0
    biased_words: int | None = None
    biased_errors: int | None = None
    characters: int | None = None
    character_errors: int | None = None
    alignments: tuple[ScoredUtterance, ...] | None = None
    confusions: tuple[tuple[Step, int], ...] | None = None

    def __add__(self, other: "Errors") -> "Errors":
        sums = dict(vars(self))
        for name, theirs in vars(other).items():
            if theirs is not None:
                sums[name] = theirs if sums[name] is None else sums[name] + theirs
        if self.confusions and other.confusions:
            sums["confusions"] = commonest_errors(Counter(dict(self.confusions)) + Counter(dict(other.confusions)))
        return Errors(**sums)

    @property
    def errors(self) -> int:
        """Of all three kinds."""
        return self.substitutions + self.deletions + self.insertions

    @property
    def wer(self) -> float:
        """The word error rate, in per cent."""
        return 100 * self.errors / max(self.words, 1)

    @property
    def cer(self) -> float | None:
        """The character error rate, in per cent. Spaces do not count."""
        return None if self.characters is None else 100 * (self.character_errors or 0) / max(self.characters, 1)

    @property
    def b_wer(self) -> float | None:
        """The error rate of the words on the biasing lists, in per cent. An inserted word counts if it is listed."""
        return None if self.biased_words is None else 100 * (self.biased_errors or 0) / max(self.biased_words, 1)

    @property
    def u_wer(self) -> float | None:
        """The error rate of all other words, in per cent."""
        if self.biased_words is None:
            return None
        return 100 * (self.errors - (self.biased_errors or 0)) / max(self.words - self.biased_words, 1)

    def to_dict(self) -> dict[str, Any]:
        """The object that `lvwfst score` prints as JSON."""
        rates = {name: getattr(self, name) for name in ("wer", "cer", "b_wer", "u_wer")}
        counts = {name: count for name, count in vars(self).items() if count is not None}
        if self.alignments is not None:
            counts["alignments"] = [{"id": one.id, "steps": [*map(_step_dict, one.steps)]} for one in self.alignments]
        if self.confusions is not None:
            counts["confusions"] = [_step_dict(step) | {"count": count} for step, count in self.confusions]
        rounded = {name: round(rate, 4) for name, rate in rates.items() if rate is not None}
        return rounded | {"errors": self.errors} | counts

    def __repr__(self) -> str:
        blocks = [*map(repr, self.alignments or ()), "\n".join(_confusion_lines(self.confusions or ())), self._rates()]
        return "\n\n".join(filter(None, blocks))

    def _rates(self) -> str:
        kinds = f"{self.substitutions:,} substituted, {self.deletions:,} deleted, {self.insertions:,} inserted"
        lines = [f"WER {self.wer:.2f}% ({self.errors:,} errors in {self.words:,} words: {kinds})"]
        if self.characters is not None:
            lines.append(f"CER {self.cer:.2f}% ({self.character_errors:,} errors in {self.characters:,} characters)")
        if self.biased_words is not None:
            errors, words = self.biased_errors or 0, self.biased_words
            lines.append(f"U-WER {self.u_wer:.2f}% ({self.errors - errors:,} errors in {self.words - words:,} words)")
            lines.append(f"B-WER {self.b_wer:.2f}% ({errors:,} errors in {words:,} words)")
        return "\n".join(lines)


def counted(steps: Sequence[Step]) -> Errors:
    """The errors of one utterance's alignment."""
    kinds = [step[0] for step in steps]
    substituted, deleted, inserted = map(kinds.count, (SUBSTITUTION, DELETION, INSERTION))
    return Errors(len(steps) - inserted, substituted, deleted, inserted, 1, int(substituted + deleted + inserted > 0))
