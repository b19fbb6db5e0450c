import gzip
from collections import Counter, defaultdict

import numpy as np
import pytest

from lvwfst import LanguageModel
from lvwfst.base.problems import Error, OptionError
from lvwfst.lm.prune import prune
from lvwfst.lm.train import FALLBACK_DISCOUNTS
from tests.lm.samples import (
    assert_same_in_kenlm,
    assert_sound,
    probability,
    random_model,
    random_sentences,
    trained,
    write_text,
)


class PlainKneserNey:
    """The textbook recursion over dictionaries."""

    def __init__(self, sentences, words, order):
        self.order, self.predicted = order, [*words, "</s>"]
        raw, before = Counter(), defaultdict(set)
        for sentence in sentences:
            tokens = ("<s>", *sentence, "</s>")
            for end in range(2, len(tokens) + 1):
                for start in range(max(end - order, 0), end):
                    raw[tokens[start:end]] += 1
                    before[tokens[start + 1 : end]].add(tokens[start])
        self.counts = {g: raw[g] if len(g) == order or g[0] == "<s>" else len(before[g]) for g in raw}
        self.discounts = {length: self.estimate_discounts(length) for length in range(1, order + 1)}

    def estimate_discounts(self, length):
        n = Counter(count for ngram, count in self.counts.items() if len(ngram) == length)
        if not (n[1] and n[2] and n[3] and n[4]):
            return FALLBACK_DISCOUNTS
        y = n[1] / (n[1] + 2 * n[2])
        discounts = 1 - 2 * y * n[2] / n[1], 2 - 3 * y * n[3] / n[2], 3 - 4 * y * n[4] / n[3]
        return discounts if min(discounts) > 1e-9 else FALLBACK_DISCOUNTS

    def probability(self, history, word):
        lower = self.probability(history[1:], word) if history else 1 / len(self.predicted)
        seen = {other: self.counts[*history, other] for other in self.predicted if (*history, other) in self.counts}
        if not seen:
            return lower
        taken = {other: self.discounts[len(history) + 1][min(count, 3) - 1] for other, count in seen.items()}
        return (seen.get(word, 0) - taken.get(word, 0) + sum(taken.values()) * lower) / sum(seen.values())


@pytest.mark.parametrize("order", [1, 2, 3, 4, 6])
@pytest.mark.parametrize("count", [1, 8, 300])
def test_matches_the_textbook(order, count):
    words = [f"w{number}" for number in range(80)]
    sentences = random_sentences(order, words, count)
    model, oracle = trained(sentences, words, order), PlainKneserNey(sentences, words, order)
    if count == 300 and order in (2, 3):
        assert oracle.discounts[order] != FALLBACK_DISCOUNTS
    for sentence in sentences[:10] + random_sentences(99, words, 10):
        tokens = ("<s>", *sentence, "</s>")
        for place in range(1, len(tokens)):
            expected = oracle.probability(tokens[max(place - order + 1, 0) : place], tokens[place])
            assert probability(model, tokens[:place], tokens[place]) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("seed", range(30))
def test_trained_and_pruned_models_sum_to_one(seed):
    model = random_model(seed)
    assert_sound(model)
    assert_sound(prune(model, (model.num_ngrams + len(model.vocabulary)) // 2))


@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_kenlm_reads_the_same_probabilities(order, tmp_path):
    words = list("abcdefgh")
    model = trained(random_sentences(order, words, 100), words, order)
    assert_same_in_kenlm(model, tmp_path)
    assert_same_in_kenlm(prune(model, model.num_ngrams // 2), tmp_path)


def test_keys_too_wide_to_pack_give_the_same_model(monkeypatch):
    packed = random_model(1, 4)
    monkeypatch.setattr("lvwfst.lm.sorting._PACKED_BITS", 0)
    np.testing.assert_array_equal(random_model(1, 4).costs, packed.costs)


def test_tiny_text_trains_silently_at_the_order_it_allows(tmp_path, caplog):
    model = LanguageModel.train([write_text(tmp_path / "text", [["yes"]])], order=5).data
    assert model.order == 3
    assert_sound(model)
    assert not caplog.records


def test_no_tokens_give_a_uniform_model():
    assert probability(trained([], ["a", "b"], 3), [], "a") == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("data", "encoding"),
    [
        ("\ufeffa\tcafé  b \r\n\r\nb a".encode(), None),
        ("a cafe\u0301 b\nb a\n".encode("utf-16"), None),
        (gzip.compress("a café b\nb a\n".encode(), mtime=0), None),
        ("<s> a café b </s>\n<s> b a </s>\n<s> </s>\n".encode(), None),
        ("a café b </s> <s> b a".encode("latin-1"), "latin-1"),
    ],
    ids=["windows", "utf-16", "gzip", "framed", "joined"],
)
def test_other_forms_of_a_text_give_the_same_model(data, encoding, tmp_path):
    clean = LanguageModel.train(
        [write_text(tmp_path / "1", [["a", "café", "b"]]), write_text(tmp_path / "2", [["b", "a"]])]
    ).data
    (tmp_path / "other").write_bytes(data)
    model = LanguageModel.train(tmp_path / "other", encoding=encoding).data
    assert model.vocabulary == clean.vocabulary
    np.testing.assert_array_equal(model.costs, clean.costs)


def test_respelling_merges_words_and_spares_the_markers(tmp_path):
    model = LanguageModel.train([write_text(tmp_path / "text", [["<s>", "Go", "go"]])], case="upper").data
    assert model.vocabulary == ["<s>", "</s>", "GO"]


@pytest.mark.parametrize(
    ("text", "message"), [("", "no words"), ("<s> </s>\n", "no words"), ("\\data\\\n\\1-grams:\n", "ARPA model")]
)
def test_unusable_text_is_refused(text, message, tmp_path):
    (tmp_path / "text").write_text(text)
    with pytest.raises(Error, match=message):
        LanguageModel.train([tmp_path / "text"])


@pytest.mark.parametrize("order", [0, 33])
def test_order_is_checked_before_reading(order):
    with pytest.raises(OptionError, match="order="):
        LanguageModel.train(["missing.txt"], order)
