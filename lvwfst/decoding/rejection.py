"""Tells speech that a grammar has from other speech and noise.

The grammar's search always finds its nearest sentence. A loop of all phones is searched beside it, and the sentence
stands if it costs at most an allowance more than the loop's best path. The two have a beam each: in one search the
loop, which leads wherever there is noise, would prune a sentence that fits the whole better.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lvwfst.base.word import Word
from lvwfst.base.writing import letter_count
from lvwfst.graph.data import GraphData
from lvwfst.graph.manifest import BY_STRETCH
from lvwfst.lm.model import UNKNOWN
from lvwfst.search.frame._loop import Search
from lvwfst.search.frame.timeline import Timeline
from lvwfst.search.options import Options

# Where a grammar loops, a pause of this many seconds ends a stretch, and each stretch is judged alone.
STRETCH_PAUSE = 1.0


class Stretch(NamedTuple):
    """Words that stand or fall together. Its times are the search's, in seconds, and reach into the pauses around."""

    words: Sequence[Word]
    start: float
    end: float
    unknown: Word | None = None  # What takes their place if they are rejected

    @property
    def shown(self) -> Sequence[Word]:
        return [self.unknown] if self.unknown else self.words


class _Path:
    """A search's best path from some time on. Times are in seconds, and a span is a row of a start and an end."""

    def __init__(self, search: Search, since: float, frame_shift: float) -> None:
        self._search = search
        self._frame_shift = frame_shift
        frames, ends_word, lags = search.marks_since(round(since / frame_shift))
        self._times = np.r_[0, frames] * frame_shift
        self._lags = np.r_[0, lags]
        self._spoken = np.r_[0, np.cumsum(np.diff(self._times) * ends_word)]  # The time in words up to each mark
        self._words = np.column_stack([self._times[:-1], self._times[1:]])[ends_word]

    def costs(self, spans: np.ndarray) -> np.ndarray:
        """The path's cost is known at its marks. Between them it gains on the best one evenly, and after them is it."""
        best = self._search.best_costs(np.round(spans.ravel() / self._frame_shift).astype(np.int32))
        return np.diff(best.reshape(-1, 2) + np.interp(spans, self._times, self._lags, right=0)).ravel()

    def spoken(self, spans: np.ndarray) -> np.ndarray:
        return np.diff(np.interp(spans, self._times, self._spoken)).ravel()

    def extent(self, start: float, end: float) -> np.ndarray:
        """The spans of its words between two times."""
        return self._words[(start <= self._words[:, 0]) & (self._words[:, 1] <= end)]


class Rejector:
    """Serves one utterance. Both searches must have read the same frames."""

    def __init__(self, graph: GraphData, options: Options, grammar: Search, loop: Search, timeline: Timeline) -> None:
        self._graph = graph
        self._options = options
        self._grammar = grammar
        self._loop = loop
        self._timeline = timeline
        self._by_stretch = graph.manifest.recipe.rejection == BY_STRETCH
        self.closed: list[Stretch] = []
        self._words_closed = 0

    def close(self, settled: Sequence[Word], next_start: float) -> list[Stretch]:
        """Judges for good the stretches that a pause has ended, and returns them.

        `settled` has all words so far that can no longer change, and the next starts no sooner than `next_start`.
        """
        words = settled[self._words_closed :]
        runs = self._runs(words)
        if runs and not self._is_pause(words[-1].end, next_start):
            runs.pop()
        return self._keep(self._judged(runs, next_start))

    def guess(self, settled: Sequence[Word], tentative: Sequence[Word], end: float) -> list[Word]:
        """What the words after the closed stretches would come to, going by the speech up to `end`."""
        runs = self._runs([*settled[self._words_closed :], *tentative])
        return [word for stretch in self._judged(runs, end) for word in stretch.shown]

    def finish(self, words: Sequence[Word], end: float, complete: bool) -> None:
        """Closes the last stretches. A path that stops inside a sentence is no sentence of the grammar."""
        self._keep(self._judged(self._runs(words[self._words_closed :]), end, complete))

    def _keep(self, stretches: list[Stretch]) -> list[Stretch]:
        self.closed += stretches
        self._words_closed += sum(len(stretch.words) for stretch in stretches)
        return stretches

    def _is_pause(self, start: float, end: float) -> bool:
        """Whether the time between two words parts two stretches."""
        true_start, true_end = self._timeline.true_span(start, end)
        return self._by_stretch and true_end - true_start >= STRETCH_PAUSE

    def _runs(self, words: Sequence[Word]) -> list[Sequence[Word]]:
        cuts = [at for at in range(1, len(words)) if self._is_pause(words[at - 1].end, words[at].start)]
        return [words[first:end] for first, end in pairwise([0, *cuts, len(words)]) if first < end]

    def _spans(self, runs: list[Sequence[Word]], end: float) -> np.ndarray:
        """float [runs, 2]: the start and end of the speech that counts for each. Other speech beside words must."""
        if not self._by_stretch:
            return np.array([[0, end]])
        spans = np.array([(run[0].start, run[-1].end) for run in runs])
        # A pause is short in the search's time where digital silence was cut out of it.
        edges = np.r_[self.closed[-1].end if self.closed else 0, (spans[:-1, 1] + spans[1:, 0]) / 2, end]
        return np.clip(spans + np.array([-0.5, 0.5]) * STRETCH_PAUSE, edges[:-1, None], edges[1:, None])

    def _judged(self, runs: list[Sequence[Word]], end: float, complete: bool = True) -> list[Stretch]:
        if not runs:
            return []
        spans, stretches = self._spans(runs, end), []
        grammar = _Path(self._grammar, spans[0, 0], self._graph.frame_shift)
        loop = _Path(self._loop, spans[0, 0], self._graph.frame_shift)
        for words, (start, stop) in zip(runs, spans.tolist(), strict=True):
            spoken = [word for word in words if not word.unknown]
            # The wildcard takes any speech and so tells nothing. It counts as a span from its end back to its start.
            parts = np.array([(start, stop), *((word.end, word.start) for word in words if word.unknown)])
            regret = grammar.costs(parts).sum() - loop.costs(parts).sum()
            # Words that were squeezed into a pause must not earn an allowance.
            seconds = min(grammar.spoken(parts).sum(), loop.spoken(parts).sum())
            is_cut_off = not complete and words is runs[-1]
            is_rejected = is_cut_off or (spoken and regret > self._allowance(spoken, seconds))
            unknown = self._unknown(words, loop.extent(start, stop)) if is_rejected else None
            stretches.append(Stretch(words, start, stop, unknown))
        return stretches

    def _allowance(self, words: Sequence[Word], seconds: float) -> float:
        letters = sum(letter_count(word.word) for word in words)
        penalties = self._options.unknown_penalty * letters + self._options.word_penalty * len(words)
        return self._graph.family.allowance.of(seconds, penalties, self._options.acoustic_scale)

    @staticmethod
    def _unknown(words: Sequence[Word], speech: np.ndarray) -> Word:
        """It has the times of the speech that the loop has found. Forced words may lie anywhere."""
        start, end = (speech[0, 0], speech[-1, 1]) if len(speech) else (words[0].start, words[-1].end)
        return Word(UNKNOWN, round(float(start), 4), round(float(end), 4), unknown=True)
