"""G for a back-off n-gram model."""

from collections.abc import Iterator

import numpy as np

from lvwfst.formats.fst.arrays import ARC, Fst, on_grid
from lvwfst.formats.ngram.columns import slices
from lvwfst.lm.model import ROOT, SENTENCE_END, NgramModel


def ngram_fst(lm: NgramModel, usable: np.ndarray, first_backoff_label: int = 0) -> Fst:
    """An acceptor over the usable words, with label 1 + w for word w, and an epsilon arc for each back-off.

    Only a history with successors gets a state: the back-off weight of any other joins the arcs that reach it.
    State 0 is the empty history. With `first_backoff_label`, a back-off arc outputs that plus the history it leaves.
    """
    parents, end = lm.parents, lm.word_ids.get(SENTENCE_END, -2)
    is_arc = usable[lm.words] & (lm.costs < np.inf)
    is_arc[ROOT] = False
    reachable = is_arc.copy()
    reachable[[ROOT, lm.start]] = True
    for order in range(2, lm.order + 1):
        reachable[lm.level(order)] &= reachable[parents[lm.level(order)]]
    is_arc &= reachable
    is_state = np.zeros(lm.num_histories, bool)
    # An n-gram that is ruled out has no arc, and counts all the same: its word must not back off.
    is_state[parents[usable[lm.words] | (lm.words == end)]] = True
    # With no sentence end, the last word would pay for a back-off that never comes.
    is_state |= end < 0
    is_state &= reachable[: lm.num_histories]
    is_state[ROOT] = True

    # The state that stands for each history, and the back-off weights on the way there.
    states, skipped = np.cumsum(is_state, dtype=np.int32) - 1, np.zeros(lm.num_histories, np.float32)
    for order in range(1, lm.order):
        nodes = lm.level(order).start + np.flatnonzero(~is_state[lm.level(order)])
        states[nodes], skipped[nodes] = states[lm.suffixes[nodes]], lm.backoffs[nodes] + skipped[lm.suffixes[nodes]]

    histories = np.flatnonzero(is_state)
    longer, shorter = histories[1:], lm.suffixes[histories[1:]]
    backoffs, backoff_targets = lm.backoffs[longer] + skipped[shorter], states[shorter]
    # The start's own back-off weight has no arc to join, so it gets a state and an arc of its own.
    if needs_start := bool(skipped[lm.start]):
        backoffs, backoff_targets = np.r_[backoffs, skipped[lm.start]], np.r_[backoff_targets, states[lm.start]]
        histories = np.r_[histories, lm.start]
    has_backoff = np.r_[False, backoffs < np.inf]

    # Nodes are sorted by their history, so each state's words are together, and its back-off goes after them.
    arcs = np.zeros(np.count_nonzero(is_arc) + np.count_nonzero(has_backoff), ARC)
    backoffs_before, sizes, words_so_far = np.cumsum(has_backoff) - has_backoff, has_backoff.astype(np.int64), 0
    for sources, block in _word_arcs(lm, is_arc, states, skipped):
        _rows(arcs)[np.arange(words_so_far, words_so_far + len(block)) + backoffs_before[sources]] = _rows(block)
        sizes[sources[0] : sources[-1] + 1] += np.bincount(sources - sources[0])
        words_so_far += len(block)
    offsets = np.r_[0, np.cumsum(sizes)].astype(np.uint32)
    lasts = offsets[1:][has_backoff] - 1
    arcs["weight"][lasts], arcs["next"][lasts] = on_grid(backoffs[has_backoff[1:]]), backoff_targets[has_backoff[1:]]
    if first_backoff_label:
        arcs["olabel"][lasts] = first_backoff_label + histories[has_backoff]

    finals = lm.extend(histories, np.full(len(histories), end))[1] if end >= 0 else np.zeros(len(histories))
    start = len(histories) - 1 if needs_start else int(states[lm.start])
    lm.forget_parents()
    return Fst(start, offsets, arcs[: offsets[-1]], on_grid(finals))


def _rows(arcs: np.ndarray) -> np.ndarray:
    """As items of one field, which numpy copies many times faster."""
    return arcs.view(f"V{ARC.itemsize}")


def _word_arcs(
    lm: NgramModel, is_arc: np.ndarray, states: np.ndarray, skipped: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Blocks of arcs in order, each with the states that they leave."""
    for order in range(1, lm.order + 1):
        for block in slices(lm.level(order).stop, lm.level(order).start):
            nodes = block.start + np.flatnonzero(is_arc[block])
            targets = nodes
            if order == lm.order:
                targets = lm.lower_order(nodes)[0] if order > 1 else np.full_like(nodes, ROOT)
            weights = on_grid(lm.costs[nodes] + skipped[targets])
            arcs = np.empty(len(nodes), ARC)
            arcs["ilabel"] = arcs["olabel"] = lm.words[nodes] + 1
            arcs["weight"], arcs["next"] = weights, states[targets]
            if len(usable := np.flatnonzero(weights < np.inf)):
                yield states[lm.parents[nodes[usable]]], arcs.take(usable)
