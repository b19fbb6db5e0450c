"""Searches a long recording on several threads, a section on each, and joins their paths.

A section's search starts blind, in mid-sentence, but within a few words its best path runs into the true one. The
search before it reads on until both have passed the same words at the same times, and stand in the same state of the
graph. So the joined path is a path of the graph, and nothing is lost at a cut:

    search 1   ... of the old house and
    search 2           gold house and then ...
                                     ^ joined

Sections lie at fixed frames from the start of their sentence, which `sentences.py` explains. Most sentences are one
section, and need no joining. So the result does not depend on the number of threads.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from lvwfst.acoustic.deferred import DeferredScores
from lvwfst.acoustic.model import ScoreBlock
from lvwfst.base.progress import Check
from lvwfst.search.frame._loop import STATE_RECORD
from lvwfst.search.frame.passes import BestPath, SearchPass, frames_of
from lvwfst.search.frame.sentences import SentenceStart, closed, open_words

SECTION_SECONDS, LEAST_SECTION_SECONDS = 60.0, 20.0
# How far a search reads on at a time. On dev, two paths had mostly met by then.
OVERLAP_SECONDS = 2.5
_LABEL, _TIME, _STATE = range(3)


class Threads(NamedTuple):
    pool: Executor
    size: int


@contextmanager
def section_threads(jobs: int) -> Iterator[Threads | None]:
    """No thread starts until there is one."""
    if jobs == 1:
        yield None
        return
    pool = ThreadPoolExecutor(jobs)
    try:
        yield Threads(pool, jobs)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@dataclass(frozen=True)
class Sectioning:
    """What sections need of a recognizer."""

    start: Callable[[], SearchPass]  # One that notes states
    release: Callable[[SearchPass], None]
    frame_shift: float
    words: int  # How many the paths must share. A search may remember that many beside its state.
    states: float  # Searches number the states below this alike.

    def frames(self, seconds: float) -> int:
        return max(round(seconds / self.frame_shift), 1)


class _Section(NamedTuple):
    start: int
    end: int  # With the overlap
    blocks: list[ScoreBlock]
    is_last: bool  # Of its sentence


def _sections(blocks: Iterator[ScoreBlock], sectioning: Sectioning) -> Iterator[_Section]:
    size, least, overlap = map(sectioning.frames, (SECTION_SECONDS, LEAST_SECTION_SECONDS, OVERLAP_SECONDS))
    start, held, frames = 0, list[ScoreBlock](), 0
    for block in blocks:
        if isinstance(block, SentenceStart):
            yield _Section(start, start + frames, held, True)
            start, held, frames = start + frames, [], 0
            continue
        held.append(block)
        frames += len(block[0])
        while frames >= size + least:
            yield _Section(start, start + size + overlap, list(frames_of(held, 0, size + overlap)), False)
            start, held, frames = start + size, list(frames_of(held, size, frames)), frames - size
    yield _Section(start, start + frames, held, True)


class _Track:
    """A search that began at some section, and the part of its best path that is settled."""

    def __init__(self, sectioning: Sectioning, section: _Section, check: Check) -> None:
        self.search_pass, self._start, self.end, self._check = sectioning.start(), section.start, section.end, check
        self.records = np.empty((0, 3), np.int32)  # Label, time in the recording, and for a state record its state
        self.costs = np.empty(0)  # For each state record, the path's cost up to there
        self.ending: BestPath | None = None
        if section.is_last:
            self.ending = self.search_pass.read_whole(section.blocks, check)
        else:
            self.search_pass.read(section.blocks, check)
        self._take_path()

    def read_on(self, section: _Section, frames: int) -> None:
        first, self.end = self.end, min(self.end + frames, section.end)
        self.search_pass.read(frames_of(section.blocks, first - section.start, self.end - section.start), self._check)
        if section.is_last and self.end == section.end:
            self.ending = self.search_pass.finish()
        self._take_path()

    def _take_path(self) -> None:
        records, costs = self.search_pass.search.path_with_states(self.ending is not None)
        records[:, _TIME] += self._start
        self.records, self.costs = np.concatenate([self.records, records]), np.concatenate([self.costs, costs])


def _meeting(before: _Track, after: _Track, first: int, sectioning: Sectioning) -> tuple[int, int] | None:
    """The first state record at which the two can be joined, from `first` on in the one before: its place in each."""
    is_state = (after.records[:, _LABEL] == STATE_RECORD) & (after.records[:, _STATE] < sectioning.states)
    places = {tuple(after.records[at]): at for at in np.flatnonzero(is_state & (after.records[:, _TIME] <= before.end))}
    earliest = after.records[:, _TIME].min(initial=before.end)
    for own in first + np.flatnonzero(before.records[first:, _TIME] >= earliest):
        if (other := places.get(tuple(before.records[own]))) is None:
            continue
        length = min(own, other) + 1
        mine, theirs = before.records[own::-1][:length], after.records[other::-1][:length]
        shared = np.logical_and.accumulate((mine == theirs).all(axis=1))
        if np.count_nonzero(mine[shared, _LABEL] > 0) >= sectioning.words:
            return int(own), int(other)
    return None


def _joined(
    leader: _Track, tracks: Iterator[tuple[_Section, _Track]], sectioning: Sectioning, total: SearchPass
) -> BestPath:
    """One sentence's path, from its first track and as many more as it has.

    Where two paths do not meet, as in music, the earlier search reads on through the whole section.
    """
    first, cost, parts = 0, 0.0, list[np.ndarray]()
    is_last = leader.ending is not None
    while not is_last:
        section, track = next(tracks)
        is_last = section.is_last
        while not (meeting := _meeting(leader, track, first, sectioning)) and leader.end < section.end:
            leader.read_on(section, sectioning.frames(OVERLAP_SECONDS))
        if meeting:
            parts.append(leader.records[first : meeting[0]])
            cost += leader.costs[meeting[0]] - track.costs[meeting[1]]
            leader, track, first = track, leader, meeting[1]
        total.add_effort(track.search_pass)
        sectioning.release(track.search_pass)
    assert leader.ending
    total.add_effort(leader.search_pass)
    sectioning.release(leader.search_pass)
    records = np.concatenate([*parts, leader.records[first:]])[:, : _TIME + 1]
    return BestPath(records, float(cost + leader.ending.cost), leader.ending.complete, leader.end)


def _end_to_end(sentences: list[BestPath]) -> BestPath:
    *earlier, last = sentences
    records = [closed(path.records, open_words(path.records)) for path in earlier]
    cost = sum(path.cost for path in sentences)
    return BestPath(np.concatenate([*records, last.records]), cost, last.complete, last.frames)


def _tracks(
    sections: Iterable[_Section], sectioning: Sectioning, threads: Threads | None, check: Check
) -> Iterator[tuple[_Section, _Track]]:
    waiting: deque[tuple[_Section, Callable[[], _Track]]] = deque()
    for section in sections:
        work = partial(_Track, sectioning, section, check)
        waiting.append((section, threads.pool.submit(copy_context().run, work).result if threads else work))
        if len(waiting) > (2 * threads.size if threads else 0):
            due, result = waiting.popleft()
            yield due, result()
    for due, result in waiting:
        yield due, result()


def _timed(blocks: Iterable[ScoreBlock], search_pass: SearchPass) -> Iterator[ScoreBlock]:
    """Computing the features counts as scoring."""
    since = time.thread_time()
    for block in blocks:
        search_pass.timing["scoring"] += time.thread_time() - since
        yield block
        since = time.thread_time()


def search_in_sections(
    search_pass: SearchPass,
    blocks: Iterable[ScoreBlock],
    sectioning: Sectioning,
    threads: Threads | None,
    check: Check | None,
) -> BestPath:
    """`search_pass` reads a recording that is short, or whose scores are too large to hold. It gets all the effort."""
    # A pause for digital silence may come first.
    blocks = iter(blocks)
    first_blocks = list(_timed(islice(blocks, 2), search_pass))
    if not any(isinstance(scores, DeferredScores) for scores, _ in first_blocks):
        return search_pass.read_whole(chain(first_blocks, blocks), check)
    sections, stopping = _sections(chain(first_blocks, _timed(blocks, search_pass)), sectioning), threading.Event()
    first_sections = list(islice(sections, 2))
    if len(first_sections) == 1:
        return search_pass.read_whole(first_sections[0].blocks, check)

    def check_or_stop() -> None:
        if stopping.is_set():
            raise CancelledError
        if check:
            check()

    try:
        tracks = _tracks(chain(first_sections, sections), sectioning, threads, check_or_stop)
        return _end_to_end([_joined(leader, tracks, sectioning, search_pass) for _, leader in tracks])
    finally:
        stopping.set()
