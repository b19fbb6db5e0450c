"""Binaries of `build_binary -v`, and DeepSpeech's scorers, which start with one."""

import random
import struct

import pytest
import pywrapfst

import lvwfst
from lvwfst import LanguageModel, examples
from lvwfst.formats.ngram import deepspeech_scorer
from lvwfst.lm.loading import load_lm
from tests.formats.arpa_samples import random_ngrams, random_sentences
from tests.formats.checks import refusal, warnings_in, written
from tests.formats.kenlm_samples import KINDS, as_scorer, kenlm_cost, without_words, write_kenlm_trie, write_probing

WORDS = ["on", "no", "noon", "né", "one", "none", "e"]
ALPHABET = [*"no eé"]


@pytest.fixture(params=[write_probing, write_kenlm_trie])
def wordless(request, tmp_path):
    rng = random.Random(0)
    ngrams = random_ngrams(rng, 3, [WORDS, *random_sentences(rng, WORDS, 30)])
    return without_words(request.param(tmp_path / "lm.binary", ngrams))


def assert_has_kenlms_costs(cost, path, words=WORDS):
    sentences = [sentence for sentence in random_sentences(random.Random(1), words, 40) if sentence]
    assert list(map(cost, sentences)) == pytest.approx(kenlm_cost(path, sentences), abs=2e-3)


def compiled(path, **options):
    return lvwfst.compile_graph(tokens=ALPHABET, blank=len(ALPHABET), lm=path, **options)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_that_kenlm_writes(corpora, kind, tmp_path, caplog):
    whole = corpora / "kenlm" / f"{kind}.bin"
    words = [word for word in load_lm(whole).vocabulary if word[0] != "<"]
    path = without_words(written(tmp_path / "lm.binary", whole.read_bytes()))
    assert_has_kenlms_costs(LanguageModel.load(path, lm_words=sorted(words)).cost, path, words)
    assert not warnings_in(caplog)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("vocab.txt", "\n".join(WORDS)),
        ("vocab-500000.txt", " ".join([*WORDS, "more", "words"])),
        ("unigrams.txt", "\r\n".join(WORDS).upper().encode("utf-16")),
        ("words.txt", "".join(f"{word} {number}\n" for number, word in enumerate(WORDS))),
    ],
)
def test_a_list_beside_it_is_found(wordless, name, content, tmp_path, caplog):
    written(tmp_path / name, content)
    compiled(wordless).save(tmp_path / "graph")
    (tmp_path / name).unlink()
    assert_has_kenlms_costs(lvwfst.Graph.load(tmp_path / "graph").sentence_cost, wordless)
    assert not warnings_in(caplog)


def test_the_words_may_be_given_or_be_the_lexicons(wordless, tmp_path):
    assert_has_kenlms_costs(
        compiled(wordless, lm_words=written(tmp_path / "a", "\n".join(WORDS))).sentence_cost, wordless
    )
    lexicon = {word: [" ".join(word)] for word in WORDS}
    assert_has_kenlms_costs(compiled(wordless, lexicon=lexicon).sentence_cost, wordless)


def test_words_that_the_list_lacks_are_left_out(wordless, caplog):
    graph = compiled(wordless, lm_words=WORDS[:2])
    (warning,) = warnings_in(caplog)
    assert "5 of its 7 words are not in the word list" in warning
    assert_has_kenlms_costs(graph.sentence_cost, wordless, WORDS[:2])


def test_no_list_or_one_that_does_not_fit_is_refused(wordless, tmp_path):
    assert "only the hashes of its words. Put their list beside it" in refusal(load_lm, wordless)
    written(tmp_path / "vocab.txt", "on\nlights\noff\nred\n")
    assert "its 7 words, and only 1 of those are in" in refusal(load_lm, wordless)
    assert "only 0 of those" in refusal(lambda path: LanguageModel.load(path, lm_words=[]), wordless)
    assert "longer than" in refusal(load_lm, written(tmp_path / "long", wordless.read_bytes() + b"\0"))


def dictionary(words):
    """As DeepSpeech makes it, by OpenFst."""
    fst = pywrapfst.VectorFst()
    fst.set_start(fst.add_state())
    for word in words:
        state = fst.start()
        for letter in word + " ":
            label = 1 + ALPHABET.index(letter)
            fst.add_arc(state, pywrapfst.Arc(label, label, 0, state := fst.add_state()))
        fst.set_final(state)
    return pywrapfst.determinize(fst).minimize()


def test_a_scorer_has_its_words_in_its_dictionary(wordless, tmp_path, caplog):
    scorer = written(tmp_path / "kenlm.scorer", as_scorer(wordless.read_bytes(), dictionary(WORDS)))
    assert_has_kenlms_costs(compiled(scorer).sentence_cost, wordless)
    assert_has_kenlms_costs(LanguageModel.load(scorer, lm_words=WORDS).cost, wordless)
    assert not warnings_in(caplog)
    assert "this DeepSpeech scorer holds only the hashes" in refusal(load_lm, scorer)
    assert "in the model's alphabet" in refusal(lambda lm: lvwfst.compile_graph(tokens=examples.TOKENS, lm=lm), scorer)


def test_scorers_that_cannot_be_used(wordless, tmp_path, monkeypatch):
    lm = wordless.read_bytes()
    endless = dictionary(WORDS)
    endless.add_arc(endless.start(), pywrapfst.Arc(1, 1, 0, endless.start()))
    assert "a word of over 1,000" in refusal(compiled, written(tmp_path / "a", as_scorer(lm, endless)))
    data = as_scorer(lm, dictionary(WORDS))
    for patch, complaint in [
        (struct.pack("<i?", 5, False), "version 5"),
        (struct.pack("<i?", 6, True), "writes bytes"),
    ]:
        changed = data[: len(lm) + 4] + patch + data[len(lm) + 9 :]
        assert complaint in refusal(compiled, written(tmp_path / complaint, changed))
    assert "cut off" in refusal(compiled, written(tmp_path / "b", data[:-9]))
    monkeypatch.setattr(deepspeech_scorer, "MAX_PREFIXES", 5)
    assert "over 5 starts" in refusal(compiled, written(tmp_path / "c", data))
