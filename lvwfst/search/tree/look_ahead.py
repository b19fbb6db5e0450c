"""The compressed tree that LM look-ahead runs on, and the tables that do not depend on a history."""

from dataclasses import dataclass

import numpy as np

from lvwfst.graph.parts import LexiconArrays
from lvwfst.lm.model import NgramModel
from lvwfst.search.tree.phone_tree import PhoneTree

MOST_NEAR_NODES = 256
# A word with no unigram probability may still follow some history.
MAX_WORD_COST = 50.0


@dataclass(frozen=True)
class LookAheadTree:
    """csrc/search/tree/look_ahead.h describes the arrays."""

    node_of: np.ndarray  # For each node of the phone tree
    near: int
    parents: np.ndarray
    depths: np.ndarray
    firsts: np.ndarray
    leaves: np.ndarray
    base: np.ndarray | None
    conditions: np.ndarray | None
    unigram_costs: np.ndarray | None = None


def _compress(tree: PhoneTree, generations: int) -> tuple[np.ndarray, np.ndarray]:
    """An only child has the same words below it as its parent, and so needs no node. Returns the kept, and the map."""
    has_sibling = np.bincount(tree.parents[1:], minlength=len(tree))[tree.parents] > 1
    is_kept = (has_sibling | (tree.depths <= 1)) & (tree.depths <= generations)
    node_of = np.cumsum(is_kept, dtype=np.int32) - 1
    for depth in range(1, tree.depths[-1] + 1):
        nodes = tree.generation(depth)
        node_of[nodes] = np.where(is_kept[nodes], node_of[nodes], node_of[tree.parents[nodes]])
    return np.flatnonzero(is_kept), node_of


def _word_costs(lm: NgramModel, mode: str) -> np.ndarray:
    """By label."""
    costs = np.minimum(lm.costs[: 1 + len(lm.vocabulary)], MAX_WORD_COST)
    if mode == "max-bigram" and lm.order > 1:
        costs += lm.backoffs[lm.level(1)].min()
        np.minimum.at(costs, lm.words[lm.level(2)] + 1, lm.costs[lm.level(2)])
    return costs


def look_ahead_tree(
    tree: PhoneTree, lexicon: LexiconArrays, num_labels: int, lm: NgramModel | None, mode: str, generations: int = 0
) -> LookAheadTree:
    """`mode` is one of LOOKAHEADS, or "summed" for composite-set bigrams. A grammar's is full or none."""
    kept, node_of = _compress(tree, 0 if mode == "none" else generations or len(tree))
    firsts = np.searchsorted(lexicon.words, np.arange(num_labels + 1)).astype(np.int32)
    base = conditions = word_costs = None
    if lm:
        word_costs = _word_costs(lm, mode)
        costs = np.repeat(word_costs[lexicon.words], np.diff(lexicon.offsets))
        by_node = np.full(len(tree), MAX_WORD_COST, np.float32)
        if mode == "summed":
            by_node[1:] = -np.log(np.bincount(tree.paths, np.exp(-costs.astype(float)))[1:])
        else:
            np.minimum.at(by_node, tree.paths, costs)
        base = by_node[kept]
        base[0] = 0
        if mode != "full":
            conditions = (lm.words[: lm.num_histories] + 1) * np.int32(mode in ("bigram", "summed"))
            conditions[0] = 0
    return LookAheadTree(
        node_of=node_of,
        near=min(int(np.count_nonzero(tree.depths[kept] <= 1)), MOST_NEAR_NODES),
        parents=node_of[tree.parents[kept]],
        depths=tree.depths[kept].astype(np.int32),
        firsts=firsts,
        leaves=node_of[tree.leaves],
        base=base,
        conditions=conditions,
        unigram_costs=word_costs if mode == "summed" else None,
    )
