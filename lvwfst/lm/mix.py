"""Static interpolation of models, and adaptation to a domain's text."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from lvwfst.base.problems import Error, OptionError, examples, log, option
from lvwfst.formats.ngram.table import NgramTable
from lvwfst.lm.build import build_model
from lvwfst.lm.corpus import START_ID, Corpus, Text, read_matching
from lvwfst.lm.edit import normalized
from lvwfst.lm.model import ROOT, NgramModel
from lvwfst.lm.perplexity import token_costs
from lvwfst.lm.prune import renormalized
from lvwfst.lm.train import START_COST, estimate
from lvwfst.text.casing import respeller

# The weight of a text that is too short to hold any of it out. A short slice is drawn toward it as well.
DEFAULT_TEXT_WEIGHT = 0.3
PRIOR_TOKENS = 20
# Text that repeats itself predicts its own slice perfectly, but speech will stray from it.
MAX_TEXT_WEIGHT = 0.9
HELD_OUT_EVERY = 10
_HELD_OUT_RUNS = 10
_MAX_FIT_ROUNDS = 500
_FIT_TOLERANCE = 1e-6


def mix(models: Sequence[NgramModel], weights: Sequence[float]) -> NgramModel:
    """One back-off model over all the models' words and n-grams. The weights are scaled to sum to one.

    An n-gram that any model lists gets exactly the weighted mean of its probabilities. A model gives nothing to a
    word that it lacks.
    """
    check_weights(weights, len(models))
    models = [normalized(model) for model, weight in zip(models, weights, strict=True) if weight]
    shares = np.array([weight / max(weights) for weight in weights if weight])
    shares /= shares.sum()
    vocabulary = _all_words(models)
    return renormalized(build_model(vocabulary, _mixed_tables(models, shares, vocabulary)))


def _mixed_tables(models: Sequence[NgramModel], shares: np.ndarray, vocabulary: Sequence[str]) -> Iterator[NgramTable]:
    size = len(vocabulary)
    ids = {word: number for number, word in enumerate(vocabulary)}
    to_union = [np.array([ids[word] for word in model.vocabulary], np.int32) for model in models]
    from_union = [model.ids_of(vocabulary) for model in models]

    rows = np.empty((1, 0), np.int32)
    # For the latest order: the row of each of a model's n-grams, and the history that each row is to the model.
    places = [np.zeros(1, np.int64) for _ in models]
    histories = [np.full(1, ROOT, np.int32) for _ in models]
    for order in range(1, max(model.order for model in models) + 1):
        keys = [_keys(*parts, order, size) for parts in zip(models, places, to_union, strict=True)]
        distinct, ranks = np.unique(np.concatenate(keys), return_inverse=True)
        places = np.split(ranks, np.cumsum([len(part) for part in keys])[:-1])
        prefixes, words = np.divmod(distinct, size)
        probabilities = np.zeros(len(words))
        for i, model in enumerate(models):
            histories[i], costs = model.advance(histories[i][prefixes], from_union[i][words])
            probabilities += shares[i] * np.exp(-costs.astype(np.float64))
        costs = np.maximum(-np.log(np.maximum(probabilities, np.exp(-START_COST))), 0).astype(np.float32)
        rows = np.column_stack([rows[prefixes], words.astype(np.int32)])
        yield NgramTable(rows, costs, np.zeros_like(costs))


def check_weights(weights: Sequence[float], count: int) -> None:
    if len(weights) != count:
        raise OptionError(f"{option('weights')} has {len(weights)} numbers for {count} LMs. Give one for each.")
    if not (all(0 <= weight < np.inf for weight in weights) and any(weights)):
        raise OptionError(
            f"{option('weights')} must be finite, not negative and not all zero. Give, for example, 0.7,0.3."
        )


def _all_words(models: Sequence[NgramModel]) -> list[str]:
    return list(dict.fromkeys(chain.from_iterable(model.vocabulary for model in models)))


def in_case_of(first: NgramModel, model: NgramModel) -> NgramModel:
    """`model` with its words spelled as `first` has them, if it is in another letter case as a whole.

    Where more of its words match as they are, case is taken to tell words apart, and nothing changes.
    """
    respell, known = respeller(first.vocabulary), first.word_ids
    changes = {word: new for word in model.vocabulary if (new := respell(word)) != word}
    twins = sum(new in known for new in changes.values())
    equals = sum(word in known and word.isalpha() for word in model.vocabulary)
    if twins <= equals:
        return model
    # Two words cannot share a spelling, so the likelier one gets it.
    vocabulary, taken = list(model.vocabulary), set(model.vocabulary)
    for at in np.argsort(model.unigram_costs, kind="stable").tolist():
        if (spelling := changes.get(vocabulary[at])) and spelling not in taken:
            vocabulary[at] = spelling
            taken.add(spelling)
    log.info(f"{len(changes):,} words were matched to the first LM's letter case: {examples(changes)}.")
    return replace(model, vocabulary=vocabulary)


def _keys(model: NgramModel, places: np.ndarray, to_union: np.ndarray, order: int, size: int) -> np.ndarray:
    """For each n-gram of one order, a number that is the same in every model."""
    if order > model.order:
        return np.empty(0, np.int64)
    nodes = model.level(order)
    return places[model.parents[nodes] - model.starts[order - 1]] * size + to_union[model.words[nodes]]


def fit_weights(models: Sequence[NgramModel], text: Text) -> list[float]:
    """The weights under which held-out text is likeliest. Words that no model knows are left out."""
    corpus = read_matching(text, _all_words(models))
    words = corpus.vocabulary[2:]
    if not any((model.ids_of(words) >= 0).any() for model in models):
        raise Error(f"{corpus.name}: no LM knows any of these words: {examples(words)}. Give text in their language.")
    # One imagined token in all keeps every weight above zero, and so every model's words in the mixture.
    return _fit(models, corpus, np.full(len(models), 1 / len(models)))


def _fit(models: Sequence[NgramModel], corpus: Corpus, prior_tokens: np.ndarray) -> list[float]:
    """Expectation-maximization, as if each model had already explained its `prior_tokens`."""
    probabilities = np.exp(-np.array([token_costs(model, corpus) for model in models]))
    best = probabilities.max(axis=0)
    probabilities = probabilities[:, best > 0] / best[best > 0]
    weights = prior_tokens / prior_tokens.sum()
    for _ in range(_MAX_FIT_ROUNDS):
        explained = weights * (probabilities @ (1 / (weights @ probabilities))) + prior_tokens
        previous, weights = weights, explained / explained.sum()
        if np.abs(weights - previous).max() < _FIT_TOLERANCE:
            break
    return weights.tolist()


def adapt(model: NgramModel, corpus: Corpus, weight: float | None = None) -> NgramModel:
    """Trains a model of the same order on the text, and mixes it in. `weight` is the text's share."""
    if weight is None:
        weight = _text_weight(model, corpus)
        log.info(f"{corpus.name}: mixed into the LM with the weight {weight:.2f}.")
    return mix([model, estimate(corpus.vocabulary, corpus.tokens, model.order)], [1 - weight, weight])


def _text_weight(model: NgramModel, corpus: Corpus) -> float:
    sentences = corpus.num_sentences
    if sentences < HELD_OUT_EVERY:
        return DEFAULT_TEXT_WEIGHT
    # Neighbouring sentences share names and topics, so holding out single ones would flatter the text.
    sentence_of_token = np.cumsum(corpus.tokens == START_ID) - 1
    runs = sentence_of_token * min(sentences, HELD_OUT_EVERY * _HELD_OUT_RUNS) // sentences
    held_out = runs % HELD_OUT_EVERY == HELD_OUT_EVERY - 1
    rest = corpus.select(~held_out)
    models = [model, estimate(rest.vocabulary, rest.tokens, model.order)]
    prior_tokens = PRIOR_TOKENS * np.array([1 - DEFAULT_TEXT_WEIGHT, DEFAULT_TEXT_WEIGHT])
    return min(_fit(models, corpus.select(held_out), prior_tokens)[1], MAX_TEXT_WEIGHT)
