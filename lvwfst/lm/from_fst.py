"""Finds the n-gram model behind a G.fst, so that a lang folder's language serves all that an ARPA file does.

Such a G has a state for each history. Each but the empty one has one epsilon arc, which backs off. A history is the
shortest string of words that leads to its state from the empty one, or from the start, which is <s>.
"""

import numpy as np

from lvwfst.formats.fst.arrays import EPSILON, Fst
from lvwfst.formats.grammar.word_acceptor import WordAcceptor
from lvwfst.formats.ngram.table import MAX_ORDER, NgramTable
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START

NONE = -1


class _BackoffGraph:
    """The word arcs, sorted by state and word, and each state's back-off."""

    def __init__(self, fst: Fst) -> None:
        sources, is_backoff = fst.sources(), fst.arcs["ilabel"] == EPSILON
        keys = sources[~is_backoff].astype(np.int64) << 32 | fst.arcs["ilabel"][~is_backoff]
        order = np.argsort(keys, kind="stable")
        self.keys, self.sources, self.arcs = keys[order], sources[~is_backoff][order], fst.arcs[~is_backoff][order]
        self.shorter, self.backoff_costs = np.full(fst.num_states, NONE), np.zeros(fst.num_states, np.float32)
        self.shorter[sources[is_backoff]] = fst.arcs["next"][is_backoff]
        self.backoff_costs[sources[is_backoff]] = fst.arcs["weight"][is_backoff]
        roots = np.flatnonzero(self.shorter == NONE)
        is_deterministic = len(keys) and np.diff(self.keys).all()
        has_shape = is_deterministic and len(roots) == 1 and np.count_nonzero(is_backoff) == fst.num_states - 1
        self.root = int(roots[0]) if has_shape else NONE

    def after_backing_off(self, states: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Where each word leads from the first shorter history that has it; the root if none does."""
        found, states = np.full(len(states), self.root), self.shorter[states]
        for _ in range(MAX_ORDER):
            if not len(waiting := np.flatnonzero(states != NONE)):
                break
            keys = states[waiting] << 32 | labels[waiting]
            places = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
            has_word = self.keys[places] == keys
            found[waiting[has_word]] = self.arcs["next"][places[has_word]]
            states[waiting] = np.where(has_word, NONE, self.shorter[states[waiting]])
        return found


def ngram_tables(acceptor: WordAcceptor) -> tuple[list[str], list[NgramTable]] | None:
    """The vocabulary and the n-grams, or None if some arc does not lead where an n-gram model's would."""
    fst, graph = acceptor.fst, _BackoffGraph(acceptor.fst)
    root, start_word, end_word = graph.root, len(acceptor.vocabulary), len(acceptor.vocabulary) + 1
    if root == NONE or graph.shorter[fst.start] not in (root, NONE):
        return None
    is_known, tables = np.zeros(fst.num_states, bool), list[NgramTable]()
    is_known[[root, fst.start]] = True
    # The histories of one length, and int [those, length] with their words
    states, histories = np.array([root]), np.zeros((1, 0), np.int32)
    while len(states) and len(tables) < MAX_ORDER:
        rows = np.full(fst.num_states, NONE)
        rows[states] = np.arange(len(states))
        chosen = rows[graph.sources] != NONE
        arcs, sources = graph.arcs[chosen], graph.sources[chosen]
        ngrams, nexts = np.column_stack([histories[rows[sources]], arcs["ilabel"] - 1]), arcs["next"]
        # The first arc into a new state is that state's history.
        is_history = np.zeros(len(arcs), bool)
        is_history[np.unique(nexts, return_index=True)[1]] = True
        is_history &= ~is_known[nexts]
        if (
            np.where(is_history, graph.shorter[nexts], nexts) != graph.after_backing_off(sources, arcs["ilabel"])
        ).any():
            return None
        ending = np.flatnonzero(fst.finals[states] < np.inf)
        parts = [
            (ngrams, arcs["weight"], np.where(is_history, graph.backoff_costs[nexts], 0)),
            (np.insert(histories[ending], len(tables), end_word, 1), fst.finals[states[ending]], np.zeros(len(ending))),
        ]
        states, histories = nexts[is_history], ngrams[is_history]
        if not tables:
            parts.append((np.array([[start_word]]), np.array([np.inf]), graph.backoff_costs[[fst.start]]))
            if fst.start != root:
                states, histories = np.r_[states, fst.start], np.r_[histories, [[start_word]]]
        words, costs, backoffs = map(np.concatenate, zip(*parts, strict=True))
        tables.append(NgramTable(words.astype(np.int32), costs.astype(np.float32), backoffs.astype(np.float32)))
        is_known[states] = True
    return (
        ([*acceptor.vocabulary, SENTENCE_START, SENTENCE_END], tables) if is_known.all() and not len(states) else None
    )
