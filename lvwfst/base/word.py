"""A word of a transcript with its times, and the text that words make."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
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
        word: As the language has it: "ulm".
        start, end: In seconds.
        confidence: The probability that it is right, if the decoder was asked for that, or in an alignment.
            Equality ignores it, so a word that is aligned equals the same word decoded.
        unknown: Whether it lies outside the vocabulary, and so was spelled out or rejected.
        spoken: False for a word of an alignment's text that the speech lacks.
        spaced: `written` with the space before it, " Ulm,", or None for a plain word. Equality ignores it.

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
    spaced: str | None = field(default=None, compare=False)

    @property
    def written(self) -> str:
        """As the text has it, with the model's capitals, digits and punctuation: "Ulm,".

        Where several words are written as one, such as "12-ounce", the first has it all and the others have "".
        """
        return self.word if self.spaced is None else self.spaced.strip()

    def __repr__(self) -> str:
        shown = ["word", "start", "end", "confidence", "unknown"]
        shown += [] if self.spoken else ["spoken"]
        shown += [] if self.spaced is None else ["written"]
        return f"Word({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def to_dict(self) -> dict[str, Any]:
        """An entry of `words` in the JSON output.

        Example:
            >>> import lvwfst
            >>> lvwfst.Word("on", 0.5, 0.75).to_dict()
            {'word': 'on', 'start': 0.5, 'end': 0.75}
        """
        entry: dict[str, Any] = {"word": self.word, "start": self.start, "end": self.end}
        if self.spaced is not None:
            entry["written"] = self.written
        if self.confidence is not None:
            entry["confidence"] = round(self.confidence, 4)
        return entry | ({"unknown": True} if self.unknown else {}) | ({} if self.spoken else {"spoken": False})


def spaced_texts(words: Iterable[Word]) -> list[str]:
    """Each word's share of the text, with the space before it."""
    return [" " + word.word if word.spaced is None else word.spaced for word in words]


def with_texts(words: Iterable[Word], texts: Iterable[str]) -> list[Word]:
    """The words with these as their `spaced`."""
    pairs = zip(words, texts, strict=True)
    return [word if text == word.spaced else replace(word, spaced=text) for word, text in pairs]


def text_of(words: Iterable[Word]) -> str:
    """The text of every result and of every format."""
    return "".join(spaced_texts(words)).lstrip(" ")


def as_written(words: Iterable[Word]) -> list[Word]:
    """One for each word of the text. Those that are written as one share their times, and their least confidence."""
    joined: list[Word] = []
    for word in words:
        if word.spaced == "" and joined:
            first = joined.pop()
            confidence = word.confidence and first.confidence and min(word.confidence, first.confidence)
            word = replace(first, end=word.end, confidence=confidence)
        joined.append(word)
    return joined


Timed = TypeVar("Timed")


def delayed(spans: Iterable[Timed], seconds: float) -> list[Timed]:
    """Words, or other dataclasses with a start and an end, that much later."""
    old: Iterable[Any] = spans
    return [replace(one, start=round(one.start + seconds, 4), end=round(one.end + seconds, 4)) for one in old]
