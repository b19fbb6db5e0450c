"""A word of a transcript, and its times."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any, TypeVar

# Wide enough for any unit of time, and narrow enough that no time overflows
LEAST_FRAME_SHIFT, MOST_FRAME_SHIFT = 1e-9, 1e9


def is_frame_shift(seconds: object) -> bool:
    return isinstance(seconds, Real) and seconds <= MOST_FRAME_SHIFT and not seconds < LEAST_FRAME_SHIFT


@dataclass(frozen=True)
class Word:
    """A word with its times. In an alignment it may also be a phone.

    Attributes:
        word: Its text.
        start, end: In seconds.
        confidence: The probability that it is right, if the decoder was asked for that, or in an alignment.
            Equality ignores it, so a word that is aligned equals the same word decoded.
        unknown: Whether it lies outside the vocabulary, and so was spelled out or rejected.
        spoken: False for a word of an alignment's text that the speech lacks.

    Example:
        >>> from lvwfst import examples
        >>> examples.decoder().decode_scores(examples.scores("lights on")).words[1]
        Word(word='on', start=0.28, end=0.34, confidence=None, unknown=False)
    """

    word: str
    start: float
    end: float
    confidence: float | None = field(default=None, compare=False)
    unknown: bool = False
    spoken: bool = True

    def __repr__(self) -> str:
        shown = [one.name for one in fields(self) if one.name != "spoken" or not self.spoken]
        return f"Word({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def to_dict(self) -> dict[str, Any]:
        """An entry of `words` in the JSON output.

        Example:
            >>> import lvwfst
            >>> lvwfst.Word("on", 0.5, 0.75).to_dict()
            {'word': 'on', 'start': 0.5, 'end': 0.75}
        """
        entry: dict[str, Any] = {"word": self.word, "start": self.start, "end": self.end}
        if self.confidence is not None:
            entry["confidence"] = round(self.confidence, 4)
        return entry | ({"unknown": True} if self.unknown else {}) | ({} if self.spoken else {"spoken": False})


Timed = TypeVar("Timed")


def delayed(spans: Iterable[Timed], seconds: float) -> list[Timed]:
    """Words, or other dataclasses with a start and an end, that much later."""
    old: Iterable[Any] = spans
    return [replace(one, start=round(one.start + seconds, 4), end=round(one.end + seconds, 4)) for one in old]
