"""The fast match's tree, with one composite triphone on each node (Nguyen and Schwartz, sections 2 and 3).

A node of a phone tree has many right contexts, and at a word's edge any neighbour. With the words no (N OW), note
(N OW T) and nose (N OW Z), the node N,OW stands for N-OW+T, N-OW+Z and, as the end of "no", N-OW+anything. Its
composite is one HMM, each of whose states scores a weighted sum of the senones that those triphones have there.

The paper weights a composite's triphones by their training counts, which a Sphinx model does not keep. Here they are
weighted by how often the lexicon and the LM's unigrams use them.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lvwfst.acoustic.hmm.units import BETWEEN, Units, distinct_rows
from lvwfst.formats.fst.arrays import EPSILON, Fst, FstParts
from lvwfst.graph.parts import LexiconArrays, Network
from lvwfst.lm.model import NgramModel
from lvwfst.search.frame.tables import SearchTables
from lvwfst.search.tree.look_ahead import MAX_WORD_COST, look_ahead_tree
from lvwfst.search.tree.network import DEEPEST, LexicalNetwork
from lvwfst.search.tree.phone_tree import PhoneTree
from lvwfst.search.tree.space import CACHE_BYTES, TreeSpace

# The share of word boundaries at which a speaker pauses.
PAUSE_SHARE = 0.1
# The columns of `_Triphones.rows`
COMPOSITE, SYMBOL, LEFT, RIGHT = range(4)


@dataclass(frozen=True)
class CompositeSenones:
    """Composite senone i is the weighted sum of the columns members[offsets[i] : offsets[i + 1]]."""

    offsets: np.ndarray
    members: np.ndarray
    weights: np.ndarray  # Of each member. Those of one senone sum to 1.


class _Triphones(NamedTuple):
    """What the composites are made of. At first a context beyond a word's edge is open: the number of phones."""

    rows: np.ndarray  # int [triphones, 4]
    weights: np.ndarray  # How often each is used


def _triphones_of_tree(units: Units, tree: PhoneTree, node_mass: np.ndarray) -> tuple[np.ndarray, _Triphones]:
    """Also returns each node's composite. Nodes with the same phone, left context and right contexts share one."""
    open_context = len(units.names)
    phones = (tree.symbols - 1) % len(units.names)
    lefts = np.where(tree.depths > 1, phones[tree.parents], open_context)
    # A node has one right context for each child, and an open one if a word ends in it.
    children, leaves = np.flatnonzero(tree.depths > 1), np.unique(tree.leaves)
    nodes = np.r_[tree.parents[children], leaves]
    rights = np.r_[phones[children], np.full(len(leaves), open_context)]
    # Equal sets of right contexts have equal sums of random numbers.
    set_hashes = np.zeros(len(tree), np.int64)
    np.add.at(set_hashes, nodes, np.random.default_rng(0).integers(0, 2**56, open_context + 1)[rights])
    composite_of_node = distinct_rows(np.column_stack([tree.symbols, lefts, set_hashes]))[1]
    rows, row_of = distinct_rows(np.column_stack([composite_of_node[nodes], tree.symbols[nodes], lefts[nodes], rights]))
    return composite_of_node, _Triphones(rows, np.bincount(row_of, node_mass[np.r_[children, leaves]]))


def _neighbour_shares(units: Units, edge_phones: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """[phones]: how often each stands beyond a word's edge. The arguments have one entry for each spelling."""
    shares = np.bincount(edge_phones, mass, len(units.names)) / mass.sum() * (1 - PAUSE_SHARE)
    shares[units.silence] += PAUSE_SHARE
    return shares


def _with_context_filled(triphones: _Triphones, side: int, shares: np.ndarray) -> _Triphones:
    """Replaces each triphone that is open on one side by one for every phone, which share its weight."""
    rows, weights = triphones
    is_open = rows[:, side] == len(shares)
    filled = np.repeat(rows[is_open], len(shares), axis=0)
    filled[:, side] = np.tile(np.arange(len(shares)), np.count_nonzero(is_open))
    rows, weights = np.r_[rows[~is_open], filled], np.r_[weights[~is_open], np.outer(weights[is_open], shares).ravel()]
    return _Triphones(rows[weights > 0], weights[weights > 0])


def _hmm_labels(units: Units, rows: np.ndarray) -> np.ndarray:
    by_symbol = units.labels.reshape(units.num_symbols, *units.labels.shape[2:])
    return by_symbol[rows[:, SYMBOL] - 1, rows[:, LEFT] * units.has_context, rows[:, RIGHT] * units.has_context]


def _composite_senones(tables: SearchTables, triphones: _Triphones, hmms: np.ndarray) -> CompositeSenones:
    """State s of composite c is the senone c × states + s. `hmms` has the label of each triphone."""
    composites = triphones.rows[:, COMPOSITE]
    states = tables.state_columns.shape[1]
    num_columns = len(tables.loop_costs)
    senones = composites[:, None] * states + np.arange(states)  # [triphones, states]
    # Triphones often share a column, so their weights are summed for each distinct pair of senone and column.
    pairs, pair_of = np.unique(senones * np.int64(num_columns) + tables.state_columns[hmms], return_inverse=True)
    senone_of_pair, members = np.divmod(pairs, num_columns)
    uses = np.bincount(pair_of.ravel(), np.repeat(triphones.weights, states))
    weights = uses / np.bincount(senone_of_pair, uses)[senone_of_pair]
    offsets = np.searchsorted(senone_of_pair, np.arange((int(composites.max()) + 1) * states + 1))
    return CompositeSenones(offsets.astype(np.int32), members.astype(np.int32), weights.astype(np.float32))


def _with_composite_hmms(tables: SearchTables, senones: CompositeSenones, models: np.ndarray) -> SearchTables:
    """Composite c gets the label len(tables.marks) + c, and all but its columns from the HMM models[c].

    Composite senones are scored in the columns after the model's. One with a single member is just that column.
    """
    new_columns = len(tables.loop_costs) + np.arange(len(senones.offsets) - 1)
    columns = np.where(np.diff(senones.offsets) > 1, new_columns, senones.members[senones.offsets[:-1]])
    by_label = ("phones", "entry_cells", "marks", "groups", "matrices", "exit_costs")
    return replace(
        tables,
        state_columns=np.r_[tables.state_columns, columns.reshape(len(models), -1).astype(np.int32)],
        **{name: np.r_[getattr(tables, name), getattr(tables, name)[models]] for name in by_label},
    )


def _tree_fst(units: Units, lexicon: LexiconArrays, tree: PhoneTree, hmm_of_node: np.ndarray) -> Fst:
    """State n is node n, and one last state follows a filler. A leaf has an epsilon arc for each of its words, with
    the spelling in place of the next state."""
    parts, after_filler, silence = FstParts(len(tree) + 1), len(tree), units.silence * units.has_context
    parts.add(tree.leaves, EPSILON, lexicon.words, lexicon.costs, np.arange(len(lexicon.words)))
    parts.add(tree.parents[1:], hmm_of_node[1:], EPSILON, 0, np.arange(1, len(tree)))
    fillers = units.labels[BETWEEN, units.filler_phones, silence, silence]
    parts.add(0, fillers, EPSILON, units.filler_costs, after_filler)
    return parts.build()


def fast_match_space(
    units: Units, lexicon: LexiconArrays, lm: NgramModel, tables: SearchTables
) -> tuple[TreeSpace, SearchTables, CompositeSenones]:
    tree = PhoneTree.of(lexicon.symbols(units), lexicon.offsets)
    mass = np.exp(-np.minimum(lm.costs[lexicon.words], MAX_WORD_COST).astype(float))  # Of each spelling
    node_mass = np.bincount(tree.paths, np.repeat(mass, np.diff(lexicon.offsets)))
    composite_of_node, triphones = _triphones_of_tree(units, tree, node_mass)
    last_phones, first_phones = lexicon.phones[lexicon.offsets[1:] - 1], lexicon.phones[lexicon.offsets[:-1]]
    triphones = _with_context_filled(triphones, LEFT, _neighbour_shares(units, last_phones, mass))
    triphones = _with_context_filled(triphones, RIGHT, _neighbour_shares(units, first_phones, mass))

    hmms = _hmm_labels(units, triphones.rows)
    senones = _composite_senones(tables, triphones, hmms)
    # Any of a composite's triphones will do: they have one phone, and so the same marks and transitions.
    models = np.zeros(triphones.rows[:, COMPOSITE].max() + 1, int)
    models[triphones.rows[:, COMPOSITE]] = hmms
    fst = _tree_fst(units, lexicon, tree, len(tables.marks) + composite_of_node)

    look_ahead = look_ahead_tree(tree, lexicon, 1 + len(lm.vocabulary), lm, "summed")
    state_nodes = np.r_[look_ahead.node_of, 0].astype(np.int32)
    arc_nodes = state_nodes[np.where(fst.arcs["ilabel"] != EPSILON, fst.arcs["next"], 0)]
    no_sets = np.zeros(1, np.int32), np.zeros(0, np.int32)
    levels = np.minimum(np.r_[tree.depths, 0], DEEPEST).astype(np.uint8)
    lexical = LexicalNetwork(tree, Network.of(fst), state_nodes, arc_nodes, *no_sets, levels)
    space = TreeSpace(lexical, look_ahead, lm, len(lm.vocabulary), CACHE_BYTES)
    return space, _with_composite_hmms(tables, senones, models), senones
