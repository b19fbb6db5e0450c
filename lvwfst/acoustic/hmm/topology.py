"""The shapes of HMMs. A model may mix them, as Kaldi's does with a silence of five states and backward arcs."""

from dataclasses import dataclass

import numpy as np

from lvwfst.acoustic.hmm.units import distinct_rows


@dataclass(frozen=True)
class Topology:
    """The states and arcs that a group of HMMs shares. Each of those HMMs has its own score columns and costs.

    An HMM is entered at state 0. The usual chain of two states has the arcs (0, 0), (0, 1), (1, 1) and (1, 2).
    """

    states: int
    arcs: tuple[tuple[int, int], ...]  # From and to, in any direction. An arc to `states` leaves the HMM.

    @classmethod
    def of(cls, has_arc: np.ndarray) -> "Topology":
        """`has_arc` is bool [width, width + 1], with the exit last. States that state 0 cannot reach are padding."""
        width, reached = len(has_arc), reachable_states(has_arc)[0]
        states = int(np.flatnonzero(reached)[-1]) + 1
        arcs = np.argwhere(has_arc & reached[:, None]).tolist()
        return cls(states, tuple((source, states if target == width else target) for source, target in arcs))

    @property
    def is_chain(self) -> bool:
        """Whether each state has a self-loop and an arc to the next, and no other arc."""
        return self.arcs == tuple((state, state + step) for state in range(self.states) for step in (0, 1))

    @property
    def may_run_out(self) -> bool:
        """Whether it has a state from which a token can only leave."""
        return len({source for source, target in self.arcs if target < self.states}) < self.states

    @property
    def last_state(self) -> int:
        """The state in which every path ends and which none leaves for another, or −1 if there is no such state."""
        leaving = [source for source, target in self.arcs if target == self.states]
        onward = [target for source, target in self.arcs if source in leaving and target not in (source, self.states)]
        return leaving[0] if len(leaving) == 1 and not onward else -1

    def spine(self) -> tuple[int, ...]:
        """A path from state 0 out of the HMM: through every state in turn if it can, and otherwise a shortest one.

        It lists the states and then the exit, and is empty if there is no way out.
        """
        if all((state, state + 1) in self.arcs for state in range(self.states)):
            return tuple(range(self.states + 1))
        paths: dict[int, tuple[int, ...]] = {0: (0,)}
        for _ in range(self.states):
            paths = {target: (*paths[source], target) for source, target in self.arcs if source in paths} | paths
        return paths.get(self.states, ())


def reachable_states(has_arc: np.ndarray) -> np.ndarray:
    """From bool [..., width, width + 1] to bool [..., from, to]. Each state reaches itself."""
    reaches = has_arc[..., :-1] | np.eye(has_arc.shape[-2], dtype=bool)
    # Each product doubles the length of the paths.
    for _ in range(has_arc.shape[-2].bit_length()):
        reaches = reaches @ reaches
    return reaches


def topologies_of(transitions: np.ndarray) -> tuple[list[Topology], np.ndarray]:
    """The distinct topologies of float [matrices, width, width + 1], and each matrix's place among them."""
    packed, places = distinct_rows(np.packbits(np.isfinite(transitions).reshape(len(transitions), -1), axis=1))
    patterns = np.unpackbits(packed, axis=1, count=transitions[0].size).view(bool)
    return [Topology.of(pattern.reshape(transitions.shape[1:])) for pattern in patterns], places
