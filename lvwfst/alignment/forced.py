"""Forced alignment: the search, held to one sentence."""

import math
from dataclasses import replace

from lvwfst.alignment.paths import (
    SentencePath,
    branching_fst,
    cutter_for,
    read_forced,
    tables_with_every_mark,
    with_free_labels,
)
from lvwfst.alignment.sentence import Sentence
from lvwfst.base.problems import Error
from lvwfst.base.progress import Check
from lvwfst.decoding.recognizer import Recognizer, ScoreBlocks
from lvwfst.decoding.utterance import Utterance
from lvwfst.graph.parts import Network
from lvwfst.search.options import Options
from lvwfst.search.static.driver import network_search

# Up to this many words the search is exact. Beyond it, time would grow with the square of the length.
MOST_EXACT_WORDS = 300
LONG_BEAM = 300.0


class ForcedSearch:
    """Finds a sentence's best path, with the recognizer's units, fillers and scale. Threads may share one."""

    def __init__(self, recognizer: Recognizer, penalizes_blanks: bool = True) -> None:
        """With `penalizes_blanks`, its costs compare with those of decoding."""
        self._graph = graph = recognizer.graph
        if not graph.is_compiled:
            raise Error(f"{graph.name}: an imported graph has no lexicon to align with. Compile one with lvwfst.")
        own = recognizer.options
        self._options = Options(
            acoustic_scale=own.acoustic_scale,
            word_penalty=own.word_penalty,
            blank_penalty=own.blank_penalty if penalizes_blanks else 0,
            simd=own.simd,
        )
        self._cutter = cutter_for(graph)
        self._tables = tables_with_every_mark(graph, graph.units.hmms, self._options)

    def search(self, sentence: Sentence, blocks: ScoreBlocks, name: str, check: Check | None = None) -> SentencePath:
        units = self._graph.units
        options = self._options if sentence.size <= MOST_EXACT_WORDS else replace(self._options, beam=LONG_BEAM)
        tables = with_free_labels(self._tables, len(sentence.entries))
        search = network_search(Network.of(branching_fst(self._cutter, sentence)), tables, options)
        Utterance(self._graph, options, search, name).read(blocks, check)
        records, cost, complete, frames = search.finish()
        if not complete or not math.isfinite(cost):
            raise Error(
                f"{name}: the text does not fit the speech, which is too short for its {sentence.size:,} words, "
                "or far from them. Check the text."
            )
        return SentencePath(read_forced(records, units.hmms.marks), frames, cost)
