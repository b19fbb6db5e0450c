"""How well a model predicts text, which may hold words that it lacks."""

import numpy as np

from lvwfst.base.problems import Error, examples
from lvwfst.lm.corpus import END_ID, START_ID, Corpus, Text, read_matching
from lvwfst.lm.model import BackoffModel
from lvwfst.text.normalizer import Normalizer


class Perplexity(float):
    """The perplexity per known word or sentence end, as a float that also tells what it was measured on.

    Attributes:
        perplexity: The number itself.
        cost: The negative natural log of the probability of those words and ends.
        sentences, words: How many the text has.
        unknown_words: How many of the words the LM lacks or rules out. They are left out of the perplexity.

    Example:
        >>> import lvwfst
        >>> found = lvwfst.LanguageModel.train(["a b", "b a"]).perplexity(["a b c"])
        >>> found < 3, found.words, found.unknown_words
        (True, 3, 1)
    """

    perplexity: float
    cost: float
    sentences: int
    words: int
    unknown_words: int


def token_costs(model: BackoffModel, corpus: Corpus) -> np.ndarray:
    """The cost of each token but <s>."""
    starts = corpus.tokens == START_ID
    return model.word_costs(model.ids_of(corpus.vocabulary)[corpus.tokens], starts)[~starts].astype(np.float64)


def perplexity(model: BackoffModel, text: Text, normalizer: Normalizer | None = None) -> Perplexity:
    """Scores text, one sentence a line. Unknown words are counted apart and left out of the perplexity."""
    corpus = read_matching(text, model.vocabulary, normalizer)
    costs = token_costs(model, corpus)
    known, is_word = np.isfinite(costs), corpus.tokens[corpus.tokens != START_ID] != END_ID
    if not (known & is_word).any():
        raise Error(
            f"{corpus.name}: the LM knows none of these words: {examples(corpus.vocabulary[END_ID + 1 :])}. "
            "Give text in the LM's language."
        )
    found = Perplexity(np.exp(min(costs[known].mean(), np.log(np.finfo(float).max) - 1)))
    found.perplexity, found.cost, found.sentences = float(found), float(costs[known].sum()), corpus.num_sentences
    found.words, found.unknown_words = int(is_word.sum()), int((is_word & ~known).sum())
    return found
