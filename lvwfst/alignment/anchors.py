"""Finds places where speech and text surely agree (Moreno et al., 1998).

The speech is recognized with an LM that is made of the text. The trigrams that the result shares with the text are
then chained in the order of both, so that a passage that the text repeats is matched with the right copy.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lvwfst.acoustic.hmm.units import ENDS, distinct_rows
from lvwfst.formats.fst.arrays import EPSILON, Fst, FstParts, on_grid

BACKOFF_COST = 4.0
ORDER = 3
# A match earns 1. One that is more than MOST_DRIFT words off the diagonal of the match before it pays JUMP_COST.
MOST_DRIFT, JUMP_COST = 4, 3
# Bounds the work where a text says the same again and again.
MOST_COPIES = 200
# An anchor is this many words in a row that were recognized as they are written.
ANCHOR_WORDS = 6
_LINK_BITS = 32


@dataclass(frozen=True)
class Anchor:
    place: int  # Of its first word in the text
    start: int  # In frames
    end: int

    @property
    def middle(self) -> int:
        return self.place + ANCHOR_WORDS // 2


def text_lm(words: np.ndarray) -> Fst:
    """A trigram G of word numbers, with the label 1 + w for word w.

    A trained LM would doubt what it has seen once. This one has relative frequencies, and backs off from any history
    straight to the unigrams, in state 0. State 1 + w follows word w, and the states of the bigrams come after those.
    """
    size = int(words.max()) + 1
    bigrams, bigram_at = distinct_rows(sliding_window_view(words, 2))
    after_word, after_bigram = 1 + words, 1 + size + bigram_at
    parts = FstParts(1 + size + len(bigrams))
    for sources, labels, targets in (
        (np.zeros_like(words), after_word, after_word),
        (after_word[:-1], after_word[1:], after_bigram),
        (after_bigram[:-1], after_word[2:], after_bigram[1:]),
    ):
        arcs, arc_at = distinct_rows(np.column_stack([sources, labels, targets]))
        costs = np.log(np.bincount(sources)[arcs[:, 0]] / np.bincount(arc_at))
        parts.add(arcs[:, 0], arcs[:, 1], arcs[:, 1], on_grid(costs), arcs[:, 2])
    parts.add(np.arange(1, len(parts.finals)), EPSILON, EPSILON, BACKOFF_COST, 0)
    parts.finals[:] = 0
    return parts.build()


def best_chain(heard: np.ndarray, written: np.ndarray) -> np.ndarray:
    """Pairs equal items of two sequences, in the order of both: int [matches, 2].

    It is their longest common subsequence, less a cost for each jump. Without that cost, one passage would be matched
    in pieces with all of its copies.
    """
    order = np.argsort(written, kind="stable")
    firsts, ends = (np.searchsorted(written[order], heard, side) for side in ("left", "right"))
    # A chain is its score << _LINK_BITS | the number of its last match. The empty chain is 0.
    by_place = np.zeros(len(written) + 1, np.int64)  # The best that ends just before each place
    by_diagonal = np.zeros(len(written) + len(heard) + 2 * MOST_DRIFT, np.int64)
    last_places = np.zeros(len(by_diagonal), np.int64)  # Where those end
    drifts, matches, count = np.arange(-MOST_DRIFT, MOST_DRIFT + 1), [np.zeros((1, 3), np.int32)], 1
    for at in np.flatnonzero(firsts < ends).tolist():
        places = order[firsts[at] : ends[at]]
        first = max(len(places) - MOST_COPIES, 0) * at // len(heard)
        places = places[first : first + MOST_COPIES]
        diagonals = places - at + len(heard) + MOST_DRIFT
        near = diagonals[:, None] + drifts
        going_on = np.where(last_places[near] < places[:, None], by_diagonal[near], 0).max(axis=1)
        earlier = np.maximum.accumulate(np.maximum.reduceat(by_place, np.r_[0, places + 1])[:-1])
        scores, links = np.divmod(np.maximum(going_on, earlier - (JUMP_COST << _LINK_BITS)), 1 << _LINK_BITS)
        chains = (scores + 1) << _LINK_BITS | count + np.arange(len(places))
        by_diagonal[diagonals], last_places[diagonals] = chains, places
        by_place[places + 1] = np.maximum(by_place[places + 1], chains)
        matches.append(np.column_stack([np.full(len(places), at), places, links]).astype(np.int32))
        count += len(places)
    table, chain = np.concatenate(matches), []
    link = int(by_place.max()) % (1 << _LINK_BITS)
    while link:
        chain.append(link)
        link = int(table[link, 2])
    return table[np.array(chain[::-1], int), :2]


def find_anchors(records: np.ndarray, words: np.ndarray) -> list[Anchor]:
    """From the path through `text_lm(words)`, as (label, time) records. Anchors may overlap."""
    labels, times = records.T
    ends = times[(labels < 0) & (-labels & ENDS > 0)]
    heard, starts = labels[labels > 0][: len(ends)] - 1, np.r_[0, ends]
    if len(heard) < ANCHOR_WORDS:
        return []
    ngrams = distinct_rows(np.concatenate([sliding_window_view(one, ORDER) for one in (heard, words)]))[1]
    chain, span = best_chain(*np.split(ngrams, [len(heard) - ORDER + 1])), ANCHOR_WORDS - ORDER
    runs = chain[:-span][(chain[span:] - chain[:-span] == span).all(axis=1)]
    return [Anchor(place, int(starts[at]), int(starts[at + ANCHOR_WORDS])) for at, place in runs.tolist()]
