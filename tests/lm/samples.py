"""Small random models, and the checks that every model must pass."""

import math
import random

import kenlm
import numpy as np
import pytest

from lvwfst.base.files.output import replacing
from lvwfst.lm.build import build_model
from lvwfst.lm.saving import save_arpa
from lvwfst.lm.train import estimate


def random_sentences(seed, words, count):
    """Word frequencies fall off as in real text, so that counts of 1 to 4 all occur."""
    rng = random.Random(seed)
    weights = [1 / rank**1.5 for rank in range(1, len(words) + 1)]
    return [rng.choices(words, weights, k=rng.randint(1, 7)) for _ in range(count)]


def trained(sentences, words, order):
    vocabulary = [*words, "</s>", "<s>"]
    tokens = [vocabulary.index(word) for sentence in sentences for word in ("<s>", *sentence, "</s>")]
    return estimate(vocabulary, np.array(tokens, np.int32), order)


def random_model(seed, order=None):
    rng = random.Random(seed)
    words = rng.sample("abcdefghijkl", rng.randint(2, 10))
    return trained(random_sentences(seed, words, rng.choice([1, 5, 60])), words, order or rng.randint(1, 5))


def write_text(path, sentences):
    path.write_text("".join(" ".join(sentence) + "\n" for sentence in sentences), encoding="utf-8")
    return path


def probability(model, history, word):
    """Zero for a word that the model lacks. Such a word in the history hides all before it."""
    if word not in model.word_ids:
        return 0
    ids = []
    for earlier in history:
        ids = [*ids, model.word_ids[earlier]] if earlier in model.word_ids else []
    return math.exp(-model.word_costs(np.array([*ids, model.word_ids[word]], np.int32))[-1])


def assert_sound(model):
    """Every history sums to one, and the arrays are those that reading the same n-grams would give."""
    histories, words = np.indices((model.num_histories, len(model.vocabulary)))
    costs = model.extend(histories.ravel(), words.ravel())[1].reshape(words.shape)
    assert np.isfinite(costs).all()
    np.testing.assert_allclose(np.exp(-costs.astype(float)).sum(axis=1), 1, atol=1e-4)
    rebuilt = build_model(model.vocabulary, model.tables())
    for field in ("starts", "words", "costs", "backoffs", "children", "suffixes"):
        np.testing.assert_array_equal(getattr(model, field), getattr(rebuilt, field), strict=True)


def assert_same_in_kenlm(model, folder):
    with replacing(folder / "model.arpa") as file:
        save_arpa(file, model)
    config = kenlm.Config()
    config.show_progress = False
    peer = kenlm.Model(str(folder / "model.arpa"), config)
    for sentence in random_sentences(0, [word for word in model.vocabulary if word[0] != "<"], 30):
        assert model.sentence_cost(sentence) == pytest.approx(-peer.score(" ".join(sentence)) * math.log(10), abs=1e-3)
