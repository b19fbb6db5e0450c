"""Scores a recording without its digital silence, and says where that was.

The sound on the two sides is joined before the front end, so even a word that a dropout cuts in two stays whole.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from lvwfst.acoustic.features.silence import SilenceGate, amplified
from lvwfst.acoustic.model import NO_SAMPLES, Gap, OnlineScorer, Resampler, ScoreBlock
from lvwfst.audio import Audio

# A gap that lasts this long ends a stream's stretch of sound, and is no part of any word's time.
LONG_GAP_SECONDS = 0.25


def sound_of(audio: Audio, wanted_rate: int) -> Iterator[np.ndarray]:
    """The samples that a front end hears behind a `GapScorer` that does not amplify."""
    gate = SilenceGate(audio.sample_rate)
    resample = Resampler(audio.sample_rate, wanted_rate)
    for block in chain(audio.blocks, [NO_SAMPLES]):
        parts = gate.read(block, last=block is NO_SAMPLES)
        yield from (resample(part, last=False) for part in parts if not isinstance(part, int))
    yield resample(NO_SAMPLES, last=True)


class GapScorer(OnlineScorer):
    """Gives the blocks of another scorer, with a `Gap` for the frames of digital silence.

    A `live` one finishes that scorer in each long gap, as the last words cannot wait for more sound to push them
    through. The scorer must then be able to go on. With `amplifies`, a whole recording that is faint is made louder.
    For the first `kept_seconds` of each gap, the scorer gets the last sample of sound over again.
    Silence that is shorter than `least_seconds` is no gap.
    """

    def __init__(
        self,
        scorer: OnlineScorer,
        frame_shift: float,
        live: bool,
        amplifies: bool = True,
        kept_seconds: float = 0,
        least_seconds: float = 0,
    ) -> None:
        rate = scorer.sample_rate
        super().__init__(rate, rate)
        self._scorer, self._amplifies = scorer, amplifies and not live
        self._gate = SilenceGate(rate, live, is_loud=self._amplifies, least_seconds=least_seconds)
        self._live = live
        self._step = frame_shift * rate
        self._long_gap = round(LONG_GAP_SECONDS * rate)
        self._kept, self._filling = round(kept_seconds * rate), np.zeros(0, np.float32)  # What is left of that
        # In samples: all so far, the sound since the scorer last finished, and the silence since the last sound
        self._samples = self._sound = self._silence = 0
        # In frames: all that were given, and the scorer's since it last finished
        self._frames = self._scored = 0
        # The gaps that the scorer has not reached: how many of its frames come before each, and its end in all frames
        self._waiting: deque[tuple[int, int]] = deque()

    def score_whole(self, audio: Audio) -> Iterator[ScoreBlock | Gap]:
        return super().score_whole(replace(audio, blocks=amplified(audio.blocks)) if self._amplifies else audio)

    def _score(self, samples: np.ndarray, last: bool) -> Iterator[ScoreBlock | Gap]:
        for part in self._gate.read(samples, last):
            if isinstance(part, int):
                kept, self._filling = self._filling[:part], self._filling[part:]
                yield from self._read_sound(kept) if len(kept) else ()
                yield from self._read_silence(part - len(kept))
            else:
                self._filling = np.repeat(part[-1:], self._kept)
                yield from self._read_sound(part)
        if last:
            yield from self._finish_sound()

    def _read_sound(self, samples: np.ndarray) -> Iterator[ScoreBlock | Gap]:
        self._note_gap()
        self._samples, self._sound, self._silence = self._samples + len(samples), self._sound + len(samples), 0
        return self._between_gaps(self._scorer.accept_waveform(samples))

    def _read_silence(self, count: int) -> Iterator[ScoreBlock | Gap]:
        self._samples, self._silence = self._samples + count, self._silence + count
        if self._silence < self._long_gap:
            return
        if self._live:
            yield from self._finish_sound()
        else:
            self._scorer.note_pause()

    def _frames_in(self, samples: int) -> int:
        return int(samples / self._step + 1e-6)

    def _note_gap(self) -> None:
        if self._silence:
            self._waiting.append((self._frames_in(self._sound), self._frames_in(self._samples)))

    def _finish_sound(self) -> Iterator[ScoreBlock | Gap]:
        self._note_gap()
        if self._sound:
            yield from self._between_gaps(self._scorer.finish())
        # A front end gives a frame or two fewer than its samples last.
        while self._waiting:
            yield from self._next_gap()
        self._sound = self._scored = 0

    def _next_gap(self) -> Iterator[Gap]:
        if (frames := self._waiting.popleft()[1] - self._frames) > 0:
            self._frames += frames
            yield Gap(frames)

    def _between_gaps(self, blocks: Iterator[ScoreBlock | Gap]) -> Iterator[ScoreBlock | Gap]:
        for block in blocks:
            if isinstance(block, Gap):
                yield block
                continue
            scores, count = block
            while self._waiting and (before := max(self._waiting[0][0] - self._scored, 0)) < len(scores):
                if before:
                    yield self._counted((scores[:before], 0))
                yield from self._next_gap()
                scores = scores[before:]
            yield self._counted((scores, count))

    def _counted(self, block: ScoreBlock) -> ScoreBlock:
        self._frames, self._scored = self._frames + len(block[0]), self._scored + len(block[0])
        return block
