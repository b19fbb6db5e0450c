import gzip
import random

import numpy as np
import pytest

from lvwfst.lm.loading import load_lm
from lvwfst.lm.model import ROOT
from tests.formats.arpa_samples import LN10, SMALL_ARPA, arpa_text, formula_cost, random_ngrams, random_sentences
from tests.formats.checks import written

WORDS = list("abcde")


def random_model(tmp_path, order):
    rng = random.Random(order)
    seen = [WORDS, *random_sentences(rng, WORDS, 60)]
    ngrams = random_ngrams(rng, order, seen) | {("<unk>",): (-5, 0)}
    return load_lm(written(tmp_path / "lm.arpa", arpa_text(ngrams))), ngrams, seen + random_sentences(rng, WORDS, 60)


def assert_agrees_with_kenlm(model, ngrams, sentences, path):
    kenlm = pytest.importorskip("kenlm")
    if model.order == 1:
        # KenLM wants two orders. This bigram changes no probability.
        ngrams = {words: (weights[0], 0) for words, weights in ngrams.items()} | {("<s>", "</s>"): ngrams["</s>",]}
    config = kenlm.Config()
    config.show_progress = False
    oracle = kenlm.Model(str(written(path, arpa_text(ngrams))), config)
    expected = [-LN10 * oracle.score(" ".join(sentence)) for sentence in sentences]
    assert [model.sentence_cost(sentence) for sentence in sentences] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("order", range(1, 7))
def test_random_models_agree_with_kenlm_and_the_formula(tmp_path, order):
    model, ngrams, sentences = random_model(tmp_path, order)
    assert model.order == order
    expected = [formula_cost(ngrams, sentence) for sentence in sentences]
    assert [model.sentence_cost(sentence) for sentence in sentences] == pytest.approx(expected, abs=1e-4)
    assert_agrees_with_kenlm(model, ngrams, sentences, tmp_path / "oracle.arpa")


def plainly_parsed(path):
    """KenLM refuses comments and spaces between fields, so it is given a tidy copy that our reader had no part in."""
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    ngrams, order = {}, 0
    for fields in map(str.split, data.decode().rpartition("\\data\\\n")[2].splitlines()):
        if fields and fields[0].endswith("-grams:"):
            order += 1
        elif order and len(fields) > 1:
            ngrams[tuple(fields[1 : order + 1])] = (float(fields[0]), float([*fields, 0][order + 1]))
    return ngrams


@pytest.mark.parametrize(
    ("name", "suits_kenlm"),
    [
        ("kaldi/0.1k_3gram_unpruned.arpa", True),
        ("kaldi/task.arpabo", True),
        # KenLM refuses these for their missing prefixes, suffixes or <s>.
        ("kaldi/input.arpa", False),
        ("kaldi/missing_backoffs.arpa", False),
        ("kaldi/missing_bos.arpa", False),
        ("kaldi/unused_backoffs.arpa", False),
        ("pocketsphinx/100.lm.gz", True),
        ("pocketsphinx/102.lm.gz", True),
        ("pocketsphinx/turtle.lm", True),
    ],
)
def test_files_of_other_tools(corpora, tmp_path, name, suits_kenlm):
    model, ngrams = load_lm(corpora / "arpa" / name), plainly_parsed(corpora / "arpa" / name)
    rng, phrases = random.Random(0), [[word for word in words if word not in ("<s>", "</s>")] for words in ngrams]
    sentences = [rng.choice(phrases) + rng.choice(phrases) for _ in range(200)]
    expected = [formula_cost(ngrams, sentence) for sentence in sentences]
    assert [model.sentence_cost(sentence) for sentence in sentences] == pytest.approx(expected, abs=1e-3)
    if suits_kenlm:
        assert_agrees_with_kenlm(model, ngrams, sentences, tmp_path / "oracle.arpa")


@pytest.mark.parametrize("order", [1, 2, 4])
def test_sentences_in_one_sequence_do_not_see_each_other(tmp_path, order):
    model, ngrams, sentences = random_model(tmp_path, order)
    words = np.array([model.word_ids[word] for sentence in sentences for word in ("<s>", *sentence, "</s>")])
    expected = sum(formula_cost(ngrams, sentence) for sentence in sentences)
    assert model.word_costs(words).sum(dtype=float) == pytest.approx(expected)
    assert len(model.word_costs(words[:0])) == 0


def test_the_links_of_the_trie(tmp_path):
    model, *_ = random_model(tmp_path, 4)
    nodes = [(), *(tuple(words) for table in model.tables() for words in table.words.tolist())]
    assert nodes == sorted(nodes, key=lambda words: (len(words), words))
    assert nodes[model.start] == (model.word_ids["<s>"],)
    assert [nodes[parent] for parent in model.parents] == [words[:-1] for words in nodes]
    assert [nodes[suffix] for suffix in model.suffixes] == [words[1:] for words in nodes[: model.num_histories]]


@pytest.mark.parametrize(("history", "word"), [(-1, 0), (8, 0), (ROOT, -1), (ROOT, 4)])
def test_native_look_ups_check_their_ranges(tmp_path, history, word):
    with pytest.raises(ValueError, match="out of range"):
        load_lm(written(tmp_path / "lm", SMALL_ARPA)).extend(np.array([history]), np.array([word]))
