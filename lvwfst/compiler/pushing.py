"""Weight pushing that always ends. Any potentials leave every path's cost as it was, so stopping early is safe."""

from dataclasses import replace

import numpy as np

from lvwfst.formats.fst import Fst, on_grid

SEMIRINGS = ("log", "tropical")
MAX_SWEEPS = 200
TOLERANCE = 0.01


def _distances_to_end(fst: Fst) -> np.ndarray:
    """Bellman-Ford. Positive back-off weights can make cycles of negative cost, hence the bound."""
    distances, weights, nexts = fst.finals.copy(), fst.arcs["weight"].copy(), fst.arcs["next"].copy()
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
    each end leads back to the start, and pushing by it makes the arcs of every state sum to the same number."""
    sources, nexts = fst.sources().astype(np.intp), fst.arcs["next"].copy()
    chances, endings = np.exp(-fst.arcs["weight"].astype(float)), np.exp(-fst.finals.astype(float))
    mass = np.ones(fst.num_states)
    for _ in range(MAX_SWEEPS):
        # Keeping some of the old vector damps the swings that chains of equal length cause.
        new = np.bincount(sources, chances * mass[nexts], fst.num_states) + endings * mass[fst.start] + 0.25 * mass
        growth = new / mass
        mass = np.maximum(new / new.max(), 1e-200)
        if growth.max() < growth.min() * (1 + TOLERANCE):
            break
    return -np.log(mass)


def push(fst: Fst, semiring: str) -> Fst:
    potentials = _distances_to_end(fst) if semiring == "tropical" else _mass_potentials(fst)
    potentials = on_grid(potentials - potentials[fst.start])
    pushed = fst.with_arcs(weight=fst.arcs["weight"] + (potentials[fst.arcs["next"]] - potentials[fst.sources()]))
    return replace(pushed, finals=fst.finals - potentials)
