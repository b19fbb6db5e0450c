"""What aligning gives."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from lvwfst.base.problems import require_choice
from lvwfst.base.word import Word, delayed, text_of
from lvwfst.formats.transcripts.subtitles.reading import Subtitles
from lvwfst.formats.transcripts.subtitles.writing import SUBTITLES
from lvwfst.formats.transcripts.textgrid import textgrid
from lvwfst.text.subtitles import subtitles

# A recording may go on for this long after its last frame.
_UNFRAMED_SECONDS = 0.05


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
        seconds: The length of the recording.
        cost: That of the best path, without the LM's.
        mismatches: Where the text and the speech differ, in order.
        fits: False if they have so little in common that the text seems to be the wrong one.
        recording, channel: As in a `Result`.
        speakers: For a TextGrid with several speakers, each one's own alignment.

    Example:
        >>> import lvwfst
        >>> from lvwfst import examples
        >>> found = lvwfst.align(examples.graph(), examples.scores("on"), "on")
        >>> found.text, [(phone.word, phone.start) for phone in found.phones]
        ('on', [('o', 0.0), ('n', 0.04)])
        >>> found.to_dict()["words"]
        [{'word': 'on', 'start': 0.0, 'end': 0.06, 'confidence': 0.9851, 'spoken': True}]
        >>> found.to_subtitles().splitlines()[1], found.to_textgrid().splitlines()[4]
        ('00:00:00,000 --> 00:00:00,060', 'xmax = 0.08')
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
    speakers: Mapping[str, "Alignment"] = field(default_factory=dict)
    _subtitles: Subtitles | None = field(default=None, compare=False)  # Those that were the text, with their new times

    @property
    def text(self) -> str:
        """The words, with blanks between."""
        return text_of(self.words)

    def __repr__(self) -> str:
        return f"<lvwfst.Alignment {self.id!r}: {self.text[:200]!r}, {len(self.phones):,} phones in {self.seconds:g} s>"

    def to_dict(self) -> dict[str, Any]:
        """The object that `lvwfst align` writes as JSON."""
        entry = {
            "id": self.id,
            "text": self.text,
            "words": [word.to_dict() | {"spoken": word.spoken} for word in self.words],
            "phones": [{"phone": phone.word, "start": phone.start, "end": phone.end} for phone in self.phones],
            "cost": round(self.cost, 4),
            "mismatches": [asdict(mismatch) for mismatch in self.mismatches],
            "fits": self.fits,
        }
        if self.recording:
            entry |= {"recording": self.recording, "channel": self.channel}
        if self.speakers:
            entry["speakers"] = {name: own.to_dict() for name, own in self.speakers.items()}
        return entry

    def to_subtitles(self, format: str = "srt") -> str:
        """The text of subtitles in the `format` "srt" or "vtt". If the transcript was such, only its times are new."""
        require_choice("format", format, SUBTITLES)
        return self._subtitles.written(format) if self._subtitles else subtitles(list(shown(self.words)), format)

    def to_textgrid(self) -> str:
        """The text of a TextGrid for Praat, with a tier of words and one of phones for each speaker."""
        by_prefix = {f"{name} - ": own for name, own in self.speakers.items()} or {"": self}
        tiers = {}
        for prefix, own in by_prefix.items():
            tiers[f"{prefix}words"] = words = [word for word in own.words if word.spoken]
            tiers[f"{prefix}phones"] = phones = list(own.phones)
            ends_in_pause = phones and (not words or words[-1].end <= phones[-1].start)
            if ends_in_pause and self.seconds - phones[-1].end < _UNFRAMED_SECONDS:
                phones[-1] = replace(phones[-1], end=self.seconds)
        return textgrid(tiers, self.seconds)


def shown(words: Sequence[Word]) -> Iterator[Word]:
    """For subtitles: the spoken words, and punctuation that stands alone after one."""
    is_shown = False
    for word in words:
        if is_shown := word.spoken or (is_shown and not any(map(str.isalnum, word.word))):
            yield word


def later(found: Alignment, seconds: float) -> Alignment:
    return replace(
        found,
        words=delayed(found.words, seconds),
        phones=delayed(found.phones, seconds),
        mismatches=delayed(found.mismatches, seconds),
        speakers={name: later(own, seconds) for name, own in found.speakers.items()},
    )
