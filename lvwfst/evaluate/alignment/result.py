"""What aligning gives."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from lvwfst.formats.utterances import Place
from lvwfst.word import Word, delayed


@dataclass(frozen=True)
class Mismatch:
    """A stretch in which the text and the speech differ.

    Attributes:
        kind: "not spoken" for text alone, "not written" for speech alone, and "changed" for both.
        start, end: Of the speech that was skipped, in seconds. Without any, both are where the text would be.
        text: The words that were not spoken.

    Example:
        >>> import lvwfst
        >>> from lvwfst import examples
        >>> lvwfst.align(examples.graph(), examples.scores("lights on"), "lights on and off").mismatches
        [Mismatch(kind='not spoken', start=0.34, end=0.34, text='and off')]
    """

    kind: Literal["not spoken", "not written", "changed"]
    start: float
    end: float
    text: str


@dataclass(frozen=True)
class Alignment:
    """The times of a known text.

    Attributes:
        id: The utterance's.
        words: All of the text's, as they are written, with their times. One that is not `spoken` has no length.
        phones: The phones or tokens of the spoken words, with silence and noise.
        seconds: The length of the speech.
        cost: That of the best path, without the LM's.
        mismatches: Where the text and the speech differ, in order.
        fits: False if they have so little in common that the text seems to be the wrong one.
        recording, channel: As in a `Result`.

    Example:
        >>> import lvwfst
        >>> from lvwfst import examples
        >>> found = lvwfst.align(examples.graph(), examples.scores("on"), "on")
        >>> found.text, [(phone.word, phone.start) for phone in found.phones]
        ('on', [('o', 0.0), ('n', 0.04)])
    """

    id: str
    words: Sequence[Word]
    phones: Sequence[Word]
    seconds: float
    cost: float
    mismatches: Sequence[Mismatch] = field(default_factory=list)
    fits: bool = True
    recording: str | None = None
    channel: str | None = None

    @property
    def text(self) -> str:
        """The words, with blanks between."""
        return " ".join(word.word for word in self.words)

    def __repr__(self) -> str:
        return f"<lvwfst.Alignment {self.id!r}: {self.text[:200]!r}, {len(self.phones):,} phones in {self.seconds:g} s>"

    def to_dict(self) -> dict[str, Any]:
        """The object that `lvwfst align` writes as JSON.

        Example:
            >>> import lvwfst
            >>> from lvwfst import examples
            >>> lvwfst.align(examples.graph(), examples.scores("on"), "on").to_dict()["words"]
            [{'word': 'on', 'start': 0.0, 'end': 0.06, 'confidence': 0.9851, 'spoken': True}]
        """
        return {
            "id": self.id,
            "text": self.text,
            "words": [word.to_dict() | {"spoken": word.spoken} for word in self.words],
            "phones": [{"phone": phone.word, "start": phone.start, "end": phone.end} for phone in self.phones],
            "cost": round(self.cost, 4),
            "mismatches": [asdict(mismatch) for mismatch in self.mismatches],
            "fits": self.fits,
        } | ({"recording": self.recording, "channel": self.channel} if self.recording else {})


def in_recording(found: Alignment, place: Place) -> Alignment:
    return replace(
        found,
        words=delayed(found.words, place.start),
        phones=delayed(found.phones, place.start),
        mismatches=delayed(found.mismatches, place.start),
        recording=place.recording,
        channel=place.channel,
    )
