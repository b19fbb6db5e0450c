"""A graph's HMMs and word costs in the form that the native search reads, for one set of options."""

from dataclasses import dataclass

import numpy as np

from lvwfst.acoustic.hmm.units import Hmms
from lvwfst.graph.data import GraphData
from lvwfst.search.frame.hmm_groups import HmmGroup, group_hmms
from lvwfst.search.graph.labels import InputLabels
from lvwfst.search.options import Options


@dataclass(frozen=True)
class SearchTables:
    """csrc/search/frame/hmm_tables.h describes the fields that it shares."""

    # By input label
    state_columns: np.ndarray
    state_loops: np.ndarray | None
    phones: np.ndarray
    entry_cells: np.ndarray
    marks: np.ndarray
    groups: np.ndarray
    matrices: np.ndarray
    exit_costs: np.ndarray
    filler_costs: np.ndarray  # For a lattice, which keeps them apart from the LM
    # The HMMs' shapes and transitions
    group_shapes: np.ndarray
    group_arcs: np.ndarray
    transitions: np.ndarray
    loop_costs: np.ndarray
    scaled_loop_costs: np.ndarray
    self_loops: bool
    may_run_out: bool
    notes_hmms: bool  # Whether the end of every HMM is marked, so that a lattice can have transition ids
    notes_costs: bool  # Whether the best cost at each time is kept, for rejection
    blank_label: int
    blank_column: int
    phone_shape: tuple[int, int]  # Phones, and the states of each
    plain_firsts: np.ndarray
    plain_columns: np.ndarray
    # By output label
    label_costs: np.ndarray
    last_word: int  # Higher output labels are pieces of a spelled word.
    next_phones: np.ndarray | None = None  # By input label, where `with_next_phones` has added them

    @property
    def input_labels(self) -> InputLabels:
        """Those that a network's arcs may have, which the blank's is not."""
        last = self.blank_label - 1 if self.blank_label else len(self.phones) - 1
        return InputLabels(last, self.phones, self.marks, self.next_phones)


def _group_tables(groups: list[HmmGroup], width: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows of GroupShape and of HmmArc."""
    shapes, arcs = [], list[tuple[int, int, int]]()
    for group in groups:
        states, first_arc = group.topology.states, len(arcs)
        for source, target in sorted(group.topology.arcs, key=lambda arc: arc[1]):
            arcs.append((source, target, source * (width + 1) + (width if target == states else target)))
        shapes.append((states, group.is_chain, first_arc, len(arcs)))
    return np.array(shapes, np.int32), np.array(arcs, np.int32).reshape(-1, 3)


def _plain_phones(hmms: Hmms) -> tuple[np.ndarray, np.ndarray]:
    """The columns that stand for each plain phone's first state, then for each one's second, and so on."""
    phones, states = hmms.phone_columns.shape
    if hmms.phone_variants is None:
        return np.arange(phones * states + 1, dtype=np.int32), hmms.phone_columns.T.flatten()
    cells, columns = hmms.phone_variants.T
    places = cells % states * phones + cells // states
    order = np.argsort(places, kind="stable")
    return np.searchsorted(places[order], np.arange(phones * states + 1)).astype(np.int32), columns[order]


def search_tables(graph: GraphData, hmms: Hmms, options: Options) -> SearchTables:
    phone_costs = np.zeros(len(hmms.phone_columns) + 1, np.float32)
    if options.needs_lattice and graph.is_compiled:
        phone_costs[graph.units.filler_phones] = graph.units.filler_costs
    grouped, scale = group_hmms(hmms), hmms.transition_scale(options.acoustic_scale)
    group_shapes, group_arcs = _group_tables(grouped.groups, hmms.columns.shape[1])
    plain_firsts, plain_columns = _plain_phones(hmms)

    def by_label(array: np.ndarray, of_blank: int = 0) -> np.ndarray:
        """Label 0 is epsilon, and the blank, which no arc carries, gets the label after the last."""
        padded = np.zeros((1 + len(array) + hmms.has_blank, *array.shape[1:]), array.dtype)
        padded[1 : 1 + len(array)], padded[1 + len(array) :] = array, of_blank
        return padded

    # The search scales these with the scores.
    loop_costs = grouped.loop_costs * (scale / np.float32(options.acoustic_scale))
    if hmms.has_blank:
        loop_costs[hmms.blank] += options.blank_penalty
    phones = by_label(hmms.phones, min(hmms.blank, len(hmms.phone_columns)))
    return SearchTables(
        state_columns=by_label(hmms.columns, hmms.blank),
        state_loops=None if grouped.state_loops is None else by_label(grouped.state_loops * scale),
        phones=phones,
        entry_cells=np.column_stack([phones, phones]),
        marks=by_label(hmms.marks),
        groups=by_label(grouped.group_of_hmm),
        matrices=by_label(hmms.topologies * np.int32(hmms.transitions[0].size)),
        exit_costs=by_label(grouped.exit_costs * scale),
        filler_costs=by_label(phone_costs[hmms.phones]),
        group_shapes=group_shapes,
        group_arcs=group_arcs,
        transitions=hmms.transitions * scale,
        loop_costs=loop_costs,
        scaled_loop_costs=grouped.loop_costs * scale,
        self_loops=grouped.has_loops,
        may_run_out=not grouped.has_loops or any(group.topology.may_run_out for group in grouped.groups),
        notes_hmms=bool(options.lattices or options.nbest) and graph.has_transition_ids(hmms),
        notes_costs=graph.manifest.recipe.rejection is not None,
        blank_label=len(hmms) + 1 if hmms.has_blank else 0,
        blank_column=hmms.blank,
        phone_shape=hmms.phone_columns.shape,
        plain_firsts=plain_firsts,
        plain_columns=plain_columns,
        label_costs=graph.words.costs(options.word_penalty, options.unknown_penalty),
        last_word=graph.words.unknown or len(graph.words.names),
    )
