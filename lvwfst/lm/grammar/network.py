"""A recursive transition network as Python lists, the form that the grammar algorithms work on."""

import math
from collections.abc import Hashable, Iterator, Sequence
from itertools import chain
from typing import Generic, TypeVar

import numpy as np

from lvwfst.formats.fst.arrays import ARC, WEIGHT_GRID, Fst

MAX_ARCS = 2_000_000

# Label, cost and next state. A label is 0 for epsilon, 1 + a word's id, or ~r for a call of rule r.
Arc = tuple[int, float, int]
Key = TypeVar("Key", bound=Hashable)


class TooLargeError(Exception):
    """A network has outgrown its limit. The caller knows the file and the remedy."""


def rounded(cost: float) -> float:
    return round(cost / WEIGHT_GRID) * WEIGHT_GRID


class TransitionNetwork:
    """No cost is negative. A final state returns from its rule, or accepts when no call is open."""

    def __init__(self) -> None:
        self.start = 0
        self.rule_starts: list[int] = []
        self.arcs: list[list[Arc]] = []
        self.finals: list[float] = []
        self.size, self.limit = 0, MAX_ARCS

    def spend(self, arcs: int) -> None:
        """Counts arcs that are made or examined, which bounds both memory and time."""
        self.size += arcs
        if self.size > self.limit:
            raise TooLargeError(f"more than {self.limit:,} arcs")

    def add_state(self, final: float = math.inf) -> int:
        self.arcs.append([])
        self.finals.append(final)
        return len(self.finals) - 1

    def add_arc(self, source: int, label: int, cost: float, target: int) -> None:
        self.spend(1)
        self.arcs[source].append((label, cost, target))

    def reachable(self, starts: Sequence[int]) -> list[int]:
        """The states that `starts` lead to, stepping over calls."""
        states, seen = list(starts), set(starts)
        for state in states:
            for _, _, target in self.arcs[state]:
                if target not in seen:
                    seen.add(target)
                    states.append(target)
        return states

    @staticmethod
    def from_fst(fst: Fst, num_words: int, rule_starts: Sequence[int] = ()) -> "TransitionNetwork":
        network = TransitionNetwork()
        network.spend(fst.num_arcs)
        labels = fst.arcs["ilabel"]
        labels = np.where(labels > num_words, num_words - labels, labels)
        costs, finals = (np.rint(c.astype(float) / WEIGHT_GRID) * WEIGHT_GRID for c in (fst.arcs["weight"], fst.finals))
        arcs = list(zip(labels.tolist(), costs.tolist(), fst.arcs["next"].tolist(), strict=True))
        network.arcs = [arcs[span] for span in map(slice, fst.offsets[:-1].tolist(), fst.offsets[1:].tolist())]
        network.start, network.finals, network.rule_starts = int(fst.start), finals.tolist(), list(rule_starts)
        return network

    def to_fst(self, num_words: int) -> Fst:
        """Calls are numbered after the words."""
        rows = np.fromiter(chain.from_iterable(chain.from_iterable(self.arcs)), float).reshape(-1, 3)
        arcs = np.empty(len(rows), ARC)
        arcs["ilabel"] = arcs["olabel"] = np.where(rows[:, 0] < 0, num_words - rows[:, 0], rows[:, 0])
        arcs["weight"], arcs["next"] = rows[:, 1], rows[:, 2]
        offsets = np.cumsum([0, *map(len, self.arcs)], dtype=np.uint32)
        return Fst(self.start, offsets, arcs, np.array(self.finals, np.float32))


class Frontier(Generic[Key]):
    """Gives a network one state for each key, and visits each once. It stands in for recursion."""

    def __init__(self, network: TransitionNetwork) -> None:
        self._network = network
        self._states: dict[Key, int] = {}
        self._queue: list[Key] = []

    def state(self, key: Key) -> int:
        state = self._states.get(key)
        if state is None:
            state = self._states[key] = self._network.add_state()
            self._queue.append(key)
        return state

    def __iter__(self) -> Iterator[tuple[Key, int]]:
        return ((key, self._states[key]) for key in self._queue)
