"""Forced alignment: the search, held to one sentence."""

import math
import os
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lvwfst.acoustic.model import AcousticModel
from lvwfst.acoustic.units import BEGINS, ENDS, PAUSE
from lvwfst.compiler.direct import recipe as direct
from lvwfst.compiler.orthography import Speller
from lvwfst.compiler.pronunciations import lexicon_for
from lvwfst.compiler.recipe import Recipe
from lvwfst.compiler.sources import Sources, Spellings
from lvwfst.compiler.stages import StageLog
from lvwfst.cores import decoding_jobs
from lvwfst.evaluate.labelled import LabelledData
from lvwfst.evaluate.references import Transcript, Transcripts, words_of
from lvwfst.formats.fst import FstParts
from lvwfst.formats.given_inputs import OneInput, Speech, inputs_of
from lvwfst.formats.text import text_lines
from lvwfst.formats.utterances import Input
from lvwfst.graph.graph import Graph, graph_of
from lvwfst.graph.parts import Network
from lvwfst.problems import Error, StrPath, examples, option
from lvwfst.search.batch import Check, in_order, without_errors
from lvwfst.search.lexicon_lookup import WordEntry, pronounce
from lvwfst.search.options import Options
from lvwfst.search.recognizer import Recognizer, ScoreBlocks
from lvwfst.search.static._search import StaticSearch
from lvwfst.search.tables import search_tables
from lvwfst.search.utterance import Utterance
from lvwfst.word import Word

# Up to this many words the search is exact. Beyond it, time would grow with the square of the length.
MOST_EXACT_WORDS = 300
LONG_BEAM = 300.0
_MARK_BITS = 3


@dataclass(frozen=True)
class Alignment:
    """The times of a known text.

    Attributes:
        id: The utterance's.
        words: With their times.
        phones: The same for its phones or tokens, with silence and noise.
        seconds: The length of the speech.
        cost: That of the best path, without the LM's.

    Example:
        >>> import lvwfst
        >>> from lvwfst import examples
        >>> found = lvwfst.align(examples.graph(), examples.scores("on"), "on")
        >>> found.text, [(phone.word, phone.start) for phone in found.phones]
        ('on', [('o', 0.0), ('n', 0.04)])
    """

    id: str
    words: Sequence[Word]
    phones: Sequence[Word]
    seconds: float
    cost: float

    @property
    def text(self) -> str:
        """The words, with blanks between."""
        return " ".join(word.word for word in self.words)

    def __repr__(self) -> str:
        return f"<lvwfst.Alignment {self.id!r}: {self.text[:200]!r}, {len(self.phones):,} phones in {self.seconds:g} s>"

    def to_dict(self) -> dict[str, Any]:
        """The object that `lvwfst align` writes as JSON.

        Example:
            >>> import lvwfst
            >>> from lvwfst import examples
            >>> lvwfst.align(examples.graph(), examples.scores("on"), "on").to_dict()["words"]
            [{'word': 'on', 'start': 0.0, 'end': 0.06}]
        """
        return {
            "id": self.id,
            "text": self.text,
            "words": [word.to_dict() for word in self.words],
            "phones": [{"phone": phone.word, "start": phone.start, "end": phone.end} for phone in self.phones],
            "cost": round(self.cost, 4),
        }


class Aligner:
    """It has the recognizer's units, pronunciations, fillers and weights. Threads may share one."""

    def __init__(self, recognizer: Recognizer) -> None:
        self._graph = graph = recognizer.graph
        if not graph.has("lexicon"):
            raise Error(f"{graph.name}: an imported graph has no lexicon to align with. Compile one with lvwfst.")
        self._speller = Speller(graph.word_edges) if graph.manifest.recipe.spelled else None
        own, hmms = recognizer.options, graph.units.hmms
        self._options = Options(acoustic_scale=own.acoustic_scale, word_penalty=own.word_penalty, simd=own.simd)
        # With every HMM marked, the traceback has every phone. Starts are marked where the model marks any.
        marks = np.full(len(hmms), PAUSE | (hmms.marks & BEGINS).max(), np.uint8)
        self._tables = search_tables(graph, replace(hmms, marks=marks), self._options)

    def _network(self, entries: list[WordEntry]) -> Network:
        units, places = self._graph.units, np.arange(len(entries))
        table = {str(at): entry.variants for at, entry in enumerate(entries)}
        parts = FstParts(len(entries) + 1)
        parts.add(places, places + 1, 0, 0, places + 1)
        parts.finals[-1] = 0
        spellings = Spellings.of(lexicon_for(list(table), table), units, len(entries) + 1)
        return Network.of(
            direct.build(Sources(units, spellings, parts.build(), len(parts.finals)), Recipe(), StageLog())[0]
        )

    def align(
        self, name: str, words: Sequence[str], blocks: ScoreBlocks, check: Callable[[], None] | None = None
    ) -> Alignment:
        graph, units = self._graph, self._graph.units
        entries = pronounce(graph, words, self._speller)
        if missing := [word for word in dict.fromkeys(words) if word not in entries]:
            raise Error(
                f"{name}: no pronunciation for {examples(missing)}. "
                f"Compile the graph with them in {option('add_words')}."
            )
        options = self._options if len(words) <= MOST_EXACT_WORDS else replace(self._options, beam=LONG_BEAM)
        search = StaticSearch(self._network([entries[word] for word in words]), self._tables, options)
        Utterance(graph, options, search, name).read(blocks, check)
        records, cost, complete, frames = search.finish()
        if not complete or not math.isfinite(cost):
            raise Error(
                f"{name}: the speech is too short for its {len(words):,} words, or far from them. Check the text."
            )
        phones, spoken, start, word_start = [], list[Word](), 0.0, None
        for mark, frame in records[:-1].tolist():
            hmm, time = (-mark >> _MARK_BITS) - 1, round(frame * graph.frame_shift, 4)
            if not -mark & BEGINS:
                phones.append(Word(units.names[units.hmms.phones[hmm]], start, time))
                if word_start is None and not units.hmms.marks[hmm] & PAUSE:
                    word_start = start
                if units.hmms.marks[hmm] & ENDS and word_start is not None:
                    word = words[len(spoken)]
                    spoken.append(Word(word, word_start, time, unknown=not entries[word].label))
                    word_start = None
            start = time
        return Alignment(
            name, spoken, phones, round(frames * graph.frame_shift, 4), cost + options.word_penalty * len(words)
        )


def align(
    graph: Graph | StrPath,
    audio: OneInput,
    text: Transcript | os.PathLike[str],
    *,
    sample_rate: int | None = None,
    id: str | None = None,
    acoustic_scale: float | None = None,
    model: AcousticModel | StrPath | None = None,
    encoding: str | None = None,
) -> Alignment:
    """Finds the times of known words, and of their phones, in one utterance.

    Args:
        graph: A `Graph`, or its folder. It gives the pronunciations, and its LM plays no part.
        audio: An audio file, samples, or frame scores.
        text: What was said, as text, as a list of words, or as the `pathlib.Path` of a text file.
        sample_rate: That of samples, in Hz.
        id: Names the alignment. By default it is the file's name.
        acoustic_scale, model, encoding: As for `Decoder`.

    Raises:
        Error: A word has no pronunciation, or the speech is too short for the text.

    Example:
        >>> import lvwfst
        >>> from lvwfst import examples
        >>> found = lvwfst.align(examples.graph(), examples.scores("lights on"), "lights on")
        >>> [(word.word, word.start, word.end) for word in found.words]
        [('lights', 0.0, 0.22), ('on', 0.28, 0.34)]
    """
    recognizer = Recognizer(graph_of(graph).data, {"acoustic_scale": acoustic_scale}, model)
    aligner, inputs = Aligner(recognizer), inputs_of([audio], sample_rate, False, encoding)
    if len(inputs) != 1:
        raise Error(f"{inputs[0].origin}: it holds {len(inputs):,} utterances, and one is wanted. Use `align_many`.")
    source = inputs[0]
    name = id or (source.id if source.array is None else source.kind)
    said = [line for _, line in text_lines(text, encoding)] if isinstance(text, os.PathLike) else text
    return aligner.align(name, words_of(said, "text"), recognizer.blocks_of(source.open(), name, source.speaker))


def align_many(
    graph: Graph | StrPath,
    data: Speech,
    *,
    text: Transcripts | None = None,
    acoustic_scale: float | None = None,
    model: AcousticModel | StrPath | None = None,
    jobs: int | None = None,
    allow_pipes: bool = False,
    encoding: str | None = None,
    on_error: Callable[[Error], None] | None = None,
) -> Generator[Alignment, None, None]:
    """Aligns many utterances on threads, and yields their alignments in order.

    Args:
        graph, acoustic_scale, model, encoding: As for `align`.
        data, text: The speech and its references, as for `tune`.
        jobs, allow_pipes, on_error: As for `Decoder.decode_many`.

    Example:
        >>> import lvwfst
        >>> from lvwfst import examples
        >>> list(lvwfst.align_many(examples.graph(), {"one": examples.scores("on")}, text={"one": "on"}))
        [<lvwfst.Alignment 'one': 'on', 2 phones in 0.08 s>]
    """
    labelled, threads = LabelledData.load(data, text, allow_pipes, encoding), decoding_jobs(jobs)
    recognizer = Recognizer(graph_of(graph).data, {"acoustic_scale": acoustic_scale}, model)
    aligner = Aligner(recognizer)
    recognizer.load_model_for(labelled.inputs)

    def align_one(source: Input, check: Check) -> Alignment:
        blocks = recognizer.blocks_for(source)
        return aligner.align(source.id, labelled.references[source.id], blocks, check)

    return without_errors(in_order(align_one, labelled.inputs, threads), on_error)
