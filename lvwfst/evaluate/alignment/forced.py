"""Forced alignment: the search, held to one sentence."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from lvwfst.acoustic.units import BEGINS, ENDS, PAUSE
from lvwfst.evaluate.alignment.paths import MARK_BITS, sentence_fst, tables_with_every_mark
from lvwfst.evaluate.alignment.result import Alignment
from lvwfst.graph.parts import Network
from lvwfst.problems import Error, examples, option
from lvwfst.search.graph_lexicons import GraphLexicons
from lvwfst.search.lexicon_lookup import WordEntry, pronounce
from lvwfst.search.options import Options
from lvwfst.search.recognizer import Recognizer, ScoreBlocks
from lvwfst.search.static._search import StaticSearch
from lvwfst.search.utterance import Utterance
from lvwfst.word import Word

# Up to this many words the search is exact. Beyond it, time would grow with the square of the length.
MOST_EXACT_WORDS = 300
LONG_BEAM = 300.0


class Aligner:
    """It has the recognizer's units, pronunciations, fillers and weights. Threads may share one."""

    def __init__(self, recognizer: Recognizer) -> None:
        self._graph = graph = recognizer.graph
        if not graph.has("lexicon"):
            raise Error(f"{graph.name}: an imported graph has no lexicon to align with. Compile one with lvwfst.")
        self._speller = GraphLexicons.of(graph).speller
        own = recognizer.options
        self._options = Options(acoustic_scale=own.acoustic_scale, word_penalty=own.word_penalty, simd=own.simd)
        self._tables = tables_with_every_mark(graph, graph.units.hmms, self._options)

    def align(
        self, name: str, words: Sequence[str], blocks: ScoreBlocks, check: Callable[[], None] | None = None
    ) -> Alignment:
        """The words are looked up as they are."""
        entries = pronounce(self._graph, words, self._speller)
        if missing := [word for word in dict.fromkeys(words) if word not in entries]:
            raise Error(
                f"{name}: no pronunciation for {examples(missing)}. "
                f"Compile the graph with them in {option('add_words')}."
            )
        return self.align_entries(name, words, [entries[word] for word in words], blocks, check)

    def align_entries(
        self,
        name: str,
        words: Sequence[str],
        entries: Sequence[WordEntry],
        blocks: ScoreBlocks,
        check: Callable[[], None] | None = None,
    ) -> Alignment:
        graph, units = self._graph, self._graph.units
        options = self._options if len(words) <= MOST_EXACT_WORDS else replace(self._options, beam=LONG_BEAM)
        search = StaticSearch(Network.of(sentence_fst(units, entries)), self._tables, options)
        Utterance(graph, options, search, name).read(blocks, check)
        records, cost, complete, frames = search.finish()
        if not complete or not math.isfinite(cost):
            raise Error(
                f"{name}: the text does not fit the speech, which is too short for its {len(words):,} words, "
                "or far from them. Check the text."
            )
        phones, spoken, start, word_start = [], list[Word](), 0.0, None
        for mark, frame in records[:-1].tolist():
            hmm, time = (-mark >> MARK_BITS) - 1, round(frame * graph.frame_shift, 4)
            if not -mark & BEGINS:
                phones.append(Word(units.names[units.hmms.phones[hmm]], start, time))
                if word_start is None and not units.hmms.marks[hmm] & PAUSE:
                    word_start = start
                if units.hmms.marks[hmm] & ENDS and word_start is not None:
                    spoken.append(Word(words[len(spoken)], word_start, time, unknown=not entries[len(spoken)].label))
                    word_start = None
            start = time
        return Alignment(
            name, spoken, phones, round(frames * graph.frame_shift, 4), cost + options.word_penalty * len(words)
        )
