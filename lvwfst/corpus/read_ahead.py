"""Reads a corpus's short clips before their turn, so that a model can score them together."""

import os
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, replace

from lvwfst.audio import Audio
from lvwfst.base.problems import Error
from lvwfst.corpus.utterances import Input


def _short_clip(source: Input, seconds: float) -> Audio | None:
    """With its blocks in a list. Any other input is opened again in its turn, which also reports its errors.

    So a command or a FIFO is left alone. It could not be read twice, and might keep the others waiting.
    """
    is_at_hand = source.kind == "audio" and (isinstance(source.keeps, bytes) or os.path.isfile(source.source))
    if not (is_at_hand or source.kind == "samples"):
        return None
    try:
        if not isinstance(audio := source.open(), Audio):
            return None
        blocks = []
        for block in audio.blocks:
            blocks.append(block)
            if sum(map(len, blocks)) > seconds * audio.sample_rate:
                return None
    except Error:
        return None
    return replace(audio, blocks=blocks)


@dataclass(frozen=True)
class ReadAhead:
    """Of each `count` utterances, those of up to so many `seconds` go to `start`, which returns their stand-ins."""

    count: int
    seconds: float
    start: Callable[[Sequence[Audio]], list[Audio]]

    def over(self, inputs: Sequence[Input], skipped: Container[str]) -> Iterator[Input]:
        """The same utterances, in order. Those whose ids are `skipped` may need no scores."""
        for first in range(0, len(inputs), self.count):
            group = inputs[first : first + self.count]
            clips = [None if one.id in skipped else _short_clip(one, self.seconds) for one in group]
            started = iter(self.start([clip for clip in clips if clip]))
            yield from (
                replace(one, opened=next(started)) if clip else one for one, clip in zip(group, clips, strict=True)
            )
