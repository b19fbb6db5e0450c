"""All that the searches over one lexicon share. Threads only read it."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from lvwfst.acoustic.hmm.units import Units
from lvwfst.formats.fst.arrays import Fst
from lvwfst.graph.parts import LexiconArrays, Network, Transducer
from lvwfst.lm.model import NgramModel
from lvwfst.search.tree._records import encode_successors
from lvwfst.search.tree.look_ahead import LookAheadTree, look_ahead_tree
from lvwfst.search.tree.network import LexicalNetwork, lexical_network
from lvwfst.tokens.word_edges import WordEdges

CACHE_BYTES = 80 << 20


@dataclass(frozen=True)
class TreeSpace:
    """A lexicon, a language, and how its costs are spread over the lexicon's tree."""

    lexical: LexicalNetwork  # Its nodes are those of `look_ahead`.
    look_ahead: LookAheadTree
    language: NgramModel | Transducer
    num_words: int
    cache_bytes: int
    unknown: int = 0
    records: tuple[np.ndarray, np.ndarray] | None = None  # And their offsets by history


def spelling_ranks(symbols: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Each spelling's place in dictionary order."""
    data, ends = symbols.astype(">i4").tobytes(), (4 * offsets).tolist()
    keys = [data[start:end] for start, end in pairwise(ends)]
    return np.argsort(sorted(range(len(keys)), key=keys.__getitem__)).astype(np.int32)


def _with_words_apart(built: LexicalNetwork, edges: WordEdges, units: Units) -> LexicalNetwork:
    """That makes two copies of each state and arc."""
    network = Network.of(edges.restricted(built.network.fst(), units.hmms))
    state_nodes, arc_nodes, levels = (np.tile(one, 2) for one in (built.state_nodes, built.arc_nodes, built.levels))
    return replace(built, network=network, state_nodes=state_nodes, arc_nodes=arc_nodes, levels=levels)


def tree_space(
    units: Units,
    lexicon: LexiconArrays,
    language: NgramModel | Transducer,
    num_words: int,
    mode: str,
    generations: int = 0,
    *,
    flat: bool = False,
    from_records: bool = False,
    spelling: Fst | None = None,
    edges: WordEdges | None = None,
) -> TreeSpace:
    unknown, lm = 1 + num_words if spelling else 0, language if isinstance(language, NgramModel) else None
    built = lexical_network(units, lexicon, flat, spelling, unknown)
    if edges:
        built = _with_words_apart(built, edges, units)
    look_ahead = look_ahead_tree(built.tree, lexicon, 1 + num_words, lm, mode, generations)
    set_nodes = len(look_ahead.parents) + np.arange(len(built.set_offsets) - 1, dtype=np.int32)
    node_of = np.r_[look_ahead.node_of, set_nodes]
    nodes = {name: node_of[getattr(built, name)] for name in ("state_nodes", "arc_nodes", "set_members")}
    records = None
    if from_records and lm:
        symbols = lexicon.symbols(units)
        ranks = spelling_ranks(symbols, lexicon.offsets)
        records = encode_successors(lm, look_ahead.firsts, lexicon.offsets, symbols, ranks)
    return TreeSpace(replace(built, **nodes), look_ahead, language, num_words, CACHE_BYTES, unknown, records)
