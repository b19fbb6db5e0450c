import gzip
import random
import shutil
import struct

import numpy as np
import pytest

import lvwfst
from lvwfst import LanguageModel, examples
from lvwfst.formats.ngram import columns
from lvwfst.lm.loading import load_lm
from tests.formats.arpa_samples import as_ngrams, formula_cost, random_ngrams, random_sentences
from tests.formats.checks import refusal, warnings_in, written
from tests.formats.damage import outcomes
from tests.formats.kenlm_samples import KINDS, kenlm_cost, write_kenlm_trie, write_probing

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
WORDS = ["a", "b", "café", "d", "a-word-of-over-sixteen-bytes"]


@pytest.fixture(params=KINDS)
def sample(request, corpora):
    return corpora / "kenlm" / f"{request.param}.bin"


@pytest.fixture(scope="module")
def source(corpora):
    return load_lm(corpora / "kenlm" / "source.arpa.gz")


def probing_file(folder, order=3, words=WORDS, **options):
    rng = random.Random(order)
    seen = random_sentences(rng, words, 30)
    ngrams = random_ngrams(rng, order, [words, *seen])
    return write_probing(folder / "lm.bin", ngrams, **options), ngrams, seen + random_sentences(rng, words, 60)


@pytest.mark.parametrize("max_memory", [None, 1], ids=["in memory", "on disk"])
def test_sentence_costs_are_kenlms(sample, source, max_memory, caplog):
    rng = random.Random(0)
    ngrams = [ngram for ngram in as_ngrams(source) if not {"<s>", "</s>"} & set(ngram)]
    sentences = [sum(rng.choices(ngrams, k=rng.randrange(6)), ()) for _ in range(1500)]
    lm = LanguageModel.load(sample, max_memory=max_memory)
    assert [lm.cost(words) for words in sentences] == pytest.approx(kenlm_cost(sample, sentences), abs=1e-4)
    assert lm.order == 4 and set(lm.vocabulary) == {*source.vocabulary, "<unk>"} and not warnings_in(caplog)


@pytest.mark.parametrize("kind", ["trie", "trie-compressed"])
def test_a_trie_lists_the_file_that_it_was_built_from(corpora, source, kind, monkeypatch):
    monkeypatch.setattr(columns, "BLOCK_ROWS", 264)
    found, expected = as_ngrams(load_lm(corpora / "kenlm" / f"{kind}.bin")), as_ngrams(source)
    assert found.keys() == expected.keys() | {("<unk>",)}
    np.testing.assert_allclose([found[ngram] for ngram in expected], list(expected.values()), atol=1e-5)


@pytest.mark.parametrize("order", range(2, 7))
def test_probing_files_of_each_order(tmp_path, order):
    path, ngrams, sentences = probing_file(tmp_path, order)
    costs = [LanguageModel.load(path).cost(words) for words in sentences]
    assert costs == pytest.approx(kenlm_cost(path, sentences), abs=1e-4)
    assert costs == pytest.approx([formula_cost(ngrams, words) for words in sentences], abs=1e-4)


def test_perplexity_is_that_of_the_arpa_file(corpora, source):
    words = source.vocabulary[10:60]
    text = [" ".join(sentence) for sentence in random_sentences(random.Random(0), [*words, "UNHEARD"], 200)]
    expected = vars(LanguageModel(source).perplexity(text))
    for kind in ("probing", "trie"):
        assert vars(LanguageModel.load(corpora / "kenlm" / f"{kind}.bin").perplexity(text)) == pytest.approx(expected)


def test_words_in_another_encoding_or_form(tmp_path):
    path, _, _ = probing_file(tmp_path, encoding="latin-1")
    assert "`encoding`" in refusal(load_lm, path)
    graph = lvwfst.compile_graph(tokens=[*"|acfé", "<blk>"], lm=path, encoding="latin-1")
    graph.save(tmp_path / "graph")
    expected = LanguageModel.load(path, encoding="latin-1").cost("café a")
    assert lvwfst.Graph.load(tmp_path / "graph").sentence_cost("café a") == pytest.approx(expected, abs=1e-3)
    path.unlink()
    path, _, _ = probing_file(tmp_path, words=["e\u0301", "a\u0301", "á"])
    assert {"é", "a\u0301", "á"} <= set(load_lm(path).vocabulary)


def test_what_a_probing_file_cannot_do_is_explained(tmp_path):
    path, ngrams, _ = probing_file(tmp_path)
    lm, inputs = LanguageModel.load(path), {"tokens": examples.TOKENS, "lm": path}
    for attempt in (
        lambda: lm.mix(LanguageModel.train(["a b"])),
        lambda: lm.prune(len(ngrams) // 2),
        lambda: lm.with_order(2),
        lambda: lm.save(tmp_path / "out.arpa"),
        lambda: lm.save(tmp_path / "out.ngrams"),
        lm.to_fst,
        lambda: lvwfst.compile_graph(**inputs, adapt=["a b"]),
        lambda: lvwfst.compile_graph(**inputs, add_words=["new"]),
        lambda: lvwfst.compile_graph(**inputs, static=False),
        lambda: lvwfst.fst.Parts(examples.TOKENS, None, path),
    ):
        assert "keeps only their hashes. Give the ARPA file" in refusal(lambda _, attempt=attempt: attempt(), path)
    assert [file.name for file in tmp_path.iterdir()] == ["lm.bin"]


def test_a_file_that_is_cut_off_or_too_long(sample, tmp_path):
    data = sample.read_bytes()
    sizes = [*range(34, 200, 7), *range(200, len(data), len(data) // 40), *range(len(data) - 30, len(data))]
    for number, content in enumerate([*(data[:size] for size in sizes), data + b"\0", data + data]):
        assert "cut off" in refusal(load_lm, written(tmp_path / str(number), content))


def test_a_lost_page_is_noticed(sample, tmp_path):
    """Except among the unigrams of a probing file or a quantizer's weights, where zeros are valid."""
    data = sample.read_bytes()
    for start in range(len(data) // 3, len(data), 8192):
        lost = data[:start] + bytes(len(data[start : start + 4096])) + data[start + 4096 :]
        refusal(load_lm, written(tmp_path / str(start), lost))


def test_damage_never_crashes(sample, tmp_path):
    path = shutil.copyfile(sample, tmp_path / "lm.bin")

    def use():
        model = load_lm(path)
        assert not np.isnan(model.word_costs(np.arange(len(model.vocabulary)))).any()

    assert outcomes(path, use, random.Random(0), 150) == {"valid", "refused"}


@pytest.mark.parametrize(
    ("at", "patch", "complaint"),
    [
        (34, b"incomplete\n\0\0\0\0\0\0", "unfinished"),
        (49, b"4", "too old"),
        (60, struct.pack(">f", 1), "big-endian"),
        (88, b"\xff", "cut off"),
        (88, b"\1", "order 1"),
        (92, struct.pack("<f", float("nan")), "buckets"),
        (96, b"\6", "unknown structure 6"),
        (100, b"\0", "longer than its header says"),
        (116, struct.pack("<Q", 2**63), "counts"),
        (116, struct.pack("<Q", 2**39), "cut off"),
    ],
)
def test_headers_that_cannot_be_used(tmp_path, at, patch, complaint):
    data = probing_file(tmp_path, order=2)[0].read_bytes()
    assert complaint in refusal(load_lm, written(tmp_path / "odd", data[:at] + patch + data[at + len(patch) :]))


def test_a_compressed_binary_is_named(tmp_path):
    packed = written(tmp_path / "lm.bin.gz", gzip.compress(probing_file(tmp_path)[0].read_bytes()))
    assert "a KenLM binary. Give it as the LM, as a plain file" in refusal(load_lm, packed)


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("quantized", [False, True])
@pytest.mark.parametrize("order", [2, 3, 5])
def test_small_tries_of_each_kind(tmp_path, order, quantized, compressed):
    _, ngrams, sentences = probing_file(tmp_path, order)
    path = write_kenlm_trie(tmp_path / "trie.bin", ngrams, quantized, compressed)
    expected = pytest.approx([formula_cost(ngrams, words) for words in sentences], abs=1e-4)
    assert kenlm_cost(path, sentences) == expected
    assert list(map(load_lm(path).sentence_cost, sentences)) == expected
