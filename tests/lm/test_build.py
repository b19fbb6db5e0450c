import random

import numpy as np
import pytest

from lvwfst import LanguageModel
from lvwfst.lm import build
from lvwfst.lm.loading import load_lm
from lvwfst.lm.sorting import sort_keys
from tests.formats.arpa_samples import (
    LN10,
    SMALL_ARPA,
    arpa_text,
    as_ngrams,
    formula_cost,
    random_ngrams,
    random_sentences,
)
from tests.formats.checks import refusal, warnings_in, written

WORDS = list("abcd")


@pytest.mark.parametrize("share", [0.2, 0.7])
@pytest.mark.parametrize("order", range(2, 7))
def test_missing_prefixes_and_suffixes_follow_the_formula(tmp_path, order, share):
    rng = random.Random(order)
    seen = [WORDS, *random_sentences(rng, WORDS, 40)]
    ngrams = {
        key: value for key, value in random_ngrams(rng, order, seen).items() if not key[1:] or rng.random() < share
    }
    model = load_lm(written(tmp_path / "lm", arpa_text(ngrams)))
    sentences = seen + random_sentences(rng, WORDS, 40)
    expected = [formula_cost(ngrams, sentence) for sentence in sentences]
    assert [model.sentence_cost(sentence) for sentence in sentences] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("absent", [{2}, {2, 3}, {3}])
def test_whole_orders_may_be_empty(tmp_path, absent):
    rng = random.Random(0)
    seen = [WORDS, *random_sentences(rng, WORDS, 20)]
    ngrams = {key: value for key, value in random_ngrams(rng, 4, seen).items() if len(key) not in absent}
    model = load_lm(written(tmp_path / "lm", arpa_text(ngrams)))
    assert [model.sentence_cost(s) for s in seen] == pytest.approx([formula_cost(ngrams, s) for s in seen], abs=1e-4)


def test_back_off_from_an_empty_highest_order_still_counts(tmp_path):
    model = load_lm(written(tmp_path / "lm", SMALL_ARPA.replace("-0.05 <s> tea café\n", "")))
    assert model.sentence_cost(["tea", "café"]) == pytest.approx(LN10 * (0.2 + 0.1 + 0.3 + 0.15 + 0.25))


def test_a_word_without_a_unigram_is_possible_only_where_listed(tmp_path):
    model = load_lm(written(tmp_path / "lm", SMALL_ARPA.replace("-0.5 café -0.2\n", "")))
    assert model.sentence_cost(["tea", "café"]) == pytest.approx(LN10 * (0.2 + 0.05 + 0.15 + 0.25))
    assert model.sentence_cost(["café"]) == np.inf


def test_the_first_of_repeated_ngrams_is_kept(tmp_path, caplog):
    repeated = SMALL_ARPA.replace("\n\\2-", "-3 tea -3\n\\2-").replace("\n\\3-", "-3 tea café -3\n\\3-")
    path = written(tmp_path / "repeated", repeated.replace("1=4", "1=5").replace("2=3", "2=4"))
    assert as_ngrams(load_lm(path)) == as_ngrams(load_lm(written(tmp_path / "clean", SMALL_ARPA)))
    (warning,) = warnings_in(caplog)
    assert "2 n-grams are listed more than once" in warning


def test_a_model_without_sentence_markers(tmp_path, caplog):
    model = load_lm(written(tmp_path / "lm", arpa_text({("a",): (-1, -0.5), ("a", "a"): (-0.25, 0)})))
    assert model.sentence_cost(["a", "a"]) == pytest.approx(LN10 * 1.25)
    (warning,) = warnings_in(caplog)
    assert "lacks <s> and </s>" in warning


@pytest.mark.parametrize("max_memory", [None, 0], ids=["in memory", "on disk"])
def test_htks_sentence_marks(tmp_path, caplog, max_memory):
    usual = SMALL_ARPA.replace("-0.25 café </s>", "-0.25 café </s>\n-1 </s> <s>").replace("2=3", "2=4")
    htk = written(tmp_path / "htk", usual.replace("<s>", "!ENTER").replace("</s>", "!EXIT"))
    found = as_ngrams(LanguageModel.load(htk, max_memory=max_memory).data)
    (warning,) = warnings_in(caplog)
    assert found == as_ngrams(load_lm(written(tmp_path / "usual", SMALL_ARPA))) and "'!EXIT !ENTER'" in warning


@pytest.mark.parametrize(("start", "end"), [("<S>", "</S>"), ("!SENT_START", "!SENT_END"), ("SENT-START", "SENT-END")])
def test_other_sentence_marks_are_read_as_the_usual_ones(tmp_path, start, end):
    other = written(tmp_path / "other", SMALL_ARPA.replace("<s>", start).replace("</s>", end))
    assert as_ngrams(load_lm(other)) == as_ngrams(load_lm(written(tmp_path / "usual", SMALL_ARPA)))


def test_htks_marks_are_words_beside_the_usual_ones(tmp_path):
    assert "!EXIT" in load_lm(written(tmp_path / "lm", SMALL_ARPA.replace("tea", "!EXIT"))).vocabulary


def test_more_ngrams_than_can_be_indexed(tmp_path, monkeypatch):
    monkeypatch.setattr(build, "MAX_NGRAMS", 7)
    assert "Prune" in refusal(load_lm, written(tmp_path / "lm", SMALL_ARPA))


@pytest.mark.parametrize("largest", [50, 2**62], ids=["packed", "too wide to pack"])
def test_keys_are_sorted_stably(largest):
    rng = np.random.default_rng(0)
    keys = rng.choice(rng.integers(largest, size=40), 300)
    expected = np.sort(keys), np.argsort(keys, kind="stable")
    places = sort_keys(keys)
    assert np.array_equal((keys, places), expected)
