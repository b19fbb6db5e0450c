"""A graph, an acoustic model and a search, set up together. `Decoder` is the user's face of one."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from lvwfst.acoustic.catalog import load_model
from lvwfst.acoustic.model import AcousticModel
from lvwfst.base.problems import Error, StrPath, option
from lvwfst.base.progress import Check
from lvwfst.biasing.lists import Biasing, ListCompiler
from lvwfst.decoding.graph_model import GraphModel, ModelVersion, ScoreBlocks
from lvwfst.decoding.result import Result
from lvwfst.decoding.search_pool import Searches
from lvwfst.decoding.sections import Sectioning, Threads, search_in_sections
from lvwfst.decoding.utterance import Utterance
from lvwfst.formats.lists.hotwords import HotwordList
from lvwfst.formats.lists.slots import SlotList
from lvwfst.graph.data import GraphData
from lvwfst.graph.other_model import for_model
from lvwfst.lexicon.lexicon import LexiconSource
from lvwfst.search.frame.passes import SearchPass
from lvwfst.search.options import Options


@dataclass(frozen=True, eq=False)
class Recognizer:
    """Finds the words in an utterance's scores, under one set of options, hotwords and slot values.

    One with other lists or options shares the parts that those leave alone. Threads may share one.
    """

    graph: GraphData
    model: GraphModel
    searches: Searches
    lists: ListCompiler
    biasing: Biasing

    @classmethod
    def of(
        cls,
        graph: GraphData,
        options: Mapping[str, object],
        model: AcousticModel | ModelVersion | StrPath | None = None,
        hotwords: HotwordList | None = None,
        slots: Sequence[SlotList] = (),
        pronunciations: LexiconSource | None = None,
    ) -> "Recognizer":
        if isinstance(model, ModelVersion):
            model = model.load()
        given_model = None if model is None else load_model(model)
        if given_model:
            graph = for_model(graph, given_model)
        searches = Searches(graph, options)
        graph_model = GraphModel(graph, given_model, searches.options)
        unbiased = cls(graph, graph_model, searches, ListCompiler(graph, pronunciations), Biasing())
        return unbiased.with_lists(hotwords, slots)

    def __reduce__(self) -> tuple[Any, ...]:
        """The lists travel whole, and a stored graph and the model by reference.

        The pronunciations name no file, as only the first process may add to that.
        """
        model = self.model.loaded
        version = ModelVersion.of(model) if model else None
        lists = self.biasing.hotwords, self.biasing.slots, self.lists.pronouncer.own
        return Recognizer.of, (self.graph, self.searches.given, version, *lists)

    def with_lists(self, hotwords: HotwordList | None = None, slots: Sequence[SlotList] = ()) -> "Recognizer":
        """One that has these in the place of its own, slot by slot."""
        hotwords = self.biasing.hotwords if hotwords is None else hotwords
        if hotwords and hotwords.phrases:
            self.searches.require_hotwords()
        by_slot = {one.slot: one for one in (*self.biasing.slots, *slots)}
        return replace(self, biasing=self.lists.compile(hotwords, [*by_slot.values()], self.searches.weighing))

    def with_options(self, options: Mapping[str, object]) -> "Recognizer":
        """One that has other weights or beams for its search."""
        return replace(self, searches=Searches(self.graph, options)).with_lists()

    @cached_property
    def options(self) -> Options:
        """With the weight that the hotwords have got."""
        if self.biasing.usual_weight is None:
            return self.searches.options
        return replace(self.searches.options, hotword_weight=self.biasing.usual_weight())

    @contextmanager
    def utterance(self, name: str, logs_effort: bool = False) -> Iterator[Utterance]:
        """Lends it searches. After an error they may be half way through a frame, so they are not used again."""
        if self.graph.slot_names:
            self.lists.warn_of_empty_slots(self.biasing)
        loops = self.searches.loops
        joiner = self.model.joiner()
        try:
            search = self.searches.borrow(self.biasing, joiner)
            loop = loops.borrow(joiner) if loops else None
            options = self.searches.options
            lists = self.biasing
            yield Utterance(self.graph, options, search, name, logs_effort, lists.filling, loop, lists.spellings)
        except MemoryError:
            raise Error(
                f"{name}: the search ran out of memory. Narrow {option('beam')}, or set {option('max_active')}."
            ) from None
        self.searches.main.give_back(search)
        if loops and loop:
            loops.give_back(loop)

    def _sectioning(self, name: str) -> Sectioning:
        searches = self.searches
        return Sectioning(
            start=lambda: SearchPass(
                self.graph, searches.options, searches.borrow(self.biasing), name, notes_states=True
            ),
            release=lambda search_pass: searches.main.give_back(search_pass.search),
            frame_shift=self.graph.frame_shift,
            words=max(self.graph.language.order - 1, 1),
            states=self.graph.num_states if self.biasing.filling else math.inf,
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
            filled = utterance.timeline.filled(blocks)
            if self.searches.join_sections:
                path = search_in_sections(utterance.search_pass, filled, self._sectioning(name), threads, check)
            else:
                path = utterance.search_pass.read_whole(filled, check)
            return utterance.result_of(path, quiet)
