"""A graph, an acoustic model and a search, set up together. `Decoder` is the user's face of one."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import fields, replace

import numpy as np
from numpy.typing import ArrayLike

from lvwfst.acoustic.catalog import load_model
from lvwfst.acoustic.model import AcousticModel, Gap, ScoreBlock, Scoring, computed
from lvwfst.audio import Audio
from lvwfst.base.files.encoding import named_encoding, text_encoding
from lvwfst.base.problems import Error, StrPath, option
from lvwfst.base.progress import Check
from lvwfst.biasing.lists import ListCompiler
from lvwfst.biasing.pronouncer import Pronouncer
from lvwfst.corpus.utterances import Input, Speaker
from lvwfst.decoding.model_fit import GraphModel
from lvwfst.decoding.result import Result
from lvwfst.decoding.scores import score_blocks
from lvwfst.decoding.search_pool import Searches
from lvwfst.decoding.sections import Joining, Threads, search_in_sections
from lvwfst.decoding.utterance import Utterance
from lvwfst.formats.lists.hotwords import HotwordList
from lvwfst.formats.lists.slots import SlotList
from lvwfst.graph.data import GraphData
from lvwfst.graph.language import StoredGrammar
from lvwfst.graph.other_model import for_model
from lvwfst.lexicon.lexicon import LexiconSource
from lvwfst.search.frame.passes import SearchPass
from lvwfst.search.frame.timeline import Timeline
from lvwfst.search.searches import require_hotwords

ScoreBlocks = Iterable[ScoreBlock | Gap]


class Recognizer:
    """Threads may share one."""

    def __init__(
        self,
        graph: GraphData,
        options: Mapping[str, object],
        model: AcousticModel | StrPath | None = None,
        hotwords: HotwordList | None = None,
        slots: Sequence[SlotList] = (),
        pronunciations: LexiconSource | None = None,
        encoding: str | None = None,
    ) -> None:
        loaded = None if model is None else load_model(model)
        self.graph = for_model(graph, loaded) if loaded else graph
        self._searches = Searches(self.graph, options)
        self.spec = self._searches.spec
        self.scoring = Scoring(**{known.name: getattr(self._searches.options, known.name) for known in fields(Scoring)})
        self.model = GraphModel(self.graph, loaded)
        self.given_model, self.model_name = loaded.name if loaded else None, self.model.name
        with text_encoding(encoding or named_encoding()):
            self.pronouncer = Pronouncer(self.graph, pronunciations)
        self._lists = ListCompiler(self.graph, self.pronouncer)
        self._use(hotwords, slots)

    def _use(self, hotwords: HotwordList | None, slots: Sequence[SlotList]) -> None:
        self.hotwords, self.slots, options = hotwords, tuple(slots), self._searches.options
        if hotwords and hotwords.phrases:
            require_hotwords(self.graph, options)
        self.biasing = self._lists.compile(hotwords, slots, self._searches.hotword_weight)
        self.options = options if self.biasing.weight is None else replace(options, hotword_weight=self.biasing.weight)

    def with_lists(self, hotwords: HotwordList | None, slots: Sequence[SlotList] = ()) -> "Recognizer":
        """A copy that has these in the place of its own, slot by slot. It shares the model and the searches."""
        if hotwords is None and not slots:
            return self
        other, lists = copy(self), {one.slot: one for one in (*self.slots, *slots)}
        other._use(self.hotwords if hotwords is None else hotwords, list(lists.values()))  # noqa: SLF001
        return other

    def with_options(self, options: Mapping[str, object]) -> "Recognizer":
        """A copy that has other weights or beams. It shares the model and the compiled lists."""
        other = copy(self)
        other._searches = Searches(self.graph, options)  # noqa: SLF001
        other._use(self.hotwords, self.slots)  # noqa: SLF001
        return other

    def acoustic_model(self) -> AcousticModel:
        return self.model.load()

    def load_model_for(self, inputs: Iterable[Input]) -> None:
        """A model that cannot be had is one error, not one for each utterance. A mistyped path needs none."""
        if any(
            one.kind == "samples"
            or (one.kind == "pipe" and not self.graph.family.reads_features)
            or (one.kind == "audio" and os.path.exists(one.source))
            for one in inputs
        ):
            self.acoustic_model().prepare_for_audio()

    def fitted(self, blocks: ScoreBlocks) -> ScoreBlocks:
        """A model's scores, less the columns that the graph never reads."""
        columns = self.graph.hmms.num_columns
        for block in blocks:
            if not isinstance(block, Gap) and block[0].shape[1] > columns:
                scores, count = computed(block)
                block = np.ascontiguousarray(scores[:, :columns]), count
            yield block

    def checked_scores(self, scores: ArrayLike, name: str) -> Iterator[ScoreBlock]:
        return score_blocks(scores, self.graph, name)

    def _are_features(self, speech: object) -> bool:
        """Only a matrix that cannot be the graph's scores makes the model load."""
        if not (self.graph.family.reads_features and self.model_name and isinstance(speech, np.ndarray)):
            return False
        is_other = speech.ndim == 2 and speech.dtype.kind == "f" and self.graph.hmms.num_columns not in speech.shape[1:]
        return is_other and len(speech) > 0 and speech.shape[1] in self.acoustic_model().feature_sizes()

    def blocks_of(self, speech: Audio | ArrayLike, name: str, speaker: Speaker | None = None) -> ScoreBlocks:
        """Scores one whole utterance's audio or features, or checks the scores that a user brings."""
        if isinstance(speech, Audio | np.ndarray) and (isinstance(speech, Audio) or self._are_features(speech)):
            return self.fitted(self.acoustic_model().speech_blocks(speech, name, self.scoring, speaker))
        return self.checked_scores(speech, name)

    def blocks_for(self, source: Input) -> ScoreBlocks:
        return self.blocks_of(source.open(), source.id, source.speaker)

    def scores_for(self, source: Input) -> list[tuple[np.ndarray, int]]:
        """All of them at once, for an utterance that is searched several times. Its times leave out gaps."""
        return list(map(computed, Timeline(self.graph).filled(self.blocks_for(source))))

    def start(self, name: str, logs_effort: bool = False) -> Utterance:
        """Pass the utterance to `release` once it has finished well."""
        self._lists.warn_of_empty_slots(self.biasing)
        loop = self._searches.loops.borrow() if self._searches.loops else None
        search = self._searches.borrow(self.biasing)
        return Utterance(self.graph, self.options, search, name, logs_effort, self.biasing.filling, loop)

    def release(self, utterance: Utterance) -> None:
        self._searches.main.give_back(utterance.search)
        if self._searches.loops and utterance.loop:
            self._searches.loops.give_back(utterance.loop.search)

    @contextmanager
    def utterance(self, name: str, logs_effort: bool = False) -> Iterator[Utterance]:
        try:
            utterance = self.start(name, logs_effort)
            yield utterance
        except MemoryError:
            raise Error(
                f"{name}: the search ran out of memory. Narrow {option('beam')}, or set {option('max_active')}."
            ) from None
        # After an error a search may be half way through a frame, so it is not used again.
        self.release(utterance)

    def _joining(self, name: str) -> Joining | None:
        """None if a long recording cannot be searched in sections, or CTC's search is too quick to repay that."""
        graph = self.graph
        if not graph.family.searches_in_sections or isinstance(graph.language, StoredGrammar):
            return None
        if self.options.needs_lattice or not self.spec.streams:
            return None
        if self._searches.has_other_scorers or not graph.hmms.marks.any():
            return None
        return Joining(
            start=lambda: SearchPass(graph, self.options, self._searches.borrow(self.biasing), name, False),
            release=lambda search_pass: self._searches.main.give_back(search_pass.search),
            frame_shift=graph.frame_shift,
            words=max(graph.language.order - 1, 1),
            states=graph.num_states if self.biasing.filling else math.inf,
        )

    def decode(
        self,
        blocks: ScoreBlocks,
        name: str,
        check: Check | None = None,
        quiet: bool = False,
        threads: Threads | None = None,
    ) -> Result:
        with self.utterance(name) as utterance:
            search_pass, filled = utterance.search_pass, utterance.timeline.filled(blocks)
            if joining := self._joining(name):
                return utterance.result_of(search_in_sections(search_pass, filled, joining, threads, check), quiet)
            return utterance.result_of(search_pass.read_whole(filled, check), quiet)
