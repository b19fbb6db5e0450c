"""G for a back-off n-gram model."""

import numpy as np

from lvwfst.formats.fst import EPSILON, Fst, FstParts, on_grid
from lvwfst.lm.model import ROOT, SENTENCE_END, NgramModel


def ngram_fst(lm: NgramModel, usable: np.ndarray) -> Fst:
    """An acceptor over the usable words, with label 1 + w for word w, and an epsilon arc for each back-off.

    Only a history with successors gets a state: the back-off weight of any other joins the arcs that reach it.
    State 0 is the empty history.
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
    is_state[parents[is_arc | (lm.words == end)]] = True
    is_state &= reachable[: lm.num_histories]
    is_state[ROOT] = True

    # The state that stands for each node, and the back-off weights on the way there.
    states, skipped = np.zeros(len(lm.words), np.int32), np.zeros(len(lm.words), np.float32)
    states[: lm.num_histories] = np.cumsum(is_state) - 1
    for order in range(1, lm.order):
        nodes = lm.level(order).start + np.flatnonzero(~is_state[lm.level(order)])
        states[nodes], skipped[nodes] = states[lm.suffixes[nodes]], lm.backoffs[nodes] + skipped[lm.suffixes[nodes]]
    if lm.order > 1:
        suffixes = lm.lower_order(lm.level(lm.order))[0]
        states[lm.level(lm.order)], skipped[lm.level(lm.order)] = states[suffixes], skipped[suffixes]

    histories = np.flatnonzero(is_state)
    # The start's own back-off weight has no arc to join, so it gets a state and an arc of its own.
    needs_start = bool(skipped[lm.start])
    parts = FstParts(len(histories) + needs_start)
    nodes = np.flatnonzero(is_arc)
    labels = lm.words[nodes] + 1
    parts.add(states[parents[nodes]], labels, labels, on_grid(lm.costs[nodes] + skipped[nodes]), states[nodes])
    longer, shorter = histories[1:], lm.suffixes[histories[1:]]
    parts.add(states[longer], EPSILON, EPSILON, on_grid(lm.backoffs[longer] + skipped[shorter]), states[shorter])
    if needs_start:
        parts.add([len(histories)], EPSILON, EPSILON, on_grid(skipped[[lm.start]]), states[lm.start])
        histories = np.r_[histories, lm.start]
    parts.finals[:] = on_grid(lm.extend(histories, np.full(len(histories), end))[1]) if end >= 0 else 0
    return parts.build(len(histories) - 1 if needs_start else int(states[lm.start]))
