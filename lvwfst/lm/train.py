"""Interpolated modified Kneser-Ney, after Chen and Goodman's study of smoothing techniques (1998)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lvwfst.base.problems import Error, OptionError, option
from lvwfst.formats.ngram.table import MAX_ORDER
from lvwfst.lm.build import MAX_NGRAMS
from lvwfst.lm.model import ROOT, SENTENCE_START, NgramModel
from lvwfst.lm.sorting import sort_keys

# For counts of 1, 2, and 3 or more, where the text is too small or too regular to estimate them.
FALLBACK_DISCOUNTS = (0.5, 1.0, 1.5)
# <s> is never predicted. ARPA files say so with a log probability of -99.
START_COST = 99 * math.log(10)


@dataclass(frozen=True)
class _Level:
    """The distinct n-grams of one order, sorted. Prefixes and suffixes are indices into the level below."""

    prefixes: np.ndarray
    words: np.ndarray
    suffixes: np.ndarray
    counts: np.ndarray


def check_order(order: int) -> None:
    if order not in range(1, MAX_ORDER + 1):
        raise OptionError(f"{option('order', order)} is out of range. Give 1 to {MAX_ORDER}.")


def estimate(vocabulary: Sequence[str], tokens: np.ndarray, order: int) -> NgramModel:
    """Trains on word ids: whole sentences, each between <s> and </s>.

    Words that never occur get their share of the uniform distribution below the unigrams. The model's order is less
    than `order` if no sentence is that long.
    """
    start = vocabulary.index(SENTENCE_START)
    levels = _count(tokens, len(vocabulary), start, order)
    starts = np.cumsum([0, 1, *(len(level.words) for level in levels)])
    if starts[-1] > MAX_NGRAMS:
        raise Error(
            f"the text has over {MAX_NGRAMS:,} distinct n-grams, which cannot be indexed. Lower {option('order')}."
        )

    costs, backoffs, sizes = [np.zeros(1, np.float32)], [], []
    lower = np.array([1 / (len(vocabulary) - 1)])
    for level, higher in zip(levels, [*levels[1:], None], strict=True):
        counts = level.counts
        if higher:
            # A lower order counts the distinct words before it. Nothing precedes <s>, so there the count stays.
            contexts = np.bincount(higher.suffixes, minlength=len(counts))
            counts = np.where(contexts, contexts, counts)
        taken = _discounts(counts)[np.minimum(counts, 3)]
        totals = np.bincount(level.prefixes, counts, len(lower))
        spare = np.ones(len(lower))
        np.divide(np.bincount(level.prefixes, taken, len(lower)), totals, out=spare, where=totals > 0)
        sizes.append(np.bincount(level.prefixes, minlength=len(lower)))
        lower = (counts - taken) / np.maximum(totals, 1)[level.prefixes] + spare[level.prefixes] * lower[level.suffixes]
        costs.append(np.maximum(-np.log(lower), 0).astype(np.float32))
        backoffs.append(-np.log(spare).astype(np.float32))
    costs[1][start], backoffs[0][ROOT] = START_COST, 0
    suffixes = [level.suffixes + first for level, first in zip(levels[:-1], starts, strict=False)]
    return NgramModel(
        vocabulary,
        starts=starts,
        words=np.concatenate([[-1], *(level.words for level in levels)], dtype=np.int32),
        costs=np.concatenate(costs),
        backoffs=np.concatenate(backoffs),
        children=np.cumsum(np.concatenate([[1], *sizes]), dtype=np.int32),
        suffixes=np.concatenate([[ROOT], *suffixes], dtype=np.int32),
    )


def _count(tokens: np.ndarray, size: int, start: int, order: int) -> list[_Level]:
    inside = tokens != start
    zeros = np.zeros(size, np.int32)
    levels = [_Level(zeros, np.arange(size, dtype=np.int32), zeros, np.bincount(tokens[inside], minlength=size))]
    # The n-gram of the latest order that ends at each place, or -1 where the sentence is still too short.
    ending = tokens
    while len(levels) < order:
        places = np.flatnonzero(inside[1:] & (ending[:-1] >= 0)) + 1
        if not len(places):
            break
        keys = ending[places - 1].astype(np.int64) * size + tokens[places]
        places = places[sort_keys(keys)]
        firsts = np.flatnonzero(np.r_[True, keys[1:] != keys[:-1]])
        counts = np.diff(firsts, append=len(places))
        prefixes, words = (part.astype(np.int32) for part in np.divmod(keys[firsts], size))
        levels.append(_Level(prefixes, words, ending[places[firsts]], counts))
        ending = np.full(len(tokens), -1, np.int32)
        ending[places] = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    return levels


def _discounts(counts: np.ndarray) -> np.ndarray:
    """What to take from a count of 0, 1, 2, and 3 or more."""
    seen = np.bincount(np.minimum(counts, 5), minlength=6)[1:5]
    if seen.all():
        ranks = np.arange(1, 4)
        discounts = ranks - (ranks + 1) * seen[0] / (seen[0] + 2 * seen[1]) * seen[1:] / seen[:-1]
        # A discount of zero, give or take rounding, would leave nothing for unseen words.
        if discounts.min() > 1e-9:
            return np.r_[0, discounts]
    return np.array([0, *FALLBACK_DISCOUNTS])
