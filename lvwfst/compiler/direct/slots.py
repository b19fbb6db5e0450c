"""Compiles a graph with room for slots, and later the values that fill one. graph/slot_ports.py has the picture."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lvwfst.base.indexing import ranges
from lvwfst.compiler.cuts import Cutter
from lvwfst.compiler.direct.recipe import build_with_ports, bytes_per_arc
from lvwfst.compiler.recipe import Recipe
from lvwfst.compiler.sources import Sources, Spellings
from lvwfst.compiler.stages import StageLog
from lvwfst.compiler.words.pronunciations import Pronunciations, lexicon_for
from lvwfst.formats.fst.arrays import Fst, FstParts, on_grid
from lvwfst.graph.parts import Network
from lvwfst.graph.slot_ports import NEW_WORDS, Contexts, SlotPorts

# What an exit takes while it is built, in arcs of L ∘ G
_ARCS_PER_EXIT = 8
# The state of an n-gram model's G that has the unigrams
_EMPTY_HISTORY = 0


class _Calls(NamedTuple):
    """The arcs of G that read a slot, sorted by the state that they leave."""

    sources: np.ndarray
    slots: np.ndarray
    costs: np.ndarray
    targets: np.ndarray


def _calls_of(grammar: Fst, slots: Mapping[str, int]) -> _Calls:
    slot_of_label = np.full(1 + max(grammar.arcs["ilabel"].max(initial=0), *slots.values()), -1, np.int32)
    slot_of_label[list(slots.values())] = np.arange(len(slots))
    slot_of_label[0] = -1
    at = np.flatnonzero((slot_of_label >= 0)[grammar.arcs["ilabel"]])
    arcs = grammar.arcs[at]
    sources = np.searchsorted(grammar.offsets, at, "right") - 1
    calls = _Calls(sources, slot_of_label[arcs["ilabel"]], arcs["weight"], arcs["next"])
    if NEW_WORDS not in slots:
        return calls
    loop = (_EMPTY_HISTORY, list(slots).index(NEW_WORDS), 0, _EMPTY_HISTORY)
    return _Calls(*(np.insert(field, 0, value) for field, value in zip(calls, loop, strict=True)))


def _entries(ports: np.ndarray, calls: _Calls, destinations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`SlotPorts.entries` and their costs: each port once for every call that leaves its state of G."""
    grammar_states, contexts, states = ports[np.lexsort(ports.T[1:])].T
    firsts, ends = np.searchsorted(calls.sources, np.array([grammar_states, grammar_states + 1]))
    call, port = ranges(firsts, ends - firsts)
    entries = np.column_stack([states[port], contexts[port], calls.slots[call], destinations[call]])
    return entries.astype(np.int32), calls.costs[call]


def build_with_slots(
    sources: Sources, slots: Mapping[str, int], cutter: Cutter, recipe: Recipe, stages: StageLog
) -> tuple[Fst, SlotPorts]:
    """`slots` has the label of each one's word in G."""
    units = sources.units
    calls = _calls_of(sources.grammar, slots)
    contexts = Contexts.of(units, cutter.copies > 1)
    targets, destinations = np.unique(calls.targets, return_inverse=True)
    stages.limit.require(
        len(targets) * len(contexts) * _ARCS_PER_EXIT * bytes_per_arc(units),
        f"Compiling what follows the slots in {len(targets):,} histories",
        "Use an LM of a lower order, or prune it",
    )
    built = build_with_ports(sources, contexts, targets, np.unique(calls.sources), recipe, stages)
    if cutter.is_needed:
        built = built.in_pieces(cutter, units.hmms, recipe.layout, stages)
    network = built.reached_part()
    offsets = built.fst.offsets[built.reached :] - built.fst.offsets[built.reached]
    beyond = Network.of(Fst(0, offsets, built.fst.arcs[network.num_arcs :], built.fst.finals[built.reached :]))
    entries, entry_costs = _entries(built.watched, calls, destinations)
    return network, SlotPorts(
        names=list(slots),
        labels=np.array(list(slots.values()), np.int32),
        index=beyond.index,
        arcs=beyond.arcs,
        finals=beyond.finals,
        entries=entries,
        entry_costs=entry_costs,
        exits=np.ascontiguousarray(built.seeds),
        exit_finals=sources.grammar.finals[targets],
    )


@dataclass(frozen=True)
class SlotNetwork:
    """The values of one slot. Output label 1 + v is the last word of value v, and later labels are other words."""

    network: Network
    starts: np.ndarray  # int32 [contexts]: a state
    exit_contexts: np.ndarray  # int32 [states]: the context in which a value ends there, or −1
    words: Sequence[str]  # Of the output labels from 1 on


def _prefix_tree(values: Sequence[Sequence[str]], cost: float) -> tuple[Fst, list[str], list[str]]:
    """G, with the words of its input labels and of its output labels. All values end in state 0.

    The start is the last state. So it can count as inside a word, and get no fillers, which the graph has there.
    """
    inputs: dict[str, int] = {}
    earlier_words: dict[str, int] = {}
    children: dict[tuple[int, str], int] = {}
    rows = []  # Each row is an arc: source, input label, output label and target.
    start = -1
    for number, words in enumerate(values, 1):
        state = start
        for word in words[:-1]:
            if (state, word) not in children:
                children[state, word] = len(children) + 1
                output = earlier_words.setdefault(word, len(values) + len(earlier_words) + 1)
                rows.append((state, inputs.setdefault(word, len(inputs) + 1), output, len(children)))
            state = children[state, word]
        rows.append((state, inputs.setdefault(words[-1], len(inputs) + 1), number, 0))
    sources, ilabels, olabels, targets = np.array(rows).T
    parts = FstParts(len(children) + 2)
    parts.add(sources % len(parts.finals), ilabels, olabels, on_grid(cost * (sources == start)), targets)
    parts.finals[0] = 0
    return parts.build(len(children) + 1), list(inputs), [*(words[-1] for words in values), *earlier_words]


@dataclass(frozen=True)
class SlotCompiler:
    """Compiles values for the slots of one graph."""

    cutter: Cutter
    contexts: Contexts
    entries: np.ndarray  # As in `SlotPorts`
    has_pause_costs: bool  # Whether the graph's lexicon has silence probabilities

    def _spellings(self, words: Sequence[str], table: Pronunciations) -> Spellings:
        lexicon = lexicon_for(words, table)
        # Both sides of a port must agree on whether it matters that silence came last.
        pauses = np.zeros((len(lexicon.words), 2), np.float32) if lexicon.pause_costs is None else lexicon.pause_costs
        lexicon = replace(lexicon, pause_costs=pauses if self.has_pause_costs else None)
        return Spellings.of(lexicon, self.cutter.units, 1 + len(words))

    def _needed_contexts(self, slot: int) -> np.ndarray:
        size = len(self.contexts.rows)
        return np.bincount(self.entries[self.entries[:, 2] == slot, 1] % size, minlength=size) > 0

    def compile(self, slot: int, values: Sequence[Sequence[str]], cost: float, table: Pronunciations) -> SlotNetwork:
        """Each value is its words, which must all be in `table`, and has this `cost`."""
        grammar, inputs, outputs = _prefix_tree(values, cost)
        sources = Sources(self.cutter.units, self._spellings(inputs, table), grammar, grammar.start)
        sources = self.cutter.in_letters(sources, len(inputs))
        recipe = Recipe(jobs=1)
        stages = StageLog()
        start, end = np.array([[grammar.start], [0]])
        built = build_with_ports(sources, self.contexts, start, end, recipe, stages, self._needed_contexts(slot))
        if self.cutter.is_needed:
            built = built.in_pieces(self.cutter, sources.units.hmms, recipe.layout, stages)
        exit_contexts = np.full(built.fst.num_states, -1, np.int32)
        exit_contexts[built.watched[:, 2]] = built.watched[:, 1]
        return SlotNetwork(Network.of(built.fst), np.ascontiguousarray(built.seeds[0]), exit_contexts, outputs)
