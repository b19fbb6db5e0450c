"""One copy of the lexicon as a network of HMMs, with fan-in and fan-out for cross-word contexts.

As in the static graph, a phone's HMM lies on the arc to the next phone, as only then is its right context known. So a
state is a node of the phone tree whose phone waits, with its "row": all that matters of it and its left context. For
the words no (N OW), note (N OW T) and go (G OW):

    IDLE -ε-> N -[SIL-N+OW]-> N,OW -[N-OW+T]-> N,OW,T -ε:note-> junction of OW-T
                              N,OW -ε:no-> junction of N-OW

    junction of N-OW -[N-OW+SIL]-> PAUSED -[SIL]-> IDLE
    junction of N-OW -[N-OW+G]-> G after OW            (fan-out: an arc for each first phone)

A first phone has a state for each row that its left contexts give it (fan-in). A word's label comes before its last
HMM, so the fan-out runs in the copy of the new history, and all words that end in one row share a junction.

Kaldi's optional silence is no filler. It waits at a junction of its own, like a word's last phone.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lvwfst.acoustic.hmm.units import BETWEEN, Units
from lvwfst.base.indexing import ranges
from lvwfst.formats.fst.arrays import EPSILON, Fst, FstParts
from lvwfst.graph.parts import LexiconArrays, Network
from lvwfst.lexicon.reading import OptionalSilence
from lvwfst.search.tree.phone_tree import PhoneTree

# No phone waits in the first, and the second must be left through a filler, or end the speech.
IDLE, PAUSED = range(2)
ROOT = 0
# Levels, which only the count of effort reads
FILLER, DEEPEST, LAST_PHONE = 0, 254, 255


@dataclass(frozen=True)
class LexicalNetwork:
    """LM look-ahead works on nodes of the tree, and on sets of them. Node len(tree) + i stands for set i."""

    tree: PhoneTree
    network: Network
    state_nodes: np.ndarray  # [states]: the node whose look-ahead a state has
    arc_nodes: np.ndarray  # [arcs]: that of the state which an arc leads to or, if the arc has a word, of that word
    set_offsets: np.ndarray  # Set i has the nodes set_members[set_offsets[i] : set_offsets[i + 1]].
    set_members: np.ndarray
    levels: np.ndarray  # uint8 [states]: the place in its word of the HMM that leads to a state


class _WaitingStates(NamedTuple):
    """The states in which a phone of a word waits."""

    numbers: np.ndarray
    nodes: np.ndarray  # Of each of those states
    rows: np.ndarray  # Likewise
    of_first_phone: np.ndarray  # [first phones, left contexts]: the state
    of_node: np.ndarray  # [nodes]: the one state of a node below the first phones


class _HmmArcs(NamedTuple):
    """Arcs that read an HMM and have neither word nor weight. The fields have one entry for each."""

    sources: np.ndarray
    hmms: np.ndarray
    nexts: np.ndarray
    nodes: np.ndarray

    def select(self, chosen: np.ndarray) -> "_HmmArcs":
        return _HmmArcs(*(field[chosen] for field in self))


class _Words(NamedTuple):
    """One copy of the lexicon, up to where its last phones wait."""

    waiting: _WaitingStates
    costs: np.ndarray  # By spelling
    shareable: _HmmArcs  # Its arcs that are still to be added


class _Builder:
    """Adds states and arcs an array at a time. The arguments of `add_arcs` are broadcast against each other."""

    def __init__(self, units: Units, lexicon: LexiconArrays, flat: bool) -> None:
        self.units, self.lexicon, self.flat = units, lexicon, flat
        self.tree = PhoneTree.of(lexicon.symbols(units), lexicon.offsets, shared_depth=1 if flat else np.inf)
        self.first_nodes = self.tree.generation(1)
        self.rule = units.context_rule()
        self.row_of = self.rule.rows  # [symbol − 1, left context]
        # What each node's phone is to the phone after it, and to the one before
        self.left_class_of_node = self.rule.left_classes[self.row_of[self.tree.symbols - 1, 0]]
        self.right_class_of_node = self.rule.right_classes[self.tree.symbols - 1]
        self.costs = lexicon.costs + units.word_cost  # By spelling
        self.finals = {IDLE: 0.0, PAUSED: 0.0}
        self.state_nodes, self.levels = [np.array([ROOT, ROOT])], [np.array([FILLER, LAST_PHONE])]
        self.arcs: list[list[np.ndarray]] = []
        self.set_offsets, self.set_members = np.zeros(1, np.int32), np.zeros(0, int)

    def add_states(self, nodes: np.ndarray, levels: np.ndarray | int) -> np.ndarray:
        first = sum(map(len, self.state_nodes))
        self.state_nodes.append(nodes)
        self.levels.append(np.broadcast_to(levels, len(nodes)))
        return first + np.arange(len(nodes))

    def add_arcs(
        self,
        source: ArrayLike,
        next: ArrayLike,
        hmm: ArrayLike = EPSILON,
        word: ArrayLike = EPSILON,
        weight: ArrayLike = 0,
        node: ArrayLike = ROOT,
    ) -> None:
        self.arcs.append([field.ravel() for field in np.broadcast_arrays(source, hmm, word, weight, next, node)])

    def add_words(self) -> None:
        words = self._add_lexicon(self.costs)
        junctions, last_rows = self._add_junctions(words)
        self._add_word_ends(words, junctions, last_rows)
        self._add_start(words, 0)
        must_pause = self.units.has_context or self.units.needs_separator
        self.add_arcs(junctions, PAUSED if must_pause else IDLE, hmm=self.rule.labels[last_rows, self.rule.right_edge])
        fan_out = [self._fan_out(words.waiting, junctions, last_rows)] if self.units.has_context else []
        self._add_sharing_hmms([words.shareable, *fan_out])

    def add_words_with_optional_silence(self, silence_costs: np.ndarray) -> None:
        """With silence probabilities, what follows a silence is a second copy of the lexicon, and what precedes one a
        second set of junctions."""
        rule, pauses = self.rule, self.lexicon.pause_costs
        start_costs, end_costs = silence_costs[[OptionalSilence.START, OptionalSilence.END]]
        plain = self._add_lexicon(self.costs)
        copies = [plain] if pauses is None else [plain, self._add_lexicon(self.costs + pauses[:, 0])]
        junctions, last_rows = self._add_junctions(plain)
        before_silence = junctions if pauses is None else self._add_junctions(plain)[0]
        for words in copies:
            self._add_word_ends(words, junctions, last_rows)
            if pauses is not None:
                self._add_word_ends(words, before_silence, last_rows, pauses[:, 1])
        self._add_start(plain, start_costs[0])
        self.finals[IDLE] = start_costs[0] + end_costs[0]
        self.add_arcs(junctions, PAUSED, rule.labels[last_rows, rule.right_edge], weight=end_costs[0])
        shareable = [*(words.shareable for words in copies), self._fan_out(plain.waiting, junctions, last_rows)]
        symbols = self.units.symbols(BETWEEN, self.units.filler_phones)
        for symbol, cost in zip(symbols, self.units.filler_costs, strict=True):
            rows, place_by_left = np.unique(self.row_of[symbol - 1], return_inverse=True)
            silences = self.add_states(np.full(len(rows), ROOT), LAST_PHONE)
            self.add_arcs(IDLE, silences[place_by_left[rule.left_edge]], weight=start_costs[1])
            hmms = rule.labels[last_rows, rule.right_classes[symbol - 1]]
            self.add_arcs(before_silence, silences[place_by_left[rule.left_classes[last_rows]]], hmms, weight=cost)
            self.add_arcs(silences, PAUSED, rule.labels[rows, rule.right_edge], weight=end_costs[1])
            shareable.append(self._fan_out(copies[-1].waiting, silences, rows))
        self._add_sharing_hmms(shareable)

    def _add_lexicon(self, costs: np.ndarray) -> _Words:
        waiting = self._add_waiting_states()
        within_words, from_first_phone = self._arcs_within_words(waiting)
        if self.flat:
            self._add_flat_words(within_words, from_first_phone, costs)
        return _Words(waiting, costs, within_words.select(np.zeros(0, int)) if self.flat else within_words)

    def _add_start(self, words: _Words, cost: float) -> None:
        self.add_arcs(IDLE, words.waiting.of_first_phone[:, self.rule.left_edge], weight=cost, node=self.first_nodes)

    def _add_waiting_states(self) -> _WaitingStates:
        tree, first, num_rows = self.tree, self.first_nodes, len(self.rule.labels)
        pairs, pair_of = np.unique(
            first[:, None] * num_rows + self.row_of[tree.symbols[first] - 1], return_inverse=True
        )
        deeper = np.flatnonzero(tree.depths > 1)
        deeper_rows = self.row_of[tree.symbols[deeper] - 1, self.left_class_of_node[tree.parents[deeper]]]
        nodes, rows = np.r_[pairs // num_rows, deeper], np.r_[pairs % num_rows, deeper_rows]
        is_first = tree.depths[nodes] == 1
        # A flat lexicon has paid a word's whole LM cost once it is past the first phone, and so looks no further.
        look_ahead_nodes = np.where(is_first | (not self.flat), nodes, ROOT)
        levels = np.where(is_first, LAST_PHONE, np.minimum(tree.depths[nodes] - 1, DEEPEST))
        numbers, of_node = self.add_states(look_ahead_nodes, levels), np.zeros(len(tree), int)
        of_node[deeper] = numbers[len(pairs) :]
        return _WaitingStates(numbers, nodes, rows, numbers[pair_of.reshape(len(first), -1)], of_node)

    def _arcs_within_words(self, waiting: _WaitingStates) -> tuple[_HmmArcs, np.ndarray]:
        """From each state to each child of its node. Also marks the arcs that leave a first phone."""
        children, parents = self.tree.children(waiting.nodes)
        hmms = self.rule.labels[waiting.rows[parents], self.right_class_of_node[children]]
        arcs = _HmmArcs(waiting.numbers[parents], hmms, waiting.of_node[children], children)
        return arcs, self.tree.depths[children] == 2

    def _add_flat_words(self, arcs: _HmmArcs, from_first_phone: np.ndarray, costs: np.ndarray) -> None:
        """Below its first phone each node belongs to one spelling, whose word goes on the first of its arcs."""
        lexicon, spelling_of_node = self.lexicon, np.zeros(len(self.tree), int)
        spelling_of_node[self.tree.paths] = np.repeat(np.arange(len(lexicon.words)), np.diff(lexicon.offsets))
        spellings = spelling_of_node[arcs.nodes]
        words, costs = lexicon.words[spellings] * from_first_phone, costs[spellings] * from_first_phone
        self.add_arcs(arcs.sources, arcs.nexts, arcs.hmms, words, costs, arcs.nodes * from_first_phone)

    def _add_junctions(self, words: _Words) -> tuple[np.ndarray, np.ndarray]:
        """A state for each row that a word's last phone can have. Returns the states and those rows."""
        last_rows = np.unique(words.waiting.rows[self.tree.spellings(words.waiting.nodes)[1]])
        return self.add_states(np.full(len(last_rows), ROOT), FILLER), last_rows

    def _add_word_ends(
        self, words: _Words, junctions: np.ndarray, last_rows: np.ndarray, extra_costs: np.ndarray | None = None
    ) -> None:
        """An epsilon arc for each spelling, from where its last phone waits to the junction of its row."""
        waiting = words.waiting
        spellings, ends = self.tree.spellings(waiting.nodes)
        labels, costs, leaves = self.lexicon.words[spellings], words.costs[spellings], waiting.nodes[ends]
        if self.flat:
            # Only a word of one phone has had no arc yet for its label.
            is_short = self.tree.depths[leaves] == 1
            labels, costs = labels * is_short, costs * is_short
        nexts = junctions[np.searchsorted(last_rows, waiting.rows[ends])]
        costs = costs if extra_costs is None else costs + extra_costs[spellings]
        self.add_arcs(waiting.numbers[ends], nexts, word=labels, weight=costs, node=leaves * (labels > 0))

    def _fan_out(self, waiting: _WaitingStates, junctions: np.ndarray, last_rows: np.ndarray) -> _HmmArcs:
        """The last phone's HMM before each first phone. The arrays are [junctions, first phones]."""
        hmms = self.rule.labels[last_rows][:, self.right_class_of_node[self.first_nodes]]
        nexts = waiting.of_first_phone.T[self.rule.left_classes[last_rows]]
        fields = np.broadcast_arrays(junctions[:, None], hmms, nexts, self.first_nodes)
        return _HmmArcs(*map(np.ravel, fields))

    def _add_sharing_hmms(self, groups: list[_HmmArcs]) -> None:
        """Tying gives several right contexts one HMM. Their arcs become one, after which epsilons part them."""
        arcs = _HmmArcs(*map(np.concatenate, zip(*groups, strict=True)))
        arcs = arcs.select(np.lexsort((arcs.hmms, arcs.sources)))
        # A run is the arcs of one state with one HMM.
        starts = np.flatnonzero(np.diff([arcs.sources, arcs.hmms], prepend=-1).any(axis=0))
        sizes = np.diff(starts, append=len(arcs.sources))
        alone, starts, sizes = arcs.select(starts[sizes == 1]), starts[sizes > 1], sizes[sizes > 1]
        self.add_arcs(alone.sources, alone.nexts, alone.hmms, node=alone.nodes)

        # Runs that lead to the same set of states share the state where they part.
        _, examples, set_of_run = np.unique(
            _set_hashes(arcs.nexts, starts, sizes), return_index=True, return_inverse=True
        )
        set_nodes = len(self.tree) + np.arange(len(examples))
        partings = self.add_states(set_nodes, np.concatenate(self.levels)[arcs.nexts[starts[examples]]])
        self.add_arcs(arcs.sources[starts], partings[set_of_run], arcs.hmms[starts], node=set_nodes[set_of_run])
        members, set_of_member = ranges(starts[examples], sizes[examples])
        self.add_arcs(partings[set_of_member], arcs.nexts[members], node=arcs.nodes[members])
        self.set_offsets, self.set_members = np.cumsum(np.r_[0, sizes[examples]], dtype=np.int32), arcs.nodes[members]

    def add_spelling(self, spelling: Fst, unknown: int) -> None:
        """The path for words outside the vocabulary. Its state 0 starts the word, and its state 1 is after it."""
        states, arcs = self.add_states(np.full(spelling.num_states, ROOT), FILLER), spelling.arcs
        states[1] = PAUSED if self.units.needs_separator else IDLE
        self.add_arcs(IDLE, states[0], word=unknown)
        hmms = self.units.plain_labels()[arcs["ilabel"]]
        self.add_arcs(states[spelling.sources()], states[arcs["next"]], hmms, arcs["olabel"], arcs["weight"])

    def add_fillers(self) -> None:
        units, silence = self.units, self.rule.left_edge
        hmms = units.labels[BETWEEN, units.filler_phones, silence, silence]
        self.add_arcs([[IDLE], [PAUSED]], IDLE, hmms, weight=units.filler_costs)

    def finish(self) -> LexicalNetwork:
        types = (np.int32, np.int32, np.int32, np.float32, np.int32, np.int32)
        sources, hmms, words, weights, nexts, nodes = (
            np.concatenate(pieces, dtype=kind) for pieces, kind in zip(zip(*self.arcs, strict=True), types, strict=True)
        )
        # The search wants each state's epsilon arcs first.
        order = np.argsort(2 * sources + (hmms != EPSILON), kind="stable")
        state_nodes, levels = np.concatenate(self.state_nodes), np.concatenate(self.levels).astype(np.uint8)
        parts = FstParts(len(state_nodes))
        parts.add(sources[order], hmms[order], words[order], weights[order], nexts[order])
        parts.finals[list(self.finals)] = list(self.finals.values())
        network = Network.of(parts.build())
        return LexicalNetwork(self.tree, network, state_nodes, nodes[order], self.set_offsets, self.set_members, levels)


def _set_hashes(states: np.ndarray, starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """For each run of `states`, a sum of random 64-bit numbers, which is equal for equal sets."""
    tags = np.random.default_rng(0).integers(0, 2**64, states.max(initial=0) + 1, np.uint64)
    sums = np.r_[np.zeros(1, np.uint64), np.cumsum(tags[states])]
    return sums[starts + sizes] - sums[starts]


def lexical_network(
    units: Units, lexicon: LexiconArrays, flat: bool, spelling: Fst | None = None, unknown: int = 0
) -> LexicalNetwork:
    """A `flat` lexicon shares no HMM between words, and each word's label is on its first."""
    builder = _Builder(units, lexicon, flat)
    if units.silence_costs is not None:
        builder.add_words_with_optional_silence(units.silence_costs)
        return builder.finish()
    builder.add_words()
    if spelling:
        builder.add_spelling(spelling, unknown)
    builder.add_fillers()
    return builder.finish()
