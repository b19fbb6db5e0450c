"""The n-gram store, and sorting on disk."""

import errno
import io
import math
import pickle
import random
import tempfile

import kenlm
import numpy as np
import pytest

from lvwfst import Error, LanguageModel
from lvwfst.base.files import compression
from lvwfst.base.memory import MemoryLimit
from lvwfst.formats.ngram import columns, trie_levels
from lvwfst.formats.ngram import store as ngram_store
from lvwfst.lm import disk_sort, loading, sorting
from lvwfst.lm.build import in_memory
from lvwfst.lm.loading import load_lm
from lvwfst.lm.mapped import PackedModel, as_mapped
from lvwfst.lm.prune import prune
from tests.formats.arpa_samples import SMALL_ARPA, arpa_text, as_ngrams, formula_cost, random_ngrams, random_sentences
from tests.formats.checks import refusal, warnings_in, written
from tests.formats.damage import damaged, outcomes

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
WORDS = list("abcdefg")


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    """So that a small model has many blocks and many runs."""
    for module in (columns, trie_levels, sorting):
        monkeypatch.setattr(module, "BLOCK_ROWS", 16)
    monkeypatch.setattr(compression, "BLOCK_BYTES", 300)
    monkeypatch.setattr(disk_sort, "LEAST_SORT_BYTES", 1000)


def on_disk(path):
    model = load_lm(path, limit=MemoryLimit(0))
    assert isinstance(model, PackedModel)
    return model


def sample(folder, seed, order, kept=1.0):
    rng = random.Random(seed)
    seen = random_sentences(rng, WORDS, 40)
    ngrams = random_ngrams(rng, order, [WORDS * 5, *seen])
    ngrams = {words: weights for words, weights in ngrams.items() if not words[1:] or rng.random() < kept}
    return written(folder / "lm.arpa", arpa_text(ngrams)), ngrams, seen + random_sentences(rng, WORDS, 40)


def assert_same(one, other):
    assert list(one.vocabulary) == list(other.vocabulary) and one.counts == other.counts
    for ours, theirs in zip(one.tables(), other.tables(), strict=True):
        assert np.array_equal(ours.words, theirs.words) and np.array_equal(ours.backoffs, theirs.backoffs)
        np.testing.assert_allclose(ours.costs, theirs.costs, rtol=1e-6)


@pytest.mark.parametrize("kept", [1, 0.6], ids=["whole", "lacking prefixes and suffixes"])
@pytest.mark.parametrize("order", [1, 2, 3, 5, 20])
def test_sorting_on_disk_gives_the_back_off_formula(tmp_path, order, kept):
    path, ngrams, sentences = sample(tmp_path, order, order, kept)
    store, expected = on_disk(path), [formula_cost(ngrams, words) for words in sentences]
    assert_same(store, load_lm(path))
    for model in (store, in_memory(store, "testing"), pickle.loads(pickle.dumps(store))):
        assert [model.sentence_cost(words) for words in sentences] == pytest.approx(expected, abs=1e-4)


def test_words_too_many_to_pack_into_a_sort_key(tmp_path):
    rng, words = random.Random(0), [f"w{number}" for number in range(1100)]
    ngrams = {(word,): (-3, -0.1) for word in ["<s>", "</s>", *words]}
    for _ in range(60):
        ngrams |= {(*words[-7:], *rng.choices(words[:5], k=2))[:length]: (-1, -0.2) for length in range(2, 10)}
    path = written(tmp_path / "lm", arpa_text(ngrams))
    assert_same(on_disk(path), load_lm(path))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("-0.3 tea café -0.15\n", "-0.3 tea café -0.15\n" + "-0.9 tea café\n" * 70),
        ("-0.5 café -0.2\n", "-0.5 café -0.2\n-0.7 café\n"),
        ("-0.5 café -0.2\n", ""),
        ("-0.25 café </s>\n", "-0.25 café </s>\n-1 </s> tea\n-1 tea <s>\n"),
        ("-0.05 <s> tea café\n", ""),
        ("\\end\\", "\\4-grams:\n\\5-grams:\n\\end\\"),
        ("-0.4 tea -0.3", "-inf tea -inf"),
    ],
    ids=["repeats", "a repeated word", "no unigram", "inner marks", "no trigram", "empty orders", "infinite"],
)
def test_odd_files_are_mended_as_in_memory(tmp_path, caplog, old, new):
    path = written(tmp_path / "lm", SMALL_ARPA.replace(old, new))
    expected, warnings = load_lm(path), warnings_in(caplog)
    caplog.clear()
    assert_same(on_disk(path), expected)
    assert warnings_in(caplog) == warnings


def test_kenlm_reads_the_arpa_file_that_a_store_writes(tmp_path):
    path, ngrams, sentences = sample(tmp_path, 0, 4)
    LanguageModel.load(path, max_memory=0).save(tmp_path / "lm.ngrams")
    LanguageModel.load(tmp_path / "lm.ngrams").save(tmp_path / "again.arpa")
    theirs = kenlm.Model(str(tmp_path / "again.arpa"))
    found = [-math.log(10) * theirs.score(" ".join(words)) for words in sentences]
    assert found == pytest.approx([formula_cost(ngrams, words) for words in sentences], abs=1e-4)


def test_a_store_does_all_that_a_model_in_memory_does(tmp_path):
    path, _, sentences = sample(tmp_path, 1, 4)
    store, plain, other = LanguageModel(on_disk(path)), LanguageModel.load(path), LanguageModel.train(["a b z"])
    for change in (lambda lm: lm.prune(60), lambda lm: lm.with_order(2), lambda lm: lm.mix(other)):
        assert_same(change(store).data, change(plain).data)
    text = [" ".join([*words, "unheard", *words]) for words in sentences]
    assert vars(store.perplexity(text)) == pytest.approx(vars(plain.perplexity(text)))
    assert store.to_fst().write_to_string() == plain.to_fst().write_to_string()


def test_weights_lose_nothing_and_few_distinct_ones_take_less_room(tmp_path):
    rng, sizes = random.Random(0), []
    pairs = [(f"w{first}", f"w{second}") for first in range(32) for second in range(32)]
    for weight in (lambda: -rng.random(), lambda: -rng.randrange(4)):
        ngrams = {pair[:1]: (-2, -0.5) for pair in pairs} | {pair: (weight(), 0) for pair in pairs}
        model = load_lm(written(tmp_path / "lm", arpa_text(ngrams)))
        store = as_mapped(model)
        assert as_ngrams(store) == as_ngrams(model)
        sizes.append(len(store.data))
    # A bigram has 5 bits for its word, and 32 or 2 for its cost.
    assert sizes == pytest.approx([1024 * 37 / 8 + 300, 1024 * 7 / 8 + 300], abs=50)


def test_the_same_model_gives_the_same_bytes(tmp_path):
    path, _, _ = sample(tmp_path, 2, 3)
    assert on_disk(path).data.tobytes() == as_mapped(load_lm(path)).data.tobytes()


def test_progress_runs_to_its_end(tmp_path):
    heard = {}
    path, _, _ = sample(tmp_path, 2, 3)
    LanguageModel.load(path, max_memory=0, on_progress=lambda step, *at: heard.setdefault(step, []).append(at))
    assert list(heard) == ["Reading the LM", "Sorting the LM", "Packing the LM"]
    for steps in heard.values():
        assert len(steps) > 2 and steps == sorted(steps) and steps[-1][0] == steps[-1][1]


def test_a_full_disk_names_the_remedy(tmp_path, monkeypatch):
    class Full(io.BytesIO):
        def write(self, data):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", Full)
    assert "No space left on device. Set TMPDIR" in refusal(on_disk, sample(tmp_path, 0, 2)[0])


def test_too_many_ngrams_of_one_order(tmp_path, monkeypatch):
    monkeypatch.setattr(ngram_store, "MAX_COUNT", 20)
    assert "over 20 n-grams of one order" in refusal(on_disk, sample(tmp_path, 0, 3)[0])


def test_work_that_needs_all_ngrams_in_memory_is_refused_beyond_it(tmp_path):
    model = on_disk(sample(tmp_path, 0, 3)[0])
    with pytest.raises(Error, match=r"mixing needs its .* n-grams in memory, which would take .* Prune the model"):
        in_memory(model, "mixing", MemoryLimit(0))


def test_any_change_to_a_store_is_noticed(tmp_path):
    data, rng = as_mapped(load_lm(sample(tmp_path, 0, 3)[0])).data.tobytes(), random.Random(0)
    for number in range(300):
        if (changed := damaged(data, rng)) != data and changed.startswith(ngram_store.MAGIC):
            refusal(load_lm, written(tmp_path / str(number), changed))
    assert "format version 2" in refusal(load_lm, written(tmp_path / "new", data[:16] + b"\2" + data[17:]))


def test_a_large_damaged_store_is_safe_to_query_and_is_checked_before_it_is_listed(tmp_path, monkeypatch):
    monkeypatch.setattr(loading, "ALWAYS_VERIFIED_BYTES", 0)
    sound = as_mapped(load_lm(sample(tmp_path, 0, 4)[0]))
    path, words = written(tmp_path / "store", sound.data.tobytes()), np.random.default_rng(0).integers(9, size=500)

    def use():
        model = load_lm(path)
        assert len(model.word_costs(words)) == len(words)
        assert_same(prune(model, 30), prune(sound, 30))

    assert "refused" in outcomes(path, use, random.Random(0), 300)


def test_a_store_is_not_compressed(tmp_path):
    assert "not compressed" in refusal(LanguageModel.train(["a"]).save, tmp_path / "lm.ngrams.gz")
