"""The speech that is aligned: the scores of all of it or of a part, and its exact length."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from lvwfst.audio import Audio
from lvwfst.audio.segments import Segment, Spool
from lvwfst.base.problems import log
from lvwfst.corpus.utterances import Input
from lvwfst.decoding.recognizer import Recognizer, ScoreBlocks


class Recording:
    """It can be read any number of times.

    Attributes:
        audio_seconds: Its length, once all of its audio has been read. A model's frames end a little sooner.
    """

    def __init__(self, recognizer: Recognizer, source: Input, name: str) -> None:
        self.name = name
        self.audio_seconds: float | None = None
        self._recognizer, self._source = recognizer, source
        self._spool = Spool()

    def blocks(self) -> ScoreBlocks:
        speech = self._source.open()
        return self._scored(replace(speech, blocks=self._counted(speech)) if isinstance(speech, Audio) else speech)

    def part(self, start: float, end: float) -> ScoreBlocks:
        """Between two times in seconds, of which `start` lies on a frame's."""
        if isinstance(speech := self._opened, Audio):
            return self._scored(self._spool.segment(None, lambda: speech, Segment(start, end), log.warning))
        shift = self._recognizer.graph.frame_shift
        return self._scored(speech[round(start / shift) : round(end / shift)])

    @cached_property
    def seconds(self) -> float:
        """Audio is decoded to find this out, and is then kept in a temporary file for `part`."""
        if not isinstance(speech := self._opened, Audio):
            return round(len(speech) * self._recognizer.graph.frame_shift, 4)
        whole = self._spool.segment(None, lambda: speech, Segment(0, math.inf), log.warning)
        return sum(map(len, whole.blocks)) / whole.sample_rate

    @cached_property
    def _opened(self) -> Audio | np.ndarray:
        """Audio, or features or scores with a row for each frame."""
        speech = self._source.open()
        if isinstance(speech, Audio) or (isinstance(speech, np.ndarray) and speech.ndim == 2):
            return speech
        blocks = [scores for scores, _ in self._recognizer.model.checked_scores(speech, self.name)]
        return np.concatenate([np.empty((0, self._recognizer.graph.num_columns), np.float32), *blocks])

    def _scored(self, speech: Audio | np.ndarray) -> ScoreBlocks:
        return self._recognizer.model.blocks_of(speech, self.name, self._source.speaker)

    def _counted(self, audio: Audio) -> Iterator[np.ndarray]:
        samples = 0
        for block in audio.blocks:
            samples += len(block)
            yield block
        self.audio_seconds = samples / audio.sample_rate
