"""One pass of a search over frames: it has them scored, and counts the effort."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from lvwfst.acoustic.hmm.pdf_mixtures import DeferredPdfs
from lvwfst.acoustic.model import ScoreBlock, computed
from lvwfst.base.problems import Error
from lvwfst.base.progress import Check
from lvwfst.graph.checks import damage_errors
from lvwfst.graph.data import GraphData
from lvwfst.search.frame._loop import Search
from lvwfst.search.options import Options

# A sentence's end is mostly lost just before the end of the speech, so a retry first widens only that much.
_LAST_SECONDS = 1.0
# Beyond this many bytes of scores, an utterance is not held for a retry. Frames that wait to be scored take few.
_MOST_HELD_BYTES = 1 << 26


class BestPath(NamedTuple):
    records: np.ndarray  # As `Search.finish` gives them
    cost: float
    complete: bool
    frames: int


def frames_of(blocks: Iterable[ScoreBlock], first: int, end: int) -> Iterator[ScoreBlock]:
    """The frames from `first` to before `end`, counted from the first block's start."""
    for scores, count in blocks:
        if first < len(scores) and end > 0:
            part = scores[max(first, 0) : end]
            yield part, count * len(part) // len(scores)
        first, end = first - len(scores), end - len(scores)


class SearchPass:
    def __init__(self, graph: GraphData, options: Options, search: Search, name: str, **records: bool) -> None:
        """`records` are the keywords of `Search.start`."""
        self._graph, self._options, self.search, self._name = graph, options, search, name
        self._records = records
        self.timing = {"scoring": 0.0, "search": 0.0}
        self._counts = Counter[str]()  # Of the scores, and of any other passes
        self.kept: list[np.ndarray] = []  # The scores, for a lattice that gets transition ids
        self.rival: SearchPass | None = None  # It is given each frame too, once.
        self._start_search()

    def _start_search(self) -> None:
        with damage_errors(self._graph.name):
            self.search.start(**self._records)

    def read(self, blocks: Iterable[ScoreBlock], check: Check | None = None) -> None:
        since = time.thread_time()
        keeps_scores = self._options.needs_lattice and self.search.tables_used.notes_hmms
        for block in blocks:
            # Aligning a lattice needs the scores after the search is done with them.
            on_demand = block[0] if isinstance(block[0], DeferredPdfs) and not keeps_scores else None
            scores, count = computed(block) if on_demand is None else (on_demand, 0)
            scored = time.thread_time()
            if check:
                check()
            self.advance(scores, check)
            if self.rival:
                self.rival.advance(scores, check)
            self._counts["scores"] += scores.size
            self._counts["scores_computed"] += count
            if keeps_scores:
                # A caller may fill the same array with its next chunk.
                self.kept.append(np.array(scores))
            self.timing["scoring"] += scored - since
            since = time.thread_time()
            self.timing["search"] += since - scored

    def _with_one_blank(self, scores: np.ndarray) -> np.ndarray:
        if (second := self._graph.manifest.recipe.second_blank) is None:
            return scores
        assert self._graph.column_tokens
        blank = self._graph.column_tokens.blank
        scores = scores.copy()
        scores[:, blank] = np.maximum(scores[:, blank], scores[:, second])
        scores[:, second] = -np.inf
        return scores

    def advance(self, scores: np.ndarray | DeferredPdfs, check: Check | None) -> None:
        """Only the search. Scoring and its effort are left to the pass that reads the frames."""
        with damage_errors(self._graph.name):
            if isinstance(scores, DeferredPdfs):
                self.search.read_on_demand(scores, check)
                return
            bad_frame = self.search.read(self._with_one_blank(scores), check)
        if bad_frame >= 0:
            raise Error(
                f"{self._name}: frame {bad_frame} holds NaN, an infinite score or no finite one. "
                "Check the model that made the scores."
            )

    def finish(self) -> BestPath:
        since = time.thread_time()
        with damage_errors(self._graph.name):
            path = BestPath(*self.search.finish())
        self.timing["search"] += time.thread_time() - since
        return path

    def read_whole(self, blocks: Iterable[ScoreBlock], check: Check | None) -> BestPath:
        """If no sentence is complete at the end, it searches again with the retry beam."""
        held: list[ScoreBlock] = []
        self.read(_held_in(held, blocks) if self._options.retry_beam > self._options.beam else blocks, check)
        path, last = self.finish(), round(_LAST_SECONDS / self._graph.frame_shift)
        for narrow_frames in (path.frames - last, 0) if path.frames > last else (0,):
            if path.complete or not held:
                break
            self._start_again()
            self.read(frames_of(held, 0, narrow_frames), check)
            self.search.widen(self._options.retry_beam)
            self.read(frames_of(held, narrow_frames, path.frames), check)
            path = self.finish()
        return path

    def _start_again(self) -> None:
        self._counts, self.kept = self.counts(), []
        self.rival = None
        self._start_search()

    def counts(self) -> Counter[str]:
        return _joined(self._counts, self.search.counts())

    def add_effort(self, other: "SearchPass") -> None:
        self._counts = _joined(self._counts, other.counts())
        for name, seconds in other.timing.items():
            self.timing[name] += seconds


def _joined(one: Counter[str], other: dict[str, int]) -> Counter[str]:
    both = Counter(other)
    for name, count in one.items():
        both[name] = max(both[name], count) if name == "peak_hmms" else both[name] + count
    return both


def _held_in(held: list[ScoreBlock], blocks: Iterable[ScoreBlock]) -> Iterator[ScoreBlock]:
    """`held` is left empty if they are too large."""
    size = 0
    for block in blocks:
        size += block[0].nbytes
        held.append(block)
        if size > _MOST_HELD_BYTES:
            held.clear()
        yield block
