"""Compiles a decoder's or a call's hotwords and slot values into what a search graph takes."""

import weakref
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

from lvwfst.base.problems import examples, log
from lvwfst.biasing.hotwords import HotwordCompiler, Weighing
from lvwfst.biasing.pronouncer import Pronouncer
from lvwfst.biasing.slots import SlotFiller, SlotFilling
from lvwfst.formats.lists.hotwords import HotwordList
from lvwfst.formats.lists.slots import SlotList, slot_option
from lvwfst.graph.checks import damage_errors
from lvwfst.graph.data import GraphData
from lvwfst.lexicon.lexicon import LexiconSource
from lvwfst.search.graph._hotwords import Automaton

if TYPE_CHECKING:
    from lvwfst.text.respelling import Spellings

_MOST_KEPT_SETUPS = 4


class Biasing(NamedTuple):
    """Lists as they were given, and as they are searched. Threads may share one."""

    hotwords: HotwordList | None = None
    slots: Sequence[SlotList] = ()
    automaton: Automaton | None = None  # None without a phrase that the graph can say
    filling: SlotFilling | None = None  # None if every slot is empty
    usual_weight: Callable[[], float] | None = None  # Of its phrases that have none of their own, for the user to see
    spellings: "Spellings | None" = None  # Of its hotwords, for a model that writes text

    def detached(self) -> "Biasing":
        """One that keeps neither its hotwords nor its graph alive."""
        weight = self.usual_weight and partial(float, self.usual_weight())
        return self._replace(hotwords=None, usual_weight=weight)


class CompiledHotwords(HotwordList):
    """A list of hotwords that is ready for the search. `Decoder.compile_hotwords` makes one.

    It is taken wherever `hotwords` is, by any number of threads and decoders. For another graph, or other slot values,
    `pronunciations`, `hotword_weight` or `acoustic_scale`, it is compiled again. It keeps the last four results for
    each graph, as long as that lives. A pickle holds only the phrases and their weights.

    Example:
        >>> import lvwfst
        >>> from lvwfst import examples
        >>> names = lvwfst.Decoder(examples.graph()).compile_hotwords(["lights", "off :2"])
        >>> lvwfst.Decoder(examples.graph(), hotwords=names).decode_scores(examples.scores("lights off")).text
        'lights off'
    """

    def __init__(self, hotwords: HotwordList) -> None:
        super().__init__(hotwords.name, hotwords.phrases, hotwords.factor)
        self.by_graph: weakref.WeakKeyDictionary[GraphData, list[tuple[object, Biasing]]] = weakref.WeakKeyDictionary()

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

    def compile(self, hotwords: HotwordList | None, slots: Sequence[SlotList], weighing: Weighing) -> Biasing:
        if not isinstance(hotwords, CompiledHotwords):
            return self._compile(hotwords, slots, weighing)
        setup = (tuple(slots), weighing, self.pronouncer.origin)
        kept = hotwords.by_graph.get(self._graph, [])
        if not (found := next((biasing for other, biasing in kept if other == setup), None)):
            found = self._compile(hotwords, slots, weighing).detached()
            hotwords.by_graph[self._graph] = [(setup, found), *kept][:_MOST_KEPT_SETUPS]
        return found._replace(hotwords=hotwords)

    def _compile(self, hotwords: HotwordList | None, slots: Sequence[SlotList], weighing: Weighing) -> Biasing:
        with damage_errors(self._graph.name):
            filled = list(filter(None, map(self._filler.values, slots)))
            slot_words = {word for slot in filled for word in slot.compiled.words} if hotwords else ()
            if not (hotwords and hotwords.phrases and (spoken := self._hotwords.spoken(hotwords, slot_words)).weights):
                return Biasing(hotwords, slots, None, self._filler.filling(filled))
            if spoken.new_words:
                filled.append(self._filler.new_words(spoken.new_words))
            filling = self._filler.filling(filled)
            automaton = self._hotwords.automaton(spoken, weighing, filling)
            usual_weight = partial(self._hotwords.usual_weight, spoken, weighing)
            return Biasing(hotwords, slots, automaton, filling, usual_weight, self._spellings(hotwords))

    def _spellings(self, hotwords: HotwordList) -> "Spellings | None":
        if not self._graph.is_folded:
            return None
        from lvwfst.text.respelling import Spellings

        return Spellings(self._graph.folding, hotwords.phrases)

    def warn_of_empty_slots(self, biasing: Biasing) -> None:
        """Once for each slot."""
        if empty := set(self._graph.slot_names) - {one.slot for one in biasing.slots} - self._reported_empty:
            self._reported_empty |= empty
            log.warning(
                f"{self._graph.name}: no values were given for the slot {examples(sorted(empty))}, so no sentence that "
                f"needs one can be recognized. Give them in {slot_option()}."
            )
