"""The estimate of an LM's entropy, against the exact one of its Markov chain."""

import math
import random

import kenlm
import numpy as np
import pytest

from lvwfst import LanguageModel
from lvwfst.lm.entropy import entropy_per_letter
from lvwfst.lm.language_model import ngrams_of
from tests.model_files import write


def bigram_of_text(seed, size, choices):
    """Each of `size` words is followed by a few of the others, and the first words are the commonest."""
    rng = random.Random(seed)
    words = [f"{at:x}{'w' * (at % 5)}" for at in range(size)]
    weights = [1 / (1 + at) for at in range(size)]
    followers = {word: rng.choices(words, weights, k=choices) for word in words}
    sentences = []
    for _ in range(3000):
        sentence = rng.choices(words, weights)
        while rng.random() > 0.2:
            sentence.append(rng.choice(followers[sentence[-1]]))
        sentences.append(" ".join(sentence))
    return LanguageModel.train(sentences, order=2)


def exact_entropy(path):
    """By KenLM's probabilities, and the stationary distribution of the last word."""
    model = kenlm.Model(str(path))
    words = [word for word in LanguageModel.load(path).vocabulary if word not in ("<s>", "</s>", "<unk>")]
    logs = np.empty((1 + len(words), 1 + len(words)))  # The start or the end, and then the words
    empty, history, after = kenlm.State(), kenlm.State(), kenlm.State()
    model.NullContextWrite(empty)
    for row, last in enumerate(["<s>", *words]):
        model.BaseScore(empty, last, history)
        logs[row] = [model.BaseScore(history, word, after) * math.log(10) for word in ["</s>", *words]]
    steps = np.exp(logs) / np.exp(logs).sum(axis=1, keepdims=True)
    shares = np.linalg.matrix_power(steps, 256)[0]
    return -(shares @ (steps * logs).sum(axis=1)) / (shares @ [0, *(len(word) + 1 for word in words)])


@pytest.mark.parametrize(("size", "choices"), [(10, 2), (60, 3), (60, 40), (700, 5), (700, 200)])
@pytest.mark.parametrize("suffix", [".arpa", ".ngrams"])
def test_it_is_near_the_exact_entropy(size, choices, suffix, tmp_path):
    lm = bigram_of_text(size, size, choices)
    lm.save(tmp_path / "exact.arpa")
    lm.save(tmp_path / f"lm{suffix}")
    found = entropy_per_letter(ngrams_of(tmp_path / f"lm{suffix}"))
    assert found == pytest.approx(exact_entropy(tmp_path / "exact.arpa"), rel=0.1)


def test_an_lm_needs_no_sentence_marks(tmp_path):
    lines = "\n".join(f"{math.log10(0.25)} {word}" for word in ("ab", "cd", "ef", "gh"))
    path = write(tmp_path / "lm.arpa", f"\\data\\\nngram 1=4\n\n\\1-grams:\n{lines}\n\n\\end\\\n")
    assert entropy_per_letter(ngrams_of(path)) == pytest.approx(math.log(4) / 3, rel=1e-3)
