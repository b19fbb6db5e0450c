"""A model of any speech, for the text to compete with.

It is the best path through a loop of all phones, with penalties. That is searched once, and what each frame
adds to its cost becomes one more column of scores. Garbage is then one HMM of one state, which is cheap enough to
stand between all the words of a text.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from lvwfst.acoustic.hmm.units import PAUSE, Hmms, Units
from lvwfst.alignment.paths import MARK_BITS, network_of, noting_costs
from lvwfst.alignment.penalties import Penalties
from lvwfst.formats.fst.arrays import EPSILON, FstParts
from lvwfst.graph.data import GraphData
from lvwfst.search.frame._loop import Search
from lvwfst.search.frame.tables import search_tables
from lvwfst.search.options import Options
from lvwfst.search.static.driver import network_search

# Some phone may fit hum or a steady tone better than the model's own silence does. It is then too long for speech,
# or has several frames whose scores are those of the frame before.
LONGEST_PHONE_FRAMES, MOST_STILL_FRAMES = 100, 3


@dataclass(frozen=True)
class GarbagePath:
    costs: np.ndarray  # float [frames + 1]: up to each time
    speech: np.ndarray  # int [phones, 2]: the first frame and the end of each phone or token that is no pause

    @property
    def frames(self) -> int:
        return len(self.costs) - 1


class GarbageSearch(Protocol):
    def read(self, scores: np.ndarray) -> None: ...

    def finish(self) -> GarbagePath: ...


class PhoneLoop:
    """Each state of a phone scores as the best that it has in any context.

    Not every model has plain phones, and they fall behind its triphones by more in some models than in others.
    """

    def __init__(self, graph: GraphData, options: Options, penalties: Penalties) -> None:
        units, hmms = graph.units, graph.units.hmms
        phones, examples, phone_of_hmm = np.unique(hmms.phones, return_index=True, return_inverse=True)
        # A cell is a state of a phone. Cell c has the columns from `_firsts[c]` on.
        cells = np.arange(len(phones) * hmms.columns.shape[1], dtype=np.int32).reshape(len(phones), -1)
        pairs = np.unique(cells[phone_of_hmm].astype(np.int64) * hmms.num_columns + hmms.columns)
        cell_of_pair, self._columns = np.divmod(pairs, hmms.num_columns)
        self._firsts = np.searchsorted(cell_of_pair, cells.ravel())
        self._is_pause = np.isin(phones, units.filler_phones)

        numbers, marks = np.arange(len(phones), dtype=np.int32), np.full(len(phones), PAUSE, np.uint8)
        own = Hmms(cells, hmms.topologies[examples], hmms.transitions, marks, numbers, cells, cells.size)
        self._tables = search_tables(graph, replace(own, has_graph_costs=hmms.has_graph_costs), options)
        parts = FstParts(1)
        parts.add(0, 1 + numbers, EPSILON, penalties.garbage_phone, 0)
        parts.finals[0] = 0
        self._network, self._options = network_of(parts), noting_costs(options)
        self.frame_penalty = penalties.garbage_frame

    def start(self) -> GarbageSearch:
        return _PhoneLoopSearch(self, network_search(self._network, self._tables, self._options))

    def cell_scores(self, scores: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(scores.take(self._columns, axis=1), self._firsts, axis=1)

    def is_pause(self, labels: np.ndarray) -> np.ndarray:
        return self._is_pause[labels - 1]


class _PhoneLoopSearch:
    def __init__(self, loop: PhoneLoop, search: Search) -> None:
        self._loop, self._search = loop, search
        self._is_still = [np.zeros(0, bool)]
        search.start()

    def read(self, scores: np.ndarray) -> None:
        cells = self._loop.cell_scores(scores)
        self._search.read(cells)
        self._is_still.append(np.r_[False, np.isclose(cells[1:], cells[:-1]).all(axis=1)][: len(cells)])

    def finish(self) -> GarbagePath:
        records, cost, _, frames = self._search.finish()
        labels, ends = records[:-1].T
        spans = np.column_stack([np.r_[0, ends][:-1], ends])
        # The offset at a time is the best cost one frame earlier.
        costs = np.r_[0, self._search.kept_paths()[2][2 : frames + 1], cost][: frames + 1]
        lengths, still = (
            np.diff(ends, prepend=0),
            np.diff(np.cumsum(np.concatenate(self._is_still))[ends - 1], prepend=0),
        )
        is_speech = ~self._loop.is_pause(-labels >> MARK_BITS)
        is_speech &= (lengths <= LONGEST_PHONE_FRAMES) & (still <= MOST_STILL_FRAMES)
        speech_frames = np.cumsum(np.repeat(is_speech, lengths))
        costs[1 : 1 + len(speech_frames)] += self._loop.frame_penalty * speech_frames
        return GarbagePath(costs, spans[is_speech])


class TokenLoop:
    """CTC's tokens have no order to keep, so each frame takes its best, and needs no search."""

    def __init__(self, graph: GraphData, options: Options, penalties: Penalties) -> None:
        blanks = [graph.units.hmms.blank, graph.manifest.recipe.second_blank]
        self.pauses = [*(column for column in blanks if column is not None), *graph.units.filler_phones]
        self.scale, self.penalty = options.acoustic_scale, penalties.garbage_frame

    def start(self) -> GarbageSearch:
        return _TokenLoopSearch(self)


class _TokenLoopSearch:
    def __init__(self, loop: TokenLoop) -> None:
        self._loop, self._costs, self._is_speech = loop, [np.zeros(1)], [np.zeros(0, bool)]

    def read(self, scores: np.ndarray) -> None:
        loop = self._loop
        best, pause = scores.max(axis=1).astype(float), scores[:, loop.pauses].max(axis=1).astype(float)
        self._costs.append(np.minimum(loop.penalty - loop.scale * best, -loop.scale * pause))
        self._is_speech.append(best > pause)

    def finish(self) -> GarbagePath:
        frames = np.flatnonzero(np.concatenate(self._is_speech))
        return GarbagePath(np.cumsum(np.concatenate(self._costs)), np.column_stack([frames, frames + 1]))


def with_garbage_hmm(units: Units) -> Hmms:
    """The model's HMMs, and then one that stays in its first state for free, and reads one more column."""
    hmms = units.hmms
    transitions = np.full_like(hmms.transitions[:1], np.inf)
    transitions[0, 0, [0, -1]] = 0
    return replace(
        hmms,
        columns=np.pad(hmms.columns, ((0, 1), (0, 0)), constant_values=hmms.num_columns),
        topologies=np.pad(hmms.topologies, (0, 1), constant_values=len(hmms.transitions)),
        transitions=np.concatenate([hmms.transitions, transitions]),
        marks=np.pad(hmms.marks, (0, 1), constant_values=PAUSE),
        phones=np.pad(hmms.phones, (0, 1), constant_values=units.silence),
        num_columns=hmms.num_columns + 1,
    )
