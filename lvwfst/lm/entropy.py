"""How narrow an LM is, told by how well it predicts the text that it writes itself."""

import numpy as np

from lvwfst.base.writing import letter_count
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START, UNKNOWN, BackoffModel

# So many texts are written side by side, of so many words. The estimate then varies by about 2% with the seed.
_TEXTS = 48
_WORDS = 24
# A word is tried as the next one with this many times its unigram probability, so the common ones always are.
_TRIES = 500


def _next_word_costs(lm: BackoffModel, histories: np.ndarray, words: np.ndarray) -> np.ndarray:
    """From word ids, [texts, length] and [words], to the cost of each word after each history, [texts, words]."""
    ngrams = np.empty((len(histories), len(words), histories.shape[1] + 1), np.int32)
    ngrams[..., :-1] = histories[:, None]
    ngrams[..., -1] = words
    starts = ngrams == lm.word_ids.get(SENTENCE_START, -2)
    starts[..., 0] = True
    return lm.word_costs(ngrams.ravel(), starts.ravel()).reshape(ngrams.shape)[..., -1]


def entropy_per_letter(lm: BackoffModel, sizes: np.ndarray | None = None) -> float:
    """In nats, with a word's end as one more letter. A general LM has about 1, and one of orders 0.3.

    It only asks for the costs of words, as not every LM can list its n-grams. For an LM over tokens, `sizes`
    has the number of letters and spaces in each of its words.
    """
    random = np.random.default_rng(0)
    start, end, unknown = lm.ids_of([SENTENCE_START, SENTENCE_END, UNKNOWN])
    chances = np.exp(-np.maximum(lm.unigram_costs, 0, dtype=np.float64))
    chances[[mark for mark in (start, unknown) if mark >= 0]] = 0
    if not chances.any():
        return 0.0
    chances = np.minimum(_TRIES * chances / chances.sum(), 1)

    histories = np.full((_TEXTS, max(lm.order - 1, 1)), start, np.int32)
    nats = 0.0
    letters = 0
    for _ in range(_WORDS):
        tried = np.flatnonzero(random.random(len(chances)) < chances)
        costs = _next_word_costs(lm, histories, tried)
        # A word that is seldom tried stands for many. Gumbel's noise makes the cheapest a fair draw.
        drawn = np.argmin(costs + np.log(chances[tried]) - random.gumbel(size=costs.shape), axis=1)
        words = tried[drawn]
        paid = costs[np.arange(_TEXTS), drawn]
        nats += paid[np.isfinite(paid)].sum()
        written = words[words != end]
        letters += (
            sum(1 + letter_count(lm.vocabulary[word]) for word in written) if sizes is None else sizes[written].sum()
        )
        histories = np.column_stack([histories[:, 1:], words])
        histories[words == end] = start
    return max(float(nats), 0.0) / max(letters, 1)
