"""Fills a graph's slots for a search. csrc/search/graph/slot_overlay.h joins them to the network."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import chain
from math import log as ln
from typing import NamedTuple

import numpy as np

from lvwfst.base.problems import OptionError, examples, log
from lvwfst.biasing.graph_lexicons import GraphLexicons
from lvwfst.biasing.pronouncer import Pronouncer
from lvwfst.compiler.cuts import Cutter
from lvwfst.compiler.direct.slots import SlotCompiler, SlotNetwork
from lvwfst.formats.lists.slots import SlotList, slot_option
from lvwfst.graph.data import GraphData
from lvwfst.graph.parts import Words
from lvwfst.graph.slot_ports import NEW_WORDS, Slots
from lvwfst.search.frame.tables import SearchTables

# The last few lists stay compiled, beside two for each slot: the decoder's own and the last call's.
_REMEMBERED_LISTS = 8


class SlotValues(NamedTuple):
    """What fills one slot."""

    number: int  # Among the graph's slots
    values: Sequence[str]  # As written, in the order of the network's labels
    compiled: SlotNetwork
    label_shift: int = 0  # In a `SlotFilling`: from its network's own output labels to the search's


@dataclass(frozen=True)
class _WordsWithSlots(Words):
    """After the graph's own labels come its back-off label, one that opens each slot, and the words of the slots."""

    own: Words = field(kw_only=True)

    @property
    def known(self) -> frozenset[str]:
        return self.own.known

    @property
    def last_piece(self) -> int:
        return self.own.last_piece


class SlotFilling:
    """Some filled slots, as one utterance's search reads them. Threads may share one."""

    def __init__(self, own: Words, ports: Slots, filled: Sequence[SlotValues]) -> None:
        self.ports = ports
        self.first_opening = own.backoff + 1
        self._first_word = self.first_opening + len(self.ports.names)
        names = [*own.names, *[""] * (self._first_word - len(own.names))]
        self.slots: list[SlotValues] = []
        for slot in filled:
            self.slots.append(slot._replace(label_shift=len(names) - 1))
            names += slot.compiled.words
        self.words: Words = _WordsWithSlots(names, own.unknown, own=own)

    def tables(self, own: SearchTables, word_penalty: float) -> SearchTables:
        costs = np.zeros(len(self.words.names), np.float32)
        costs[: len(own.label_costs)] = own.label_costs
        costs[self._first_word :] = word_penalty
        return replace(own, label_costs=costs)

    def added_words(self) -> Iterator[tuple[int, str]]:
        """The label and the text of each word of a slot."""
        return enumerate(self.words.names[self._first_word :], self._first_word)

    def new_words(self) -> list[tuple[int, str]]:
        """The same of the hotwords that the LM lacks."""
        slots = [slot for slot in self.slots if self.ports.names[slot.number] == NEW_WORDS]
        return [word for slot in slots for word in enumerate(slot.values, slot.label_shift + 1)]

    def read(self, labels: Sequence[int]) -> tuple[dict[str, list[str]], list[int]]:
        """The values that a result's words make, by slot, and its labels with one of G's for each value."""
        found, in_grammar = dict[str, list[str]](), []
        for label in labels:
            slot = next((slot for slot in reversed(self.slots) if label > slot.label_shift), None)
            if slot is None:
                in_grammar.append(label)
            elif (name := self.ports.names[slot.number]) != NEW_WORDS and label - slot.label_shift <= len(slot.values):
                found.setdefault(name, []).append(slot.values[label - slot.label_shift - 1])
                in_grammar.append(int(self.ports.labels[slot.number]))
        return found, in_grammar


class SlotFiller:
    """Compiles lists of values for one graph. Threads may share one."""

    def __init__(self, graph: GraphData, pronouncer: Pronouncer) -> None:
        self._graph, self._pronouncer = graph, pronouncer
        self.values = lru_cache(_REMEMBERED_LISTS + 2 * len(graph.slot_names))(self._values)
        self.new_words = lru_cache(_REMEMBERED_LISTS)(self._new_words)

    @property
    def _ports(self) -> Slots:
        assert self._graph.slots
        return self._graph.slots

    @cached_property
    def _compiler(self) -> SlotCompiler:
        graph = self._graph
        has_pause_costs = graph.lexicon.pause_costs is not None
        cutter = Cutter(graph.units, graph.orthography)
        return SlotCompiler(cutter, self._ports.contexts, self._ports.entries, has_pause_costs)

    def prepare(self) -> None:
        """Does now what would make the first list slow."""
        GraphLexicons.of(self._graph).prepare()
        trial = SlotValues(0, ["a"], self._compiler.compile(0, [("a",)], 0, {"a": {(0,): 0}}))
        self.filling([trial])

    def filling(self, filled: Sequence[SlotValues]) -> SlotFilling | None:
        return SlotFilling(self._graph.words, self._ports, filled) if filled else None

    def _number(self, name: str) -> int:
        names = self._graph.slot_names
        if name not in names:
            has = f"its slots are {examples(names, 20)}" if names else "it has none"
            raise OptionError(
                f"{self._graph.name}: there is no slot {name!r}; {has}. "
                f"Mend the name, or compile the graph with it in {slot_option()}."
            )
        return self._ports.names.index(name)

    def _values(self, listed: SlotList) -> SlotValues | None:
        """All are equally likely. None stands for an empty slot."""
        number, pronouncer = self._number(listed.slot), self._pronouncer
        spoken = {value: tuple(map(pronouncer.in_case, pronouncer.spoken(value.split()))) for value in listed.values}
        entries = pronouncer.pronounce(chain.from_iterable(spoken.values()), listed.source)
        kept, missing = dict[tuple[str, ...], str](), []
        for value, words in spoken.items():
            if words and all(word in entries for word in words):
                kept.setdefault(words, value)
            else:
                missing.append(value)
        if missing:
            log.warning(
                f"{listed.source}: the graph cannot say {len(missing):,} of the values: {examples(missing)}. "
                f"{pronouncer.remedy()}."
            )
        if not kept:
            return None
        table = {word: entry.variants for word, entry in entries.items()}
        return SlotValues(number, list(kept.values()), self._compiler.compile(number, list(kept), ln(len(kept)), table))

    def _new_words(self, words: tuple[str, ...]) -> SlotValues:
        """Hotwords that the LM lacks. The pronouncer knows them all."""
        table = {word: entry.variants for word, entry in self._pronouncer.pronounce(words, "hotwords").items()}
        cost = self._graph.family.hotwords.new_words_cost + ln(len(words))
        number = self._ports.names.index(NEW_WORDS)
        return SlotValues(number, words, self._compiler.compile(number, [(word,) for word in words], cost, table))
