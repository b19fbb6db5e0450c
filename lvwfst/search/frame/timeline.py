"""Takes a search past the gaps of digital silence, and puts their time back into what it finds.

A gap may be a pause, or a dropout in the middle of a word, and only the search can tell. So it reads a few frames of
each gap, in which a pause fits somewhat better than any phone. It skips the rest, from the middle of those frames:

    The recording's frames    s s s g g g g g g g g g s s
    The search's              s s s g g           g g s s
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lvwfst.acoustic.gaps import LONG_GAP_SECONDS
from lvwfst.acoustic.hmm.units import PAUSE
from lvwfst.acoustic.model import PHRASE_START, Gap, ScoreBlock
from lvwfst.base.word import Word
from lvwfst.graph.data import GraphData
from lvwfst.search.frame.sentences import SentenceStart, has_sentences

# How much worse than a pause the phones score in the frames of a gap. Chosen on dev.
PHONE_SCORE = -2.0


@dataclass
class _Stretch:
    """A whole gap, which a stream gets in parts."""

    start: int  # In the recording's frames
    end: int
    cut: int  # The search's frame before which frames are skipped
    skipped: int  # In this gap and all before it


class Timeline:
    """Serves one utterance."""

    def __init__(self, graph: GraphData) -> None:
        self._graph, self._gaps = graph, list[_Stretch]()
        self._searched = self._due = 0  # The frames given to the search, and those of a gap that it has yet to get
        self._pause_frames = graph.family.pause_frames

    @property
    def skipped(self) -> int:
        """How many frames of the recording the search has not been given."""
        return self._due + (self._gaps[-1].skipped if self._gaps else 0)

    @property
    def has_gaps(self) -> bool:
        return bool(self._gaps)

    @property
    def is_silent(self) -> bool:
        """Whether there has been nothing but a gap."""
        return self.has_gaps and not self._searched

    @cached_property
    def _pause(self) -> np.ndarray:
        graph, hmms = self._graph, self._graph.hmms
        pauses = graph.units.filler_phones if graph.is_compiled else hmms.phones[hmms.marks & PAUSE > 0]
        return hmms.pause_scores(pauses, PHONE_SCORE)

    def filled(self, blocks: Iterable[ScoreBlock | Gap]) -> Iterator[ScoreBlock]:
        """What the search is to read. Silence alone gives it nothing, or a grammar would force words onto that."""
        for block in blocks:
            if block is PHRASE_START:
                if has_sentences(self._graph):
                    yield SentenceStart(np.zeros((0, self._graph.num_columns), np.float32))
                continue
            if isinstance(block, Gap):
                self._add(block.frames)
            if self._due and (self._searched or not isinstance(block, Gap)):
                frames, self._searched, self._due = self._due, self._searched + self._due, 0
                yield np.tile(self._pause, (frames, 1)), 0
            if not isinstance(block, Gap):
                self._searched += len(block[0])
                yield block

    def _add(self, frames: int) -> None:
        now = self._searched + self.skipped
        if not self._gaps or self._gaps[-1].end < now:
            self._gaps.append(_Stretch(now, now, self._searched + self._pause_frames // 2, self.skipped))
        gap = self._gaps[-1]
        read = int(np.clip(self._pause_frames - (gap.end - gap.start), 0, frames))
        gap.end, gap.skipped, self._due = gap.end + frames, gap.skipped + frames - read, self._due + read

    def true_frames(self, frames: np.ndarray) -> np.ndarray:
        """The recording's frames for the search's."""
        cuts, skipped = [gap.cut for gap in self._gaps], np.array([0, *(gap.skipped for gap in self._gaps)], np.int32)
        return np.asarray(frames + skipped[np.searchsorted(cuts, frames)])

    def true_span(self, start: float, end: float) -> tuple[float, float]:
        """The recording's seconds for the search's. Frames that were skipped just at its edges stay outside."""
        times = []
        for seconds, bisect in ((start, bisect_right), (end, bisect_left)):
            # Words that a transducer writes in one frame are aligned with parts of it.
            frame = round(seconds / self._graph.frame_shift, 2)
            before = bisect(self._gaps, frame, key=lambda gap: gap.cut)
            times.append(self._seconds(frame + self._gaps[before - 1].skipped) if before else seconds)
        return min(times), times[1]

    def stretched(self, word: Word) -> Word:
        start, end = self.true_span(word.start, word.end)
        return replace(word, start=start, end=end)

    def outside_gaps(self, word: Word) -> Word:
        """Of a word with the recording's times, the longest part that has no long gap."""
        shift = self._graph.frame_shift
        start, end = round(word.start / shift, 2), round(word.end / shift, 2)
        first = bisect_right(self._gaps, start, key=lambda gap: gap.end)
        inside = self._gaps[first : bisect_left(self._gaps, end, key=lambda gap: gap.start)]
        if not (long := [gap for gap in inside if gap.end - gap.start >= int(LONG_GAP_SECONDS / shift)]):
            return word
        starts, ends = [min(start, long[0].start), *(gap.end for gap in long)], [*(gap.start for gap in long), end]
        start, end = max(zip(starts, ends, strict=True), key=lambda part: part[1] - part[0])
        return replace(word, start=self._seconds(start), end=self._seconds(end))

    def placed(self, words: Iterable[Word]) -> list[Word]:
        """A search's words, where they are in the recording."""
        return [self.outside_gaps(self.stretched(word)) for word in words] if self._gaps else list(words)

    def _seconds(self, frame: float) -> float:
        return round(frame * self._graph.frame_shift, 4)
