"""Weight pushing that always ends. Any potentials leave every path's cost as it was, so stopping early is safe."""

from dataclasses import replace

import numpy as np

from lvwfst.formats.fst.arrays import EPSILON, Fst, on_grid

SEMIRINGS = ("log", "tropical")
MAX_SWEEPS = 200
TOLERANCE = 0.01
# No factor on words can offset a cycle that has none, so it falls no lower than this.
LEAST_WORD_FACTOR = 0.2


def _distances_to_end(fst: Fst) -> np.ndarray:
    """Bellman-Ford. Positive back-off weights can make cycles of negative cost, hence the bound."""
    distances = fst.finals.copy()
    weights = fst.arcs["weight"].copy()
    nexts = fst.arcs["next"].copy()
    leaving = np.flatnonzero(np.diff(fst.offsets))
    firsts = fst.offsets[leaving].astype(np.intp)
    for _ in range(MAX_SWEEPS if len(leaving) else 0):
        better = np.minimum(distances[leaving], np.minimum.reduceat(weights + distances[nexts], firsts))
        if (better == distances[leaving]).all():
            break
        distances[leaving] = better
    return np.where(distances < np.inf, distances, 0)


def _mass_potentials(fst: Fst) -> np.ndarray:
    """Back-off gives a graph infinite mass, so sums over its paths diverge. The leading eigenvector still exists once
    each end leads back to the start, and pushing by it makes the arcs of every state sum to the same number.

    If that number is above 1, a word pays for its length in advance, and a beam loses long words. The surplus arises
    once a word, so the sums scale each word's probability by a factor, which is steered until that number is 1.
    """
    sources = fst.sources().astype(np.intp)
    nexts = fst.arcs["next"].copy()
    chances = np.exp(-fst.arcs["weight"].astype(float))
    endings = np.exp(-fst.finals.astype(float))
    word_arcs = np.flatnonzero(fst.arcs["olabel"] != EPSILON)
    word_chances = chances[word_arcs]
    factor = 1.0
    mass = np.ones(fst.num_states)
    for _ in range(MAX_SWEEPS):
        chances[word_arcs] = factor * word_chances
        sums = np.bincount(sources, chances * mass[nexts], fst.num_states) + endings * mass[fst.start]
        # Keeping some of the old vector damps the swings that chains of equal length cause.
        new = sums + 0.25 * mass
        growth = new / mass
        surplus = max(sums.sum() / mass.sum(), 1e-200)
        before = factor
        factor = np.clip(factor / np.sqrt(surplus), LEAST_WORD_FACTOR, 1)
        mass = np.maximum(new / new.max(), 1e-200)
        if growth.max() < growth.min() * (1 + TOLERANCE) and abs(factor / before - 1) < TOLERANCE / 4:
            break
    return -np.log(mass)


def push(fst: Fst, semiring: str) -> Fst:
    potentials = _distances_to_end(fst) if semiring == "tropical" else _mass_potentials(fst)
    potentials = on_grid(potentials - potentials[fst.start])
    pushed = fst.with_arcs(weight=fst.arcs["weight"] + (potentials[fst.arcs["next"]] - potentials[fst.sources()]))
    return replace(pushed, finals=fst.finals - potentials)
