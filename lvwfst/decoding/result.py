"""What decoding returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from lvwfst.base.word import Word, delayed, text_of
from lvwfst.corpus.utterances import Place

if TYPE_CHECKING:
    from lvwfst.lattice.lattice import Hypothesis, Lattice


@dataclass(frozen=True)
class Result:
    """What a decoder found in one utterance.

    Attributes:
        id: The utterance's.
        words: With their times.
        cost: That of the best path.
        reached_final: False if the speech stopped where the language cannot, and this is the best partial path.
        stats: Its frames and seconds, and the search's effort.
        nbest: The best distinct sentences, if the decoder was given `nbest`.
        lattice: If the decoder was given `lattices`.
        timing: The CPU seconds of scoring and of search. They differ from run to run, so `stats` has none.
        slots: For each slot that the words pass through, the values that filled it, in order and as they were given.
        tags: The JSGF tags that the words pass, in order.
        recording, channel: With `recording_times`, what an STM calls them. Times then count from the recording's start.

    Example:
        >>> from lvwfst import examples
        >>> result = examples.decoder().decode_scores(examples.scores("lights on"))
        >>> result.text, result.reached_final, result.stats["frames"]
        ('lights on', True, 18)
        >>> list(result.to_dict())
        ['id', 'text', 'words', 'cost', 'reached_final', 'stats']
    """

    id: str
    words: Sequence[Word]
    cost: float
    reached_final: bool
    stats: Mapping[str, float]
    nbest: "Sequence[Hypothesis]" = ()
    lattice: "Lattice | None" = field(default=None, compare=False, repr=False)
    timing: Mapping[str, float] = field(default_factory=dict, compare=False, repr=False)
    slots: Mapping[str, Sequence[str]] = field(default_factory=dict)
    tags: Sequence[str] = field(default_factory=list)
    recording: str | None = None
    channel: str | None = None

    @property
    def text(self) -> str:
        """The words as they are written: with the model's capitals, punctuation and digits, if it has any."""
        return text_of(self.words)

    def to_dict(self) -> dict[str, Any]:
        """The object that the commands write as JSON."""
        entry = {
            "id": self.id,
            "text": self.text,
            "words": [word.to_dict() for word in self.words],
            "cost": round(self.cost, 4),
            "reached_final": self.reached_final,
            "stats": dict(self.stats),
        }
        rare = {
            "slots": dict(self.slots),
            "tags": list(self.tags),
            "recording": self.recording,
            "channel": self.channel,
        }
        entry |= {name: found for name, found in rare.items() if found}
        return entry | ({"nbest": [hypothesis.to_dict() for hypothesis in self.nbest]} if self.nbest else {})

    def __repr__(self) -> str:
        partial = "" if self.reached_final else ", partial"
        return f"<lvwfst.Result {self.id!r}: {self.text[:200]!r}, cost {self.cost:.2f}{partial}>"


def in_recording(result: Result, place: Place) -> Result:
    """A lattice keeps the utterance's times, as Kaldi's do."""
    nbest = [replace(one, words=delayed(one.words, place.start)) for one in result.nbest]
    words = delayed(result.words, place.start)
    return replace(result, words=words, nbest=nbest, recording=place.recording, channel=place.channel)
