"""Where a graph's slots can be joined to it.

The network has no arc for a slot. In "call $contact now" it just ends after "call", in states that are listed as
entries. What follows the slot is stored too, though nothing may lead to it, and its first states are listed as exits:

    ... K AO ──▶ entry ╌╌▶ L EY D ──▶ exit ──▶ AH N AW ...
                 waits: L  the slot   waits: AH

A phone's HMM depends on the next phone, so the last phone of "call" is read only inside the slot, and that of "ada"
only after it. What so crosses a port is its context. A slot's network has a start for each context, and the graph has
an exit for each context and each state of G that a slot leads to, its destination. So no cross-word context is lost.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lvwfst.acoustic.hmm.context_rule import ContextRule
from lvwfst.acoustic.hmm.units import ALONE, BETWEEN, ENDS, Units

# The slot without a name, which an n-gram graph has among its unigrams for the hotwords that it lacks
NEW_WORDS = ""
IDLE = -1


@dataclass(frozen=True)
class SlotPorts:
    names: Sequence[str]
    labels: np.ndarray  # int32 [slots]: the output label of each one's word in G; 0 for NEW_WORDS
    # The states that only exits lead to, in the form of `Network`. They are numbered after the network's own.
    index: np.ndarray
    arcs: np.ndarray
    finals: np.ndarray
    entries: np.ndarray  # int32 [entries, 4]: state, context, slot and destination, sorted by state
    entry_costs: np.ndarray  # float32: what G charges for the slot there
    exits: np.ndarray  # int32 [destinations, contexts]: a state
    exit_finals: np.ndarray  # float32 [destinations]: what G charges for ending there


@dataclass(frozen=True)
class Contexts:
    """All that can cross a port under one model. Stored graphs rely on their order.

    With context-dependent HMMs, that is no phone, or a word's last phone, or Kaldi's silence, each as its row of the
    `rule`. With others it is only whether silence came last.
    """

    rule: ContextRule | None
    rows: np.ndarray  # int32; IDLE where no phone waits
    after_silence: np.ndarray  # int32: 0 or 1
    # 2 where the `SpacingRule` doubles a network. The second copy's contexts follow those of the first.
    copies: int

    @classmethod
    def of(cls, units: Units, unmarked_starts: bool) -> "Contexts":
        copies = 1 + unmarked_starts
        if not units.has_context:
            after_silence = np.arange(1 + units.has_optional_silence, dtype=np.int32)
            return cls(None, np.full_like(after_silence, IDLE), after_silence, copies)
        rule = units.context_rule()
        phones = np.arange(len(units.names))
        last_phones = _rows_of(rule, units.symbols(np.array([[ENDS], [ALONE]]), phones).ravel())
        waiting_fillers = units.filler_phones if units.has_optional_silence else phones[:0]
        silences = _rows_of(rule, units.symbols(BETWEEN, waiting_fillers))
        after_silence = np.repeat(np.array([0, 1], np.int32), [1 + len(last_phones), len(silences)])
        return cls(rule, np.r_[IDLE, last_phones, silences].astype(np.int32), after_silence, copies)

    def __len__(self) -> int:
        return len(self.rows) * self.copies

    def numbers(self, after_silence: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The context of each port of the first copy."""
        if self.rule is None:
            return after_silence
        by_row = np.zeros(1 + len(self.rule.labels), np.int32)
        by_row[self.rows - IDLE] = np.arange(len(self.rows))
        return by_row[rows - IDLE]


@dataclass(frozen=True)
class Slots(SlotPorts):
    """A graph's ports, with what follows from the rest of that graph."""

    contexts: Contexts
    network_states: int

    @cached_property
    def entry_bits(self) -> np.ndarray:
        """uint8: a bit for each state, with those beyond the network, that says whether a slot can follow it."""
        states = self.entries[:, 0]
        bits = np.zeros((self.network_states + len(self.finals)) // 8 + 1, np.uint8)
        np.bitwise_or.at(bits, states // 8, (1 << states % 8).astype(np.uint8))
        return bits


def _rows_of(rule: ContextRule, symbols: np.ndarray) -> np.ndarray:
    """After any left context, in the order in which they first occur, which does not depend on their numbers."""
    rows = rule.rows[symbols - 1].ravel()
    return rows[np.sort(np.unique(rows, return_index=True)[1])]
