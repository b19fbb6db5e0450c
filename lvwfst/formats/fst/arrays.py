"""A weighted transducer as flat arrays, the form in which every layer passes one on."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

ARC = np.dtype([("ilabel", "<i4"), ("olabel", "<i4"), ("weight", "<f4"), ("next", "<i4")])
EPSILON = 0
# Weights are multiples of this. Their sums and differences are then exact, so states that should be equal are.
WEIGHT_GRID = 2.0**-16


def on_grid(weights: np.ndarray) -> np.ndarray:
    return (np.round(weights / WEIGHT_GRID) * WEIGHT_GRID + 0).astype(np.float32)


@dataclass(frozen=True)
class Fst:
    """Weights are costs. State s has the arcs arcs[offsets[s] : offsets[s + 1]]."""

    start: int
    offsets: np.ndarray  # uint32
    arcs: np.ndarray  # ARC
    finals: np.ndarray  # float32; infinite where a state is not final

    @property
    def num_states(self) -> int:
        return len(self.finals)

    @property
    def num_arcs(self) -> int:
        return len(self.arcs)

    def sources(self) -> np.ndarray:
        """The state that each arc leaves."""
        return np.repeat(np.arange(self.num_states, dtype=np.int32), np.diff(self.offsets))

    def with_arcs(self, **fields: ArrayLike) -> "Fst":
        """A copy with new values for some of the arcs' fields."""
        arcs = self.arcs.copy()
        for name, values in fields.items():
            arcs[name] = values
        return replace(self, arcs=arcs)

    def without_outputs(self, labels: range) -> "Fst":
        if not labels:
            return self
        outputs = self.arcs["olabel"]
        return self.with_arcs(olabel=np.where((labels.start <= outputs) & (outputs < labels.stop), EPSILON, outputs))

    def flaw(self, max_ilabel: int, max_olabel: int) -> str | None:
        """What would make native code read out of bounds or compute nonsense, if anything."""
        offsets = self.offsets
        if not 0 <= self.start < self.num_states:
            return "it is empty: it has no start state"
        if len(offsets) != self.num_states + 1 or offsets[0] or offsets[-1] != self.num_arcs:
            return "its states and arcs do not add up"
        if (offsets[1:] < offsets[:-1]).any():
            return "its states' arcs overlap"
        limits = {"ilabel": max_ilabel, "olabel": max_olabel, "next": self.num_states - 1}
        for (field, limit), name in zip(limits.items(), ("input label", "output label", "next state"), strict=True):
            values = self.arcs[field].view(np.uint32)
            if self.num_arcs and values.max() > limit:
                return f"an arc has the {name} {self.arcs[field][values.argmax()]}, outside 0 to {limit}"
        if not (self.arcs["weight"].min(initial=0) > -1e30 and self.finals.min() > -1e30):
            return "a weight is NaN or minus infinity"
        return None


class FstParts:
    """Collects arcs in any order, an array at a time."""

    def __init__(self, num_states: int) -> None:
        self.finals = np.full(num_states, np.inf, np.float32)
        self._sources: list[np.ndarray] = [np.empty(0, np.int32)]
        self._arcs: list[np.ndarray] = [np.empty(0, ARC)]

    def add(self, source: ArrayLike, ilabel: ArrayLike, olabel: ArrayLike, weight: ArrayLike, next: ArrayLike) -> None:
        """The arguments are broadcast against each other. Arcs of infinite cost are left out."""
        sources, *fields = np.broadcast_arrays(source, ilabel, olabel, weight, next)
        arcs = np.empty(sources.shape, ARC)
        for name, values in zip(("ilabel", "olabel", "weight", "next"), fields, strict=True):
            arcs[name] = values
        usable = np.flatnonzero(arcs["weight"] < np.inf)
        self._sources.append(sources.take(usable).astype(np.int32, copy=False))
        self._arcs.append(arcs.take(usable))

    def build(self, start: int = 0) -> Fst:
        sources = np.concatenate(self._sources)
        offsets = np.r_[0, np.cumsum(np.bincount(sources, minlength=len(self.finals)))].astype(np.uint32)
        return Fst(start, offsets, np.concatenate(self._arcs).take(np.argsort(sources, kind="stable")), self.finals)
