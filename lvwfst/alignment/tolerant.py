"""Aligns words that may not all be spoken with speech that may not all be written.

The first pass over the scores finds what garbage costs in each frame and, for a long text, anchors. The second
searches each window between anchors.
"""

import math
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from lvwfst.alignment.anchors import Anchor, find_anchors, text_lm
from lvwfst.alignment.garbage import GarbagePath, garbage_loop, with_garbage_hmm
from lvwfst.alignment.network import REACH, WindowNetwork, beam_for, tolerant_network
from lvwfst.alignment.paths import (
    Segments,
    SentencePath,
    compiled,
    cutter_for,
    noting_costs,
    read_segments,
    sentence_fst,
    tables_with_every_mark,
    with_free_labels,
)
from lvwfst.alignment.penalties import OPEN_PLACE_SHARE
from lvwfst.alignment.scores import Scores
from lvwfst.alignment.sentence import Sentence
from lvwfst.alignment.windows import Window, windows_between
from lvwfst.biasing.pronouncer import WordEntry
from lvwfst.decoding.recognizer import Recognizer
from lvwfst.decoding.utterance import Utterance
from lvwfst.graph.parts import Network
from lvwfst.search.frame.tables import search_tables
from lvwfst.search.options import Options
from lvwfst.search.static.driver import network_search

# Garbage with fewer phones than this is a click or the like.
LEAST_PHONES = 2
# A CTC graph's own weights suit its LM, and the search for anchors has the text's.
_CTC_ANCHOR_SCALE = 2.5


class _Running(NamedTuple):
    window: Window
    network: WindowNetwork
    utterance: Utterance


class TolerantSearch:
    """Finds a sentence's best path, which may skip words and speech. Threads may share one."""

    def __init__(self, recognizer: Recognizer) -> None:
        self._graph = graph = recognizer.graph
        own = recognizer.options
        self._exact = Options(acoustic_scale=own.acoustic_scale, simd=own.simd)
        if graph.hmms.has_blank:
            own = replace(own, acoustic_scale=_CTC_ANCHOR_SCALE, blank_penalty=0)
        # What suits a small graph would force anchors onto speech that the text lacks.
        self._pruned = replace(own, min_active=0)
        self._plain_tables = search_tables(graph, graph.units.hmms, own)
        self._cutter = cutter_for(graph)
        self._hmms = with_garbage_hmm(graph.units)
        self._tables = tables_with_every_mark(graph, self._hmms, self._exact)
        self._loop = garbage_loop(graph, self._exact)
        self._penalties = self._loop.penalties

    def search(self, sentence: Sentence, scores: Scores, open_places: Collection[int] = ()) -> SentencePath:
        """At the `open_places` the text has a word that cannot be pronounced, so garbage is expected there."""
        garbage, anchors = self._first_pass(sentence.entries[: sentence.size], scores)
        garbage_costs = np.full(sentence.size + 1, self._penalties.garbage, float)
        garbage_costs[list(open_places)] *= OPEN_PLACE_SHARE
        windows = windows_between(anchors, sentence, garbage.frames)
        parts = list(self._second_pass(windows, sentence, garbage_costs, garbage, scores))
        segments = Segments.joined([part for part, _ in parts])
        # Where two windows disagree about their anchor, the later one wins.
        times = np.minimum.accumulate(np.column_stack([segments.starts, segments.ends]).ravel()[::-1])[::-1]
        segments = replace(segments, starts=times[::2], ends=times[1::2])
        is_garbage = segments.hmms == len(self._hmms) - 1
        skipped = list(_skipped_speech(segments[is_garbage], garbage.speech))
        cost = sum(cost for _, cost in parts)
        said = segments[~is_garbage]
        return SentencePath(said, garbage.frames, cost, self._loop.cost_unit, is_garbage.any(), skipped)

    def _first_pass(self, entries: Sequence[WordEntry], scores: Scores) -> tuple[GarbagePath, list[Anchor]]:
        """A short text needs no anchors. The search for them then has no words, and only checks the scores."""
        numbers: dict[tuple[tuple[int, ...], ...], int] = {}  # Homophones are one word.
        words = np.array([numbers.setdefault(tuple(entry.variants), len(numbers)) for entry in entries], np.int32)
        needs_anchors = len(entries) > REACH
        if needs_anchors:
            distinct = [entries[at] for at in np.unique(words, return_index=True)[1]]
            fst = compiled(self._cutter, distinct, text_lm(words))
        else:
            fst = sentence_fst(self._cutter, [])
        search = network_search(Network.of(fst), with_free_labels(self._plain_tables, len(numbers)), self._pruned)
        utterance = Utterance(self._graph, self._pruned, search, scores.name)

        def searched_blocks() -> Iterator[np.ndarray]:
            for block in scores:
                utterance.read([(block, 0)], scores.check)
                yield block

        garbage = self._loop.best_path(searched_blocks())
        return garbage, find_anchors(search.finish()[0], words) if needs_anchors else []

    def _second_pass(
        self,
        windows: Sequence[Window],
        sentence: Sentence,
        garbage_costs: np.ndarray,
        garbage: GarbagePath,
        scores: Scores,
    ) -> Iterator[tuple[Segments, float]]:
        """Yields what each window keeps of its path, and the cost of that."""
        garbage_scores = (-np.diff(garbage.costs) / self._exact.acoustic_scale).astype(np.float32)
        waiting, running, time = deque(windows), list[_Running](), 0

        def starting_before(end: float) -> Iterator[_Running]:
            """One at a time, as a block may span many windows."""
            while waiting and waiting[0].start < end:
                yield self._start(waiting.popleft(), sentence, garbage_costs, scores.name)

        for block in scores:
            end, unfinished = time + len(block), []
            block = np.column_stack([block, garbage_scores[time:end]])
            for one in chain(running, starting_before(end)):
                window, _, utterance = one
                utterance.read([(block[max(window.start - time, 0) : window.end - time], 0)], scores.check)
                if window.end <= end:
                    yield self._finish(one, garbage)
                else:
                    unfinished.append(one)
            running, time = unfinished, end
        # Speech of no length has no blocks.
        yield from (self._finish(one, garbage) for one in starting_before(math.inf))

    def _start(self, window: Window, sentence: Sentence, garbage_costs: np.ndarray, name: str) -> _Running:
        own_costs = garbage_costs[window.places.start : window.places.stop + 1]
        built = tolerant_network(sentence, window.places, self._cutter, self._penalties, own_costs)
        options = replace(noting_costs(self._exact), beam=beam_for(len(window.places), self._penalties))
        search = network_search(built.network, with_free_labels(self._tables, len(built.places)), options)
        return _Running(window, built, Utterance(self._graph, options, search, name))

    def _finish(self, running: _Running, garbage: GarbagePath) -> tuple[Segments, float]:
        window, built, utterance = running
        _, cost, _, _ = utterance.search.finish()
        found = read_segments(utterance.search, self._hmms.marks, cost, garbage.costs[window.start :])
        due = built.due[found.places]
        found = replace(
            found, starts=window.start + found.starts, ends=window.start + found.ends, places=built.places[found.places]
        )
        is_kept = (window.kept.start <= due) & (due < window.kept.stop)
        # Beside a false anchor, whose words are skipped, garbage may stand at any of their places.
        is_unshared = (found.ends > window.unshared.start) & (found.starts < window.unshared.stop)
        is_kept |= is_unshared & (found.hmms == len(self._hmms) - 1)
        return found[is_kept], cost - float(found.costs[~is_kept].sum())


def _skipped_speech(garbage: Segments, phones: np.ndarray) -> Iterator[np.ndarray]:
    """Each stretch of garbage, less the pauses at its ends. `phones` are those of the `GarbagePath`."""
    bounds = np.column_stack([garbage.starts, garbage.ends])
    for (first, end), own in zip(np.searchsorted(phones.mean(axis=1), bounds), bounds, strict=True):
        if end - first >= LEAST_PHONES:
            yield np.clip([phones[first, 0], phones[end - 1, 1]], *own)
