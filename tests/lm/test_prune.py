import math
import random

import numpy as np
import pytest

from lvwfst.base.problems import Error
from lvwfst.lm.loading import load_lm
from lvwfst.lm.mapped import as_mapped
from lvwfst.lm.prune import prune, ranked_ngrams, renormalized
from tests.formats.arpa_samples import arpa_text, as_ngrams, log10_probability, random_ngrams, random_sentences
from tests.formats.checks import written

WORDS = list("abcdef")
PREDICTED = [*WORDS, "</s>"]


def distribution(ngrams, history):
    return np.array([10 ** log10_probability(ngrams, history, word) for word in PREDICTED])


def balance(ngrams, history):
    """Sets a back-off weight by summing over the whole vocabulary."""
    listed = np.array([(*history, word) in ngrams for word in PREDICTED])
    left, lower = 1 - distribution(ngrams, history)[listed].sum(), distribution(ngrams, history[1:])[~listed].sum()
    ngrams[history] = (ngrams[history][0], math.log10(left / lower))


def proper_ngrams(order):
    """A random model that sums to one. The last word follows no history, so each has mass to back off with."""
    rng = random.Random(order)
    ngrams = random_ngrams(rng, order, [WORDS[:-1], *random_sentences(rng, WORDS[:-1], 15)]) | {("f",): (-1, 0)}
    for history in [(), *sorted((words for words in ngrams if len(words) < order), key=len)]:
        listed = [(*history, word) for word in PREDICTED if (*history, word) in ngrams]
        weights = np.array([rng.uniform(0.1, 1) for _ in listed])
        weights *= (rng.uniform(0.3, 0.9) if history else 1) / (weights.sum() or 1)
        ngrams |= {words: (math.log10(weight), 0) for words, weight in zip(listed, weights, strict=True)}
        if history:
            balance(ngrams, history)
    return ngrams | {("<s>",): (-99, ngrams["<s>",][1])}


def relative_entropy_without(ngrams, removed):
    history = removed[:-1]
    smaller = {words: weights for words, weights in ngrams.items() if words != removed}
    balance(smaller, history)
    before, after = distribution(ngrams, history), distribution(smaller, history)
    chain = [log10_probability(ngrams, history[:i], "</s>" if w == "<s>" else w) for i, w in enumerate(history)]
    return 10 ** sum(chain) * (before * np.log(before / after)).sum()


def assert_sums_to_one(model):
    ngrams = as_ngrams(model)
    totals = [distribution(ngrams, words).sum() for words in [(), *ngrams] if len(words) < model.order]
    assert totals == pytest.approx([1] * len(totals), abs=1e-5)


@pytest.fixture(params=[2, 3, 4])
def case(request, tmp_path):
    ngrams = proper_ngrams(request.param)
    return load_lm(written(tmp_path / "lm", arpa_text(ngrams))), ngrams


def worth_of(ngrams):
    """An n-gram is worth as much as any extension."""
    losses = {words: relative_entropy_without(ngrams, words) for words in ngrams if words[1:]}
    return {words: max(loss for other, loss in losses.items() if other[: len(words)] == words) for words in losses}


@pytest.mark.parametrize("threads", [1, 3])
def test_losses_are_relative_entropies(case, threads):
    model, ngrams = case
    ranked = np.sort(ranked_ngrams(as_mapped(model), model.num_ngrams, threads), order=["order", "node"])
    worth = worth_of(ngrams)
    assert ranked["loss"] == pytest.approx(
        [worth[words] for words in as_ngrams(model) if words[1:]], rel=1e-3, abs=1e-8
    )


@pytest.mark.parametrize("share", [0, 0.1, 0.5, 0.95])
def test_pruning_keeps_what_matters_most_and_sums_to_one(case, share):
    model, ngrams = case
    size = len(model.vocabulary) + int(share * (model.num_ngrams - len(model.vocabulary)))
    pruned = prune(model, size)
    kept = as_ngrams(pruned)
    assert pruned.num_ngrams == size and pruned.vocabulary == model.vocabulary
    assert [kept[words][0] for words in kept] == pytest.approx([ngrams[words][0] for words in kept], abs=1e-5)
    assert_sums_to_one(pruned)

    worth = worth_of(ngrams)
    least_kept = min((worth[words] for words in worth if words in kept), default=np.inf)
    assert max(worth[words] for words in worth if words not in kept) <= least_kept + 1e-8


def test_orders_that_pruning_empties_are_gone(case):
    model, _ = case
    assert prune(model, len(model.vocabulary)).order == 1


def test_renormalizing_finds_the_back_off_weights(case, tmp_path):
    _, ngrams = case
    wrong = load_lm(written(tmp_path / "wrong", arpa_text({words: (ngrams[words][0], -1) for words in ngrams})))
    before = wrong.backoffs.copy()
    assert_sums_to_one(renormalized(wrong))
    assert np.array_equal(wrong.backoffs, before)


@pytest.mark.parametrize("seed", range(5))
def test_models_that_do_not_sum_to_one_are_pruned_too(tmp_path, seed):
    rng = random.Random(seed)
    ngrams = random_ngrams(rng, 4, [WORDS, *random_sentences(rng, WORDS, 30)])
    odd = [(0, 99), (-99, -99), (-math.inf, -math.inf), (-1, 1e20)]
    ngrams = {
        words: rng.choice([weights, *odd]) for words, weights in ngrams.items() if not words[1:] or rng.random() < 0.8
    }
    pruned = prune(load_lm(written(tmp_path / "lm", arpa_text(ngrams))), 60)
    assert pruned.num_ngrams == 60
    assert not np.isnan(pruned.costs).any() and np.isfinite(pruned.backoffs).all()


def test_the_limits_of_the_size(case):
    model, _ = case
    assert prune(model, model.num_ngrams) is model
    with pytest.raises(Error, match=r"max_ngrams=7 .* at least 8"):
        prune(model, 7)
