import math
import random
from dataclasses import replace

import numpy as np
import pytest

from lvwfst import LanguageModel, compile_graph
from lvwfst.base.problems import Error, OptionError
from lvwfst.lm.corpus import read_matching
from lvwfst.lm.edit import MAX_NEW_MASS, normalized, with_order, with_words
from lvwfst.lm.loading import load_lm
from lvwfst.lm.mix import (
    DEFAULT_TEXT_WEIGHT,
    MAX_TEXT_WEIGHT,
    adapt,
    fit_weights,
    mix,
)
from lvwfst.lm.perplexity import perplexity
from lvwfst.lm.prune import prune
from lvwfst.text.casing import respeller
from tests.lm.samples import (
    assert_same_in_kenlm,
    assert_sound,
    probability,
    random_model,
    random_sentences,
    trained,
    write_text,
)

WORDS = list("abcdefgh")


def model_of(words, order=3):
    return trained(random_sentences(1, words, 200), words, order)


def ngrams(model):
    return {tuple(model.vocabulary[i] for i in row) for table in model.tables() for row in table.words}


@pytest.mark.parametrize("seed", range(20))
def test_listed_ngrams_get_the_weighted_mean(seed):
    rng = random.Random(seed)
    models = [random_model(10 * seed + i) for i in range(rng.randint(2, 3))]
    models[0] = prune(models[0], (models[0].num_ngrams + len(models[0].vocabulary)) // 2)
    weights = [rng.uniform(0.1, 5) for _ in models]
    mixed = mix(models, weights)
    assert_sound(mixed)
    assert_sound(prune(mixed, (mixed.num_ngrams + len(mixed.vocabulary)) // 2))
    assert ngrams(mixed) == set().union(*map(ngrams, models))
    for *history, word in rng.choices(sorted(ngrams(mixed) - {("<s>",)}), k=40):
        expected = np.average([probability(model, history, word) for model in models], weights=weights)
        assert probability(mixed, history, word) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_kenlm_reads_the_same_probabilities(seed, tmp_path):
    mixed = mix([random_model(seed, 2), random_model(seed + 50, 4)], [1, 2])
    assert_same_in_kenlm(mixed, tmp_path)
    assert_same_in_kenlm(with_words(mixed, ["new"]), tmp_path)


@pytest.mark.parametrize("seed", range(10))
def test_normalizing_keeps_the_ratios_within_a_history(seed):
    rng, model = np.random.default_rng(seed), random_model(seed)
    costs = model.costs + np.r_[0, rng.uniform(0, 1, model.num_ngrams)].astype(np.float32)
    costs[1 + model.word_ids["<s>"]] = 0
    skewed = replace(model, costs=costs, backoffs=model.backoffs * np.float32(0.5))
    mended = normalized(skewed)
    assert_sound(mended)
    assert_sound(mix([skewed, model], [1, 1]))
    for history in sorted(ngrams(model))[:20]:
        ratios = [probability(mended, history, w) / probability(skewed, history, w) for w in model.vocabulary[:-1]]
        assert ratios == pytest.approx([ratios[0]] * len(ratios), rel=1e-3)


def test_models_written_by_other_tools_mix(corpora):
    for path in sorted(corpora.glob("arpa/**/*.arpa")):
        assert_sound(mix([load_lm(path), model_of(WORDS)], [1, 1]))


def test_a_model_of_no_weight_brings_no_words():
    assert "x" not in mix([model_of(WORDS), model_of(["x"])], [1, 0]).vocabulary


@pytest.mark.parametrize("weights", [[1], [0, 0], [-1, 2], [math.nan, 1], [math.inf, 1]])
def test_bad_weights_are_refused(weights):
    with pytest.raises(OptionError, match="`weights`"):
        mix([model_of(WORDS)] * 2, weights)


@pytest.mark.parametrize("how", [{"weights": [0.3, 0.7]}, {"fit": ["next train", "lights on"]}], ids=str)
@pytest.mark.parametrize(("case", "other_case"), [(str.lower, str.upper), (str.upper, str.lower)])
def test_a_model_in_another_case_takes_the_first_ones(case, other_case, how):
    first, text = LanguageModel.train([case("the lights are on")]), "the next train is on time"
    found = first.mix(LanguageModel.train([other_case(text)]), **how)
    expected = first.mix(LanguageModel.train([case(text)]), **how)
    assert sorted(found.vocabulary) == sorted(expected.vocabulary)
    assert found.cost(case(text)) == pytest.approx(expected.cost(case(text)))


def test_case_tells_words_apart_where_most_match_as_they_are():
    mixed = LanguageModel.train(["they told us to go"]).mix(LanguageModel.train(["go to the US"]))
    assert {"us", "US"} <= set(mixed.vocabulary)


def test_words_that_would_share_a_spelling_stay_apart():
    mixed = LanguageModel.train(["GO TO IT"]).mix(LanguageModel.train(["Go", "go to it", "to go", "it go"]))
    assert set(mixed.vocabulary) - {"<s>", "</s>"} == {"GO", "TO", "IT", "Go"}


def test_fitted_weights_recover_the_blend(tmp_path):
    other = list("stuvwxyz")
    text = random_sentences(2, WORDS, 300) + random_sentences(3, other, 100) + [["unheard"]]
    weights = fit_weights([model_of(WORDS), model_of(other)], write_text(tmp_path / "text", text))
    assert weights == pytest.approx([0.75, 0.25], abs=0.04)
    with pytest.raises(Error, match="no LM knows"):
        fit_weights([model_of(WORDS)], write_text(tmp_path / "text", [["unheard"]]))


@pytest.mark.parametrize("order", [1, 2, 4])
def test_perplexity_leaves_out_unknown_words(order, tmp_path):
    model = model_of(WORDS, order)
    result = perplexity(model, write_text(tmp_path / "text", [list("ABCDA"), ["a", "unheard", "b"]]))
    rest = probability(model, ["<s>"], "a") * probability(model, [], "b") * probability(model, ["b"], "</s>")
    assert result.cost == pytest.approx(model.sentence_cost(list("abcda")) - math.log(rest), rel=1e-5)
    assert result.perplexity == pytest.approx(math.exp(result.cost / 9))
    assert (result.sentences, result.words, result.unknown_words) == (2, 8, 1)


@pytest.mark.parametrize(
    ("vocabulary", "words", "expected"),
    [
        (["<UNK>", "go"], "GO NEW <unk> [NOISE]", "go new <UNK> [NOISE]"),
        (["<s>", "GO"], "go New", "GO NEW"),
        (["us", "US", "Paris"], "us US Us PARIS NEW", "us US Us Paris NEW"),
    ],
)
def test_case_is_matched_where_that_is_unambiguous(vocabulary, words, expected):
    assert list(map(respeller(vocabulary), words.split())) == expected.split()


@pytest.mark.parametrize("count", [1, 9, 10, 25, 400])
def test_adapting_helps_on_the_domain(count, tmp_path):
    base, domain = model_of(WORDS), [word.upper() for word in reversed(WORDS)]
    adapted = adapt(base, read_matching([write_text(tmp_path / "text", random_sentences(4, domain, count))], WORDS))
    assert_sound(adapted)
    assert not any(word.isupper() for word in adapted.vocabulary)
    test = write_text(tmp_path / "test", random_sentences(5, domain, 50))
    assert perplexity(adapted, test).perplexity < perplexity(base, test).perplexity


@pytest.mark.parametrize(
    ("repeats", "given", "used"), [(1, None, DEFAULT_TEXT_WEIGHT), (5000, None, MAX_TEXT_WEIGHT), (50, 0.2, 0.2)]
)
def test_the_weight_of_a_text(repeats, given, used, tmp_path):
    text = write_text(tmp_path / "text", [["new", "words"]] * repeats)
    expected = used * probability(LanguageModel.train([text]).data, [], "new")
    assert probability(adapt(model_of(WORDS), read_matching([text], WORDS), given), [], "new") == pytest.approx(
        expected, rel=1e-4
    )


def test_a_text_weight_outside_zero_to_one_is_refused():
    with pytest.raises(OptionError, match="above 0 and at most 1"):
        compile_graph("en-us", adapt=["missing.txt"], adapt_weight=1.5)


@pytest.mark.parametrize("seed", range(12))
def test_new_words_are_rare_and_the_model_stays_normalized(seed):
    model, new = random_model(seed), [f"new{number}" for number in range(seed**2 + 1)]
    grown = with_words(model, [*new, new[0], model.vocabulary[0]])
    assert_sound(grown)
    assert grown.vocabulary == [*model.vocabulary, *new]
    assert 0 < len(new) * probability(grown, [], new[0]) <= MAX_NEW_MASS
    assert with_words(grown, new) is grown


@pytest.mark.parametrize("order", [1, 2, 3, 4, 9])
def test_a_lower_order_keeps_the_short_histories(order):
    model = model_of(WORDS, 4)
    lower = with_order(model, order)
    assert_sound(lower)
    assert lower.order == min(order, 4)
    assert probability(lower, list("aaba"), "b") == probability(model, list("aaba")[5 - lower.order :], "b")
