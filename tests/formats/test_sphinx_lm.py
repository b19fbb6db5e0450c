import math
import random
from itertools import groupby

import numpy as np
import pocketsphinx
import pytest

from lvwfst.base.built_in import built_in_path
from lvwfst.base.files.encoding import text_encoding
from lvwfst.formats.ngram.sphinx_lm import read_sphinx_lm
from lvwfst.formats.ngram.table import NgramTable
from lvwfst.lm.build import build_model
from lvwfst.lm.loading import load_lm
from tests.formats.arpa_samples import SMALL_ARPA, arpa_text, as_ngrams, random_ngrams, random_sentences
from tests.formats.checks import refusal, warnings_in, written
from tests.formats.sphinx_samples import write_trie


def assert_agrees_with_pocketsphinx(path, model, tables):
    """Tries listed n-grams of each order behind random words, and then with a random last word."""
    oracle, rng = pocketsphinx.NGramModel.readfile(str(path)), random.Random(0)
    inner = [index for index, word in enumerate(model.vocabulary) if word not in ("<s>", "</s>")]
    listed = [rng.choice(table.words).tolist() for table in tables for _ in range(150)]
    queries = [(rng.choices(inner, k=model.order) + words)[-model.order :] for words in listed]
    queries += [[*words[:-1], rng.choice(inner)] for words in queries]
    queries = [words for words in queries if model.word_ids["<s>"] not in (*words[1:], words[-1])]
    ours = [model.word_costs(np.array(words))[-1] for words in queries]
    theirs = [-math.log(1.0001) * oracle.prob([model.vocabulary[i] for i in reversed(words)]) for words in queries]
    assert len(queries) > 100
    assert ours == pytest.approx(theirs, abs=1e-3)


def listed(path):
    vocabulary, blocks = read_sphinx_lm(path)
    return vocabulary, [NgramTable.joined(list(parts)) for _, parts in groupby(blocks, lambda table: table.order)]


def test_the_built_in_lm():
    vocabulary, tables = listed(built_in_path("lm"))
    assert len(tables[1].costs) == 2_051_541
    assert_agrees_with_pocketsphinx(built_in_path("lm"), build_model(vocabulary, tables), tables)


@pytest.mark.parametrize("name", ["turtle.lm.bin", "tidigits/lm/tidigits.lm.bin"])
def test_other_real_tries(sphinx_data, caplog, name):
    model = load_lm(sphinx_data / name)
    assert not warnings_in(caplog)
    vocabulary, tables = listed(sphinx_data / name)
    assert model.vocabulary == vocabulary
    assert_agrees_with_pocketsphinx(sphinx_data / name, build_model(vocabulary, tables), tables)


@pytest.mark.parametrize("order", range(1, 6))
def test_a_trie_holds_the_arpa_file_it_was_made_from(tmp_path, order):
    rng = random.Random(order)
    # Sixteen words with the two markers, where the width of a word's field steps up.
    words = [f"é{i}" for i in range(14)]
    ngrams = random_ngrams(rng, order, [words, *random_sentences(rng, words, 30)])
    found = as_ngrams(load_lm(write_trie(tmp_path / "lm.bin", arpa_text(ngrams))))
    assert found.keys() == ngrams.keys()
    np.testing.assert_allclose([found[words] for words in ngrams], list(ngrams.values()), atol=1e-3)


def test_words_in_another_encoding(tmp_path):
    path = write_trie(tmp_path / "lm.bin", SMALL_ARPA.encode("latin-1"))
    assert "`encoding`" in refusal(load_lm, path)
    with text_encoding("latin-1"):
        assert "café" in load_lm(path).vocabulary


@pytest.mark.parametrize("size", [19, 22, 1000, -30, -1])
def test_a_cut_off_trie(tmp_path, size):
    data = write_trie(tmp_path / "lm.bin", SMALL_ARPA).read_bytes()
    assert "cut off" in refusal(load_lm, written(tmp_path / "cut", data[:size]))
