"""The units of a Kaldi model. Its position-dependent phones, such as AH_B, are our phones in their places."""

from pathlib import Path

import numpy as np

from lvwfst.acoustic.hmm.context_rule import ContextRule
from lvwfst.acoustic.hmm.transition_hmms import hmms_of, search_width
from lvwfst.acoustic.hmm.units import MARKS_BY_PLACE, NUM_PLACES, Units
from lvwfst.acoustic.kaldi.contexts import EDGE, MismatchError, PhoneHmms, TreeReader
from lvwfst.acoustic.kaldi.states import emitting_states, transition_table
from lvwfst.base.problems import Error
from lvwfst.formats.kaldi.phones import NO_PLACE, PhoneTable
from lvwfst.formats.kaldi.transitions import Transitions
from lvwfst.formats.kaldi.tree import read_tree
from lvwfst.formats.sphinx.mdef import MAX_STATES
from lvwfst.lexicon.reading import OptionalSilence

_USE_IMPORT = "Build the graph with Kaldi's mkgraph.sh, and use `lvwfst import`."


def phones_by_place(table: PhoneTable) -> tuple[list[str], np.ndarray]:
    """Our phones' names, and int [places, phones]: Kaldi's number for each. One stands in for a place that it lacks."""
    variants: dict[str, list[int]] = {}
    for phone in table.phones:
        variants.setdefault(table.plain_name(phone), []).append(phone)
    numbers = np.empty((NUM_PLACES, len(variants)), np.int32)
    for column, own in zip(numbers.T, variants.values(), strict=True):
        column[:] = own[0]
        if table.places[own[0]] != NO_PLACE:
            column[table.places[own]] = own
    return list(variants), numbers


def _read_hmms(tree_path: Path, model_path: Path, model: Transitions) -> tuple[TreeReader, dict[int, PhoneHmms]]:
    tree = read_tree(tree_path, model_path)
    if max(tree.center, tree.width - 1 - tree.center) > 1:
        raise Error(
            f"{tree_path}: its contexts are {tree.width} phones wide, and lvwfst compiles only one phone on each "
            f"side. {_USE_IMPORT}"
        )
    if any(emitting_states(topology)[:1] != [0] for topology in model.topologies.values()):
        raise Error(f"{model_path}: an HMM starts with a state that emits nothing, which lvwfst lacks. {_USE_IMPORT}")
    try:
        reader = TreeReader(tree, model)
        return reader, {phone: reader.hmms_of(phone) for phone in model.topologies}
    except MismatchError as mismatch:
        raise Error(f"{tree_path} and {model_path} disagree: {mismatch}. Take both from one folder.") from None


def _context_rule(
    reader: TreeReader, numbers: np.ndarray, kinds: list[PhoneHmms], kind_of_symbol: np.ndarray
) -> ContextRule:
    """Lays the tables of all kinds end to end. `numbers` has Kaldi's phone for each symbol."""
    first_labels = 1 + np.cumsum([0, *(len(kind.states) for kind in kinds)])
    row_counts = [len(kind.hmms) for kind in kinds]
    rows = np.array([kind.rows for kind in kinds]) + np.cumsum([0, *row_counts[:-1]])[:, None]
    left_of_kind = np.zeros(len(kinds), np.int32)
    left_of_kind[kind_of_symbol] = reader.left_classes[numbers]
    return ContextRule(
        rows=rows[kind_of_symbol].astype(np.int32),
        labels=np.concatenate(
            [kind.hmms + first for kind, first in zip(kinds, first_labels, strict=False)], dtype="i4"
        ),
        left_classes=np.repeat(left_of_kind, row_counts),
        right_classes=reader.right_classes[numbers],
        left_edge=int(reader.left_classes[EDGE]),
        right_edge=int(reader.right_classes[EDGE]),
        first_filler=len(numbers) + 1,
    )


def kaldi_units(
    paths: tuple[Path, Path],
    model: Transitions,
    table: PhoneTable,
    silence: OptionalSilence,
    scales: tuple[float, float],
) -> Units:
    """`paths` are those of the tree and the model, and `scales` the transition scale and the self-loop scale."""
    (names, numbers), (reader, by_phone) = phones_by_place(table), _read_hmms(*paths, model)
    # A "kind" is one of Kaldi's phones with a mark. Where phones lack positions, one makes several kinds.
    marks = np.repeat(MARKS_BY_PLACE, len(names))
    keys, examples, kind_of_symbol = np.unique(numbers.ravel() * 8 + marks, return_index=True, return_inverse=True)
    kinds = [by_phone[phone] for phone in (keys // 8).tolist()]
    symbol_of_hmm = np.repeat(examples, [len(kind.states) for kind in kinds])
    transitions = transition_table(model, np.concatenate([kind.states for kind in kinds]), *scales)
    if search_width(transitions) > MAX_STATES:
        raise Error(f"{paths[1]}: an HMM has over {MAX_STATES} states or pdfs, which lvwfst lacks. {_USE_IMPORT}")
    hmms = hmms_of(transitions, marks[symbol_of_hmm], symbol_of_hmm % len(names), len(names), model.num_pdfs)

    rule = _context_rule(reader, numbers.ravel(), kinds, kind_of_symbol)
    alone = rule.labels[rule.rows[:, rule.left_edge], rule.right_edge].reshape(NUM_PLACES, -1, 1, 1)
    has_context = rule.rows.shape[1] > 1 or rule.labels.shape[1] > 1
    fillers = np.array([names.index(silence.phone)] if silence.phone else [], np.int32)
    without, with_silence = silence.costs[OptionalSilence.BETWEEN]
    return Units(
        names,
        hmms,
        alone,
        silence=int(fillers[0]) if len(fillers) else 0,
        filler_phones=fillers,
        filler_costs=np.full(len(fillers), with_silence - without, np.float32),
        silence_costs=silence.costs,
        rule=rule if has_context else None,
        transitions=transitions,
        phone_table=table,
    )
