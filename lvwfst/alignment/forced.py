"""Forced alignment: the search, held to one sentence."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from lvwfst.acoustic.hmm.units import BEGINS, ENDS, PAUSE
from lvwfst.alignment.paths import MARK_BITS, branching_fst, tables_with_every_mark, with_free_labels
from lvwfst.alignment.result import Alignment
from lvwfst.alignment.sentence import Sentence
from lvwfst.base.problems import Error, examples, option
from lvwfst.base.word import Word
from lvwfst.biasing.graph_lexicons import GraphLexicons
from lvwfst.biasing.pronouncer import pronounce
from lvwfst.decoding.recognizer import Recognizer, ScoreBlocks
from lvwfst.decoding.utterance import Utterance
from lvwfst.graph.parts import Network
from lvwfst.search.options import Options
from lvwfst.search.static.driver import network_search

# Up to this many words the search is exact. Beyond it, time would grow with the square of the length.
MOST_EXACT_WORDS = 300
LONG_BEAM = 300.0


class Aligner:
    """It has the recognizer's units, pronunciations, fillers and weights. Threads may share one."""

    def __init__(self, recognizer: Recognizer) -> None:
        self._graph = graph = recognizer.graph
        if not graph.is_compiled:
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
        sentence = Sentence([entries[word] for word in words], len(words))
        return self.align_sentence(name, words, sentence, blocks, check)[0]

    def align_sentence(
        self,
        name: str,
        words: Sequence[str],
        sentence: Sentence,
        blocks: ScoreBlocks,
        check: Callable[[], None] | None = None,
    ) -> tuple[Alignment, list[int]]:
        """Also gives the place of each word that is spoken. `words` are by place."""
        graph, units = self._graph, self._graph.units
        options = self._options if sentence.size <= MOST_EXACT_WORDS else replace(self._options, beam=LONG_BEAM)
        tables = with_free_labels(self._tables, len(words))
        search = network_search(Network.of(branching_fst(units, sentence)), tables, options)
        Utterance(graph, options, search, name).read(blocks, check)
        records, cost, complete, frames = search.finish()
        if not complete or not math.isfinite(cost):
            raise Error(
                f"{name}: the text does not fit the speech, which is too short for its {sentence.size:,} words, "
                "or far from them. Check the text."
            )
        labels = records[:, 0]
        places = (labels[labels > 0] - 1).tolist()
        phones, spoken, start, word_start = [], list[Word](), 0.0, None
        for mark, frame in records[:-1][labels[:-1] < 0].tolist():
            hmm, time = (-mark >> MARK_BITS) - 1, round(frame * graph.frame_shift, 4)
            if not -mark & BEGINS:
                phones.append(Word(units.names[units.hmms.phones[hmm]], start, time))
                if word_start is None and not units.hmms.marks[hmm] & PAUSE:
                    word_start = start
                if units.hmms.marks[hmm] & ENDS and word_start is not None:
                    place = places[len(spoken)]
                    spoken.append(Word(words[place], word_start, time, unknown=not sentence.entries[place].label))
                    word_start = None
            start = time
        seconds = round(frames * graph.frame_shift, 4)
        return Alignment(name, spoken, phones, seconds, cost + options.word_penalty * len(spoken)), places
