"""A synthetic 4-gram of any size, for the benchmarks of large LMs.

Its text is words of the en-us lexicon, drawn independently by Zipf's law, and its smoothing is interpolated absolute
discounting. As from KenLM's lmplz, the n-grams are listed by their last word first, which is not the store's order.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import lvwfst
from lvwfst.formats.ngram.arpa import write_arpa
from lvwfst.formats.ngram.columns import slices
from lvwfst.formats.ngram.table import NgramTable

ORDER, SENTENCE_TOKENS, DISCOUNT = 4, 22, 0.8
START, END = 0, 1


@dataclass
class _Order:
    places: np.ndarray  # Where each n-gram first stands in the text
    probabilities: np.ndarray
    backoffs: np.ndarray


def _vocabulary() -> list[str]:
    """The likeliest first, as far as the en-us LM knows them."""
    lm = lvwfst.LanguageModel.load("en-us").data
    costs = dict(zip(lm.vocabulary, lm.unigram_costs.tolist(), strict=True))
    return ["<s>", "</s>", *sorted(lvwfst.Lexicon.load("en-us"), key=lambda word: (costs.get(word, np.inf), word))]


def _text(size: int, num_words: int) -> np.ndarray:
    mass = np.cumsum(1 / np.arange(1, num_words - 1))
    draws = np.random.default_rng(0).random((size // SENTENCE_TOKENS, SENTENCE_TOKENS))
    sentences = (2 + np.searchsorted(mass / mass[-1], draws)).astype(np.int32)
    sentences[:, 0], sentences[:, -1] = START, END
    # One more sentence has every word.
    return np.r_[sentences.ravel(), START, np.arange(2, num_words), END].astype(np.int32)


def _estimate(text: np.ndarray, num_words: int) -> list[_Order]:
    _, places, counts = np.unique(text, return_index=True, return_counts=True)
    orders = [_Order(places, counts / (len(text) - counts[START]), np.ones(num_words))]
    orders[0].probabilities[START] = 1e-99
    numbers = text  # Of the n-gram that starts at each place, or −1 where a sentence ends too soon
    for _ in range(1, ORDER):
        starts = np.flatnonzero((numbers[1:] >= 0) & (text[:-1] != END))
        keys = numbers[starts + 1].astype(np.int64) * num_words + text[starts]
        _, firsts, ranks, counts = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
        lower, places = orders[-1], starts[firsts]
        prefixes, suffixes = numbers[places], numbers[places + 1]
        totals = np.maximum(np.bincount(prefixes, counts, len(lower.places)), 1)
        kinds = np.bincount(prefixes, minlength=len(lower.places))
        lower.backoffs = np.where(kinds, DISCOUNT * kinds / totals, 1)
        own = (counts - DISCOUNT) / totals[prefixes] + lower.backoffs[prefixes] * lower.probabilities[suffixes]
        orders.append(_Order(places, own, np.ones(len(places), np.float32)))
        numbers = np.full(len(text), -1, np.int32)
        numbers[starts] = ranks
    return orders


def write_zipf_lm(path: Path, tokens: int) -> None:
    """The model has a little over two n-grams for each token of its text."""
    vocabulary = _vocabulary()
    text = _text(tokens, len(vocabulary))
    orders = _estimate(text, len(vocabulary))

    def tables() -> Iterator[NgramTable]:
        for length, order in enumerate(orders, 1):
            for rows in slices(len(order.places)):
                costs, backoffs = (
                    -np.log(one[rows]).astype(np.float32) for one in (order.probabilities, order.backoffs)
                )
                yield NgramTable(text[order.places[rows, None] + np.arange(length)], costs, backoffs)

    with open(path, "w", encoding="utf-8") as file:
        write_arpa(file, vocabulary, [len(order.places) for order in orders], tables())
