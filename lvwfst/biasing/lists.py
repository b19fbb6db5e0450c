"""Compiles a decoder's or a call's hotwords and slot values into what a search graph takes."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from lvwfst.base.problems import examples, log
from lvwfst.biasing.hotwords import HotwordCompiler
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
    automaton: Automaton | None = None  # None without a phrase that the graph can say
    filling: SlotFilling | None = None  # None if every slot is empty
    weight: float | None = None  # Of the hotwords that have none of their own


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
        with damage_errors(self._graph.name):
            filled = list(filter(None, map(self._filler.values, slots)))
            if not (hotwords and hotwords.phrases):
                return Biasing(hotwords, slots, None, self._filler.filling(filled), weight)
            slot_words = {word for slot in filled for word in slot.compiled.words}
            spoken = self._hotwords.spoken(hotwords, slot_words)
            if spoken.new_words:
                filled.append(self._filler.new_words(spoken.new_words))
            filling = self._filler.filling(filled)
            if weight is None:
                weight = self._hotwords.usual_weight(spoken) * hotwords.factor
            return Biasing(hotwords, slots, self._hotwords.automaton(spoken, weight, filling), filling, weight)

    def warn_of_empty_slots(self, biasing: Biasing) -> None:
        """Once for each slot."""
        if empty := set(self._graph.slot_names) - {one.slot for one in biasing.slots} - self._reported_empty:
            self._reported_empty |= empty
            log.warning(
                f"{self._graph.name}: no values were given for the slot {examples(sorted(empty))}, so no sentence that "
                f"needs one can be recognized. Give them in {slot_option()}."
            )
