"""Runs the two passes as one search."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from lvwfst.acoustic.hmm.units import ALONE, BEGINS, BETWEEN, ENDS, INSIDE, PAUSE, Units
from lvwfst.base.indexing import ranges, ranks_among_equals
from lvwfst.base.problems import Error
from lvwfst.graph.data import GraphData
from lvwfst.graph.parts import LexiconArrays
from lvwfst.lm.model import NgramModel
from lvwfst.search.frame._loop import Search
from lvwfst.search.frame._words import WordReader
from lvwfst.search.frame.tables import search_tables
from lvwfst.search.options import Options
from lvwfst.search.tree.space import tree_space
from lvwfst.search.two_pass._passes import BackwardSearch, FastMatch
from lvwfst.search.two_pass.composites import fast_match_space
from lvwfst.search.two_pass.reversed_lm import reversed_model

SAVED_WORDS = 100
# All of an utterance's scores are held for the second pass.
MAX_SCORE_BYTES = 2 << 30
# The second pass has few words to search, and so can afford a wider beam.
SECOND_BEAM = 1.3


def reversed_units(units: Units) -> Units:
    """Read backward, a word ends where it began, so each HMM gets a second label that marks an end."""
    hmms, count = units.hmms, len(units.hmms)
    labels = units.labels[[INSIDE, ENDS, BEGINS, ALONE, BETWEEN]].swapaxes(2, 3).copy()
    labels[[ENDS, ALONE]] += count
    states = np.arange(hmms.columns.shape[1])
    transitions = hmms.transitions.copy()
    for step in (0, 1):
        transitions[:, states, states + step] = hmms.transitions[:, states, states + step][:, ::-1]
    backward = replace(
        hmms,
        columns=np.tile(hmms.columns[:, ::-1], (2, 1)),
        topologies=np.tile(hmms.topologies, 2),
        transitions=transitions,
        marks=np.r_[hmms.marks & PAUSE, np.full(count, ENDS, np.uint8)],
        phones=np.tile(hmms.phones, 2),
        phone_columns=hmms.phone_columns[:, ::-1].copy(),
    )
    return replace(units, hmms=backward, labels=labels)


def reversed_lexicon(lexicon: LexiconArrays) -> LexiconArrays:
    places, owners = ranges(lexicon.offsets[:-1], np.diff(lexicon.offsets))
    return replace(lexicon, phones=lexicon.phones[lexicon.offsets[owners] + lexicon.offsets[owners + 1] - 1 - places])


class TwoPassSearch(Search):
    def __init__(self, graph: GraphData, first: FastMatch, second: BackwardSearch) -> None:
        self._graph, self._first, self._second = graph, first, second
        self._blocks: list[np.ndarray] = []
        self._check: Callable[[], None] | None = None

    def start(self, logs_effort: bool = False, notes_states: bool = False) -> None:
        self._blocks = []
        self._first.start(logs_effort)
        self._second.start(logs_effort)

    def widen(self, beam: float) -> None:
        self._first.widen(beam)
        self._second.widen(beam)

    def read(self, scores: np.ndarray, check: Callable[[], None] | None = None) -> int:
        self._blocks.append(scores)
        self._check = check
        if sum(block.nbytes for block in self._blocks) > MAX_SCORE_BYTES:
            raise Error("The two-pass search keeps an utterance's scores, and these exceed 2 GB. Cut the recording up.")
        return self._first.read(scores, check)

    def finish(self) -> tuple[np.ndarray, float, bool, int]:
        self._first.finish()
        while self._blocks:
            self._second.read(self._blocks.pop()[::-1].copy(), self._check)
        records, cost, complete, frames = self._second.finish()
        # With frames as the unit of time, the words give back the marks to turn around.
        reader = WordReader(self._graph.words, 1)
        reader.read(records)
        labels = records[records[:, 0] > 0, 0]
        forward = [
            record
            for label, word in reversed(list(zip(labels, reader.words, strict=False)))
            for record in ((-PAUSE, frames - word.end), (label, 0), (-ENDS, frames - word.start))
        ]
        return np.array(forward, np.int32).reshape(-1, 2), cost, complete, frames

    def counts(self) -> dict[str, int]:
        first, second = self._first.counts(), self._second.counts()
        larger = {name: max(first[name], second[name]) for name in ("frames_searched", "peak_hmms")}
        return {name: first[name] + second[name] for name in first} | larger

    def details(self) -> dict[str, Any]:
        first, second = self._first.details(), self._second.details()
        frames, backward = first["frames"], second.pop("frames")[::-1][-len(first["frames"]) :]
        frames[len(frames) - len(backward) :, 1:] += backward[:, 1:]
        # The passes read the same scores, mostly in the same columns.
        frames[len(frames) - len(backward) :, -1] -= backward[:, -1]
        return first | {name: first[name] + value for name, value in second.items()}


def two_pass_maker(graph: GraphData, options: Options) -> Callable[[], Search]:
    units, lexicon, lm = graph.units, graph.lexicon, graph.language.model
    assert isinstance(lm, NgramModel)
    space, tables, composites = fast_match_space(units, lexicon, lm, search_tables(graph, units.hmms, options))
    backward_units, backward_lexicon = reversed_units(units), reversed_lexicon(lexicon)
    backward = tree_space(
        backward_units, backward_lexicon, reversed_model(lm), len(lm.vocabulary), "unigram", flat=True
    )
    backward_tables = search_tables(graph, backward_units.hmms, options)
    wider = replace(
        options,
        **{name: getattr(options, name) * SECOND_BEAM for name in ("beam", "phone_beam", "word_beam", "entry_beam")},
    )
    # A node's arcs of each kind are in the order of their spellings.
    first_nodes = backward.look_ahead.node_of[backward.lexical.tree.paths[lexicon.offsets[:-1]]]
    openings = np.stack([first_nodes, ranks_among_equals(first_nodes), np.diff(lexicon.offsets) > 1]).astype(np.int32)

    def make() -> Search:
        first = FastMatch(space, composites, tables, options, SAVED_WORDS if options.max_active else len(first_nodes))
        return TwoPassSearch(graph, first, BackwardSearch(backward, openings, first, backward_tables, wider))

    return make
