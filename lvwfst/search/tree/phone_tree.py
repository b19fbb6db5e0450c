"""The prefix tree of a lexicon."""

from dataclasses import dataclass

import numpy as np

from lvwfst.base.indexing import ranges


@dataclass(frozen=True)
class PhoneTree:
    """Node 0 is the root. Nodes are numbered by generation, so a node's children are neighbours."""

    parents: np.ndarray
    symbols: np.ndarray
    depths: np.ndarray
    paths: np.ndarray  # The node that each symbol of the lexicon reaches
    offsets: np.ndarray  # Spelling i has paths[offsets[i] : offsets[i + 1]].

    @classmethod
    def of(cls, symbols: np.ndarray, offsets: np.ndarray, shared_depth: float = np.inf) -> "PhoneTree":
        """Below `shared_depth`, each spelling has nodes of its own."""
        lengths, size = np.diff(offsets), np.int64(symbols.max() + 1)
        paths = np.zeros(len(symbols), np.int64)
        living = np.arange(len(lengths))  # The spellings that go on
        nodes = np.zeros(len(lengths), np.int64)  # Where each of those stands
        levels, count = [np.zeros((3, 1), np.int64)], 1
        for depth in range(lengths.max()):
            nodes, living = nodes[lengths[living] > depth], living[lengths[living] > depth]
            own = symbols[offsets[living] + depth]
            keys = nodes * size + own if depth < shared_depth else nodes * len(lengths) + living
            _, first, ranks = np.unique(keys, return_index=True, return_inverse=True)
            levels.append(np.stack([nodes[first], own[first], np.full(len(first), depth + 1)]))
            paths[offsets[living] + depth] = nodes = count + ranks
            count += len(first)
        parents, node_symbols, depths = np.hstack(levels)
        return cls(parents, node_symbols, depths, paths, offsets)

    def __len__(self) -> int:
        return len(self.parents)

    @property
    def leaves(self) -> np.ndarray:
        """Of each spelling."""
        return self.paths[self.offsets[1:] - 1]

    def generation(self, depth: int) -> np.ndarray:
        return np.arange(*np.searchsorted(self.depths, [depth, depth + 1]))

    def children(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """All their children, and the index in `nodes` of each one's parent."""
        firsts = 1 + np.searchsorted(self.parents[1:], np.arange(len(self) + 1))
        return ranges(firsts[nodes], np.diff(firsts)[nodes])

    def spellings(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The spellings that end in them, and the index in `nodes` of each one's leaf."""
        order = np.argsort(self.leaves, kind="stable")
        firsts = np.searchsorted(self.leaves[order], np.arange(len(self) + 1))
        places, owners = ranges(firsts[nodes], np.diff(firsts)[nodes])
        return order[places], owners
