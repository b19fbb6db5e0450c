"""Compiles a decoder's or a call's hotwords and slot values into what a search graph takes."""

import weakref
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

from lvwfst.base.problems import examples, log
from lvwfst.biasing.hotwords import HotwordCompiler, Phrases
from lvwfst.biasing.pronouncer import Pronouncer
from lvwfst.biasing.slots import SlotFiller, SlotFilling
from lvwfst.formats.lists.hotwords import HotwordList
from lvwfst.formats.lists.slots import SlotList, slot_option
from lvwfst.graph.checks import damage_errors
from lvwfst.graph.data import GraphData
from lvwfst.lexicon.lexicon import LexiconSource
from lvwfst.search.graph._hotwords import Automaton


class Biasing(NamedTuple):
    """Lists as they were given, and as they are searched. Threads may share one."""

    hotwords: HotwordList | None = None
    slots: Sequence[SlotList] = ()
    phrases: Phrases | None = None  # None without one that the graph can say
    filling: SlotFilling | None = None  # None if every slot is empty

    def automaton(self, acoustic_scale: float) -> Automaton | None:
        return self.phrases.automaton(acoustic_scale) if self.phrases else None


class _Compiled(NamedTuple):
    setup: tuple[object, ...]  # What it depends on, beside the graph and the hotwords
    phrases: Phrases | None
    filling: SlotFilling | None


class CompiledHotwords(HotwordList):
    """A list of hotwords that is ready for the search. `Decoder.compile_hotwords` makes one.

    It is taken wherever `hotwords` is, by any number of threads, and at any acoustic scale. For another graph, other
    slot values, other `pronunciations` or another `hotword_weight` it is compiled again, and keeps the latest result
    for each graph. A pickle holds only the phrases and their weights.

    Example:
        >>> import lvwfst
        >>> from lvwfst import examples
        >>> names = lvwfst.Decoder(examples.graph()).compile_hotwords(["lights", "off :2"])
        >>> lvwfst.Decoder(examples.graph(), hotwords=names).decode_scores(examples.scores("lights off")).text
        'lights off'
    """

    def __init__(self, hotwords: HotwordList) -> None:
        super().__init__(hotwords.name, hotwords.phrases, hotwords.factor)
        self.by_graph: weakref.WeakKeyDictionary[GraphData, _Compiled] = weakref.WeakKeyDictionary()

    def __reduce__(self) -> tuple[Any, ...]:
        return CompiledHotwords, (HotwordList(self.name, self.phrases, self.factor),)

    def __repr__(self) -> str:
        return f"<lvwfst.CompiledHotwords: {len(self.phrases):,} phrases>"


class ListCompiler:
    """Compiles any number of lists for one graph. Threads may share one."""

    def __init__(self, graph: GraphData, pronunciations: LexiconSource | None) -> None:
        self.pronouncer = Pronouncer(graph, pronunciations)
        self._graph = graph
        self._filler = SlotFiller(graph, self.pronouncer)
        self._reported_empty: set[str] = set()
        if graph.slot_names:
            with damage_errors(graph.name):
                self._filler.prepare()

    @cached_property
    def _hotwords(self) -> HotwordCompiler:
        return HotwordCompiler(self._graph, self.pronouncer)

    def compile(self, hotwords: HotwordList | None, slots: Sequence[SlotList], weight: float | None) -> Biasing:
        """Without a `weight`, the hotwords get the one that suits their list."""
        kept = hotwords.by_graph if isinstance(hotwords, CompiledHotwords) else {}
        setup = (tuple(slots), weight, self.pronouncer.origin)
        compiled = kept.get(self._graph)
        if not compiled or compiled.setup != setup:
            with damage_errors(self._graph.name):
                compiled = kept[self._graph] = _Compiled(setup, *self._compile(hotwords, slots, weight))
        return Biasing(hotwords, slots, compiled.phrases, compiled.filling)

    def _compile(
        self, hotwords: HotwordList | None, slots: Sequence[SlotList], weight: float | None
    ) -> tuple[Phrases | None, SlotFilling | None]:
        filled = list(filter(None, map(self._filler.values, slots)))
        if not (hotwords and hotwords.phrases):
            return None, self._filler.filling(filled)
        slot_words = {word for slot in filled for word in slot.compiled.words}
        spoken = self._hotwords.spoken(hotwords, slot_words)
        if spoken.new_words:
            filled.append(self._filler.new_words(spoken.new_words))
        filling = self._filler.filling(filled)
        return self._hotwords.phrases(spoken, weight, hotwords.factor, filling), filling

    def warn_of_empty_slots(self, biasing: Biasing) -> None:
        """Once for each slot."""
        if empty := set(self._graph.slot_names) - {one.slot for one in biasing.slots} - self._reported_empty:
            self._reported_empty |= empty
            log.warning(
                f"{self._graph.name}: no values were given for the slot {examples(sorted(empty))}, so no sentence that "
                f"needs one can be recognized. Give them in {slot_option()}."
            )
