"""Random lattices, and every path through them."""

import math

import numpy as np

from lvwfst import Lattice
from lvwfst.formats.lattice.word_links import LINK

WORDS = ["", "w0", "w1", "w2", "w3"]
EXACT = {"beam": math.inf, "lattice_beam": math.inf, "lattices": True}


def random_lattice(seed, words=WORDS, nodes=7, extra=9):
    rng = np.random.default_rng(seed)
    pairs = [(at, at + 1) for at in range(nodes - 1)] + [sorted(rng.choice(nodes, 2, False)) for _ in range(extra)]
    rows = [(*pair, rng.integers(len(words)), *rng.uniform(-1, 4, 3)) for pair in sorted(map(tuple, pairs))]
    times = np.r_[0, np.cumsum(rng.integers(1, 30, nodes - 1))] / 100
    return Lattice("utt", words, np.array(rows, LINK), times, float(rng.uniform(0.1, 2)), float(rng.uniform(-1, 1)))


def paths(lattice, node=0):
    """Each as the indices of its links."""
    if node == len(lattice.times) - 1:
        return [[]]
    leaving = np.flatnonzero(lattice.links["source"] == node).tolist()
    return [[at, *rest] for at in leaving for rest in paths(lattice, lattice.links["target"][at])]


def words_on(lattice, path):
    return [lattice.words[word] for word in lattice.links["word"][path] if word]


def cost_of(lattice, path):
    return sum(
        lattice.acoustic_scale * acoustic + lm + other + lattice.word_penalty * (word > 0)
        for _, _, word, acoustic, lm, other in lattice.links[path].tolist()
    )


def sentences(lattice, cost=cost_of):
    """{text: its least cost}"""
    best = {}
    for path in paths(lattice):
        text = " ".join(words_on(lattice, path))
        best[text] = min(best.get(text, math.inf), cost(lattice, path))
    return best


def listed(lattice):
    return {one.text: one.cost for one in lattice.nbest(100_000)}


def timed(words):
    return [(word.word, word.start, word.end) for word in words]
