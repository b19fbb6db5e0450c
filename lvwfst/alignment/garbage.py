"""A model of any speech, for the text to compete with.

It is the best path through a loop of all phones, with penalties. That is searched once, and what each frame
adds to its cost becomes one more column of scores. Garbage is then one HMM of one state, which is cheap enough to
stand between all the words of a text.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from lvwfst.acoustic.hmm.units import PAUSE, Hmms, Units
from lvwfst.alignment.paths import MARK_BITS, network_of, noting_costs
from lvwfst.alignment.penalties import PHONE_PENALTIES, TOKEN_PENALTIES
from lvwfst.formats.fst.arrays import EPSILON, FstParts
from lvwfst.graph.data import GraphData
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


class PhoneLoop:
    """Each state of a phone scores as the best that it has in any context.

    Not every model has plain phones, and they fall behind its triphones by more in some models than in others.
    """

    def __init__(self, graph: GraphData, options: Options) -> None:
        self.cost_unit = options.acoustic_scale / graph.manifest.defaults["acoustic_scale"]
        self.penalties = PHONE_PENALTIES.times(self.cost_unit)
        hmms = graph.units.hmms
        phones, examples, phone_of_hmm = np.unique(hmms.phones, return_index=True, return_inverse=True)
        # A cell is a state of a phone. Cell c has the columns from `_firsts[c]` on.
        cells = np.arange(len(phones) * hmms.columns.shape[1], dtype=np.int32).reshape(len(phones), -1)
        pairs = np.unique(cells[phone_of_hmm].astype(np.int64) * hmms.num_columns + hmms.columns)
        cell_of_pair, self._columns = np.divmod(pairs, hmms.num_columns)
        self._firsts = np.searchsorted(cell_of_pair, cells.ravel())
        self._is_pause = np.isin(phones, graph.units.filler_phones)

        numbers = np.arange(len(phones), dtype=np.int32)
        marks = np.full(len(phones), PAUSE, np.uint8)
        own = Hmms(cells, hmms.topologies[examples], hmms.transitions, marks, numbers, cells, cells.size)
        self._tables = search_tables(graph, replace(own, has_graph_costs=hmms.has_graph_costs), options)
        parts = FstParts(1)
        parts.add(0, 1 + numbers, EPSILON, self.penalties.garbage_phone, 0)
        parts.finals[0] = 0
        self._network = network_of(parts)
        self._options = noting_costs(options)

    def best_path(self, blocks: Iterable[np.ndarray]) -> GarbagePath:
        search = network_search(self._network, self._tables, self._options)
        search.start()
        is_still = [np.zeros(0, bool)]
        for scores in blocks:
            cells = np.maximum.reduceat(scores.take(self._columns, axis=1), self._firsts, axis=1)
            search.read(cells)
            is_still.append(np.r_[False, np.isclose(cells[1:], cells[:-1]).all(axis=1)][: len(cells)])
        records, cost, _, frames = search.finish()

        labels, ends = records[:-1].T
        lengths = np.diff(ends, prepend=0)
        still_frames = np.diff(np.cumsum(np.concatenate(is_still))[ends - 1], prepend=0)
        is_speech = ~self._is_pause[(-labels >> MARK_BITS) - 1]
        is_speech &= (lengths <= LONGEST_PHONE_FRAMES) & (still_frames <= MOST_STILL_FRAMES)
        # The offset at a time is the best cost one frame earlier.
        costs = np.r_[0, search.kept_paths()[2][2 : frames + 1], cost][: frames + 1]
        speech_frames = np.cumsum(np.repeat(is_speech, lengths))
        costs[1 : 1 + len(speech_frames)] += self.penalties.garbage_frame * speech_frames
        return GarbagePath(costs, np.column_stack([ends - lengths, ends])[is_speech])


class TokenLoop:
    """With a blank, tokens have no order to keep. So each frame takes its best, and needs no search."""

    def __init__(self, graph: GraphData, options: Options) -> None:
        self.cost_unit = options.acoustic_scale
        self.penalties = TOKEN_PENALTIES.times(self.cost_unit)
        blanks = [graph.units.hmms.blank, graph.manifest.recipe.second_blank]
        self._pauses = [*(column for column in blanks if column is not None), *graph.units.filler_phones]

    def best_path(self, blocks: Iterable[np.ndarray]) -> GarbagePath:
        costs = [np.zeros(1)]
        is_speech = [np.zeros(0, bool)]
        for scores in blocks:
            best = scores.max(axis=1).astype(float)
            pause = scores[:, self._pauses].max(axis=1).astype(float)
            costs.append(np.minimum(self.penalties.garbage_frame - self.cost_unit * best, -self.cost_unit * pause))
            is_speech.append(best > pause)
        frames = np.flatnonzero(np.concatenate(is_speech))
        return GarbagePath(np.cumsum(np.concatenate(costs)), np.column_stack([frames, frames + 1]))


def garbage_loop(graph: GraphData, options: Options) -> PhoneLoop | TokenLoop:
    """Threads may share one."""
    return (TokenLoop if graph.units.hmms.has_blank else PhoneLoop)(graph, options)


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
