"""Lets an n-gram LM start a new sentence at each pause of a long recording or a stream.

Its graph holds one sentence. Read as one, the words after a pause get the history of those before it, where their
speaker mostly began afresh. So each phrase has a search of its own, and their paths are laid end to end.
"""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, ExitStack
from itertools import groupby
from typing import NamedTuple

import numpy as np

from lvwfst.acoustic.hmm.units import ENDS
from lvwfst.acoustic.model import ScoreBlock
from lvwfst.graph.data import GraphData
from lvwfst.search.frame.passes import BestPath, SearchPass

_LABEL, _TIME = range(2)


class SentenceStart(NamedTuple):
    """A block of no frames, so a search that keeps to one sentence reads it as any other."""

    scores: np.ndarray
    computed: int = 0


def has_sentences(graph: GraphData) -> bool:
    """A grammar says itself what may follow a pause, as may a G of unknown kind. A slot's value may span one."""
    return graph.language.order > 0 and not graph.slot_names


def open_words(records: np.ndarray) -> int:
    """How many more words begin than end in these records of a path."""
    labels = records[:, _LABEL]
    return int(np.count_nonzero(labels > 0) - np.count_nonzero(-labels[labels < 0] & ENDS))


def closed(records: np.ndarray, count: int) -> np.ndarray:
    """The end of a path that stopped inside `count` words, with those ended, so that another path can follow."""
    ends = np.repeat(records[-1:], max(count, 0), axis=0)
    ends[:, _LABEL] = -ENDS
    return np.concatenate([records[:-1], ends, records[-1:]])


class StreamedSentences:
    """A stream's search. Times in its records count from the start of the stream.

    Args:
        first: Searches the first sentence, and gets the effort of all.
        later: Lends the pass for a later one. Without it there is only one.
    """

    def __init__(self, first: SearchPass, later: Callable[[], AbstractContextManager[SearchPass]] | None) -> None:
        self._first = self._current = first
        self._later = later
        self._loan = ExitStack()
        self._frames = 0  # Of the earlier sentences
        self._cost = 0.0
        self._unreported: list[np.ndarray] = []  # Their last records
        self._open_words = 0  # In the records that were reported

    def read(self, blocks: Iterable[ScoreBlock]) -> None:
        for is_start, run in groupby(blocks, lambda block: isinstance(block, SentenceStart)):
            if not is_start:
                self._current.read(run)
            elif self._later:
                path = self.finish()
                self._unreported = [closed(path.records, self._open_words + open_words(path.records))]
                self._cost = path.cost
                self._frames = path.frames
                self._current = self._loan.enter_context(self._later())

    def progress(self) -> tuple[np.ndarray, np.ndarray, int, bool]:
        """As `Search.progress`."""
        settled, rest, frame, pausing = self._current.search.progress()
        settled = self._take_unreported(settled)
        self._open_words += open_words(settled)
        return settled, self._shifted(rest), self._frames + frame, pausing

    def drop_laggards(self) -> None:
        self._current.search.drop_laggards()

    def finish(self) -> BestPath:
        """Its records are those that `progress` has not given as settled."""
        path = self._current.finish()
        if self._current is not self._first:
            self._first.add_effort(self._current)
            self._loan.close()
        records = self._take_unreported(path.records)
        return BestPath(records, self._cost + path.cost, path.complete, self._frames + path.frames)

    def _shifted(self, records: np.ndarray) -> np.ndarray:
        records[:, _TIME] += self._frames
        return records

    def _take_unreported(self, then: np.ndarray) -> np.ndarray:
        earlier, self._unreported = self._unreported, []
        return np.concatenate([*earlier, self._shifted(then)])
