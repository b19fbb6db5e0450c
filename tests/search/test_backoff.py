"""Exact back-off in a graph that holds the whole LM, against the back-off formula and KenLM."""

import math
import random

import kenlm
import numpy as np
import pytest

import lvwfst
from lvwfst import Decoder, Error, LanguageModel, Lattice, compile_graph
from lvwfst.compat.pyctcdecode import build_ctcdecoder
from lvwfst.compiler.recipe import Recipe
from tests import oracles
from tests import random_models as models
from tests.formats.arpa_samples import LN10, arpa_text, random_ngrams, random_sentences
from tests.formats.checks import warnings_in, written
from tests.model_files import LETTERS, spelled
from tests.search.test_whole_lm import sentence_cost

WORDS = ["lights", "on", "off", "all", "the", "fan"]
# Backing off would give "cot" more than "cat" has. Its own bigram gives it next to nothing.
BYPASSED = {
    ("<s>",): (-99, 0.2),
    ("</s>",): (-0.5, 0),
    ("cat",): (-0.5, 0),
    ("cot",): (-0.5, 0),
    ("<s>", "cat"): (-0.3, 0),
    ("<s>", "cot"): (-6, 0),
}


@pytest.fixture
def arpa(tmp_path):
    return written(tmp_path / "lm.arpa", arpa_text(BYPASSED))


def cat_or_cot():
    scores = spelled("cat")
    scores[2, [LETTERS.index("a"), LETTERS.index("o")]] = np.log([0.45, 0.55])
    return scores


@pytest.mark.parametrize("engine", ["direct", "openfst"])
@pytest.mark.parametrize("order", range(2, 6))
def test_each_sentence_costs_what_kenlm_says(order, engine, tmp_path):
    rng = random.Random(order)
    path = written(
        tmp_path / "lm.arpa", arpa_text(random_ngrams(rng, order, [WORDS, *random_sentences(rng, WORDS, 30)]))
    )
    theirs, sentences = kenlm.Model(str(path)), list(map(" ".join, random_sentences(rng, WORDS, 60)))
    expected = np.array([-LN10 * theirs.score(sentence) for sentence in sentences])
    compile_graph(tokens=LETTERS, lm=path, engine=engine).save(tmp_path / "graph")
    exact, bypassing = lvwfst.Graph.load(tmp_path / "graph"), compile_graph(tokens=LETTERS, lm=path, backoff="epsilon")
    exact.verify()
    assert list(map(exact.sentence_cost, sentences)) == pytest.approx(expected, abs=2e-3)
    assert (np.array(list(map(bypassing.sentence_cost, sentences))) < expected - 0.1).any()


@pytest.mark.parametrize("oddity", ["no marks", "no end", "infinite costs"])
def test_the_same_for_an_odd_lm(oddity):
    for seed in range(1, 5):
        units, table, _ = models.problem(seed, "plain")
        listed, rng = models.ngrams(seed, list(table)), random.Random(seed)
        lacking = {"no marks": {"<s>", "</s>"}, "no end": {"</s>"}}.get(oddity, set())
        listed = {words: costs for words, costs in listed.items() if not lacking & set(words)}
        if not lacking:
            listed |= {words: (math.inf, listed[words][1]) for words in listed if len(words) > 1 and rng.random() < 0.2}
        graph = models.build_graph(
            units, {word: dict.fromkeys(table[word], 0.0) for word in table}, models.model_of(listed)
        )
        for sentence in random_sentences(rng, list(table), 30):
            framed = tuple(word for word in ("<s>", *sentence, "</s>") if word not in lacking)
            ends = range(1 if "<s>" in lacking else 2, len(framed) + 1)
            expected = sum(models.ngram_cost(listed, framed[:end]) for end in ends)
            if expected < math.inf:
                assert graph.sentence_cost(sentence) == pytest.approx(expected, abs=2e-3)
            else:
                with pytest.raises(Error):
                    graph.sentence_cost(sentence)


@pytest.mark.parametrize("context", ["static", "runtime"])
@pytest.mark.parametrize("kind", models.HMM_KINDS)
def test_context_at_run_time_backs_off_exactly_too(kind, context):
    for seed in range(5):
        units, table, lm = models.problem(seed, kind)
        scores, language = models.scores(seed, units, 14), oracles.Ngrams(models.ngrams(seed, list(table)))
        graph = models.build_graph(units, table, lm, Recipe(context=context))
        result = Decoder(graph, search="ci-network", beam=math.inf, word_penalty=-3).decode_scores(scores)
        assert result.cost == pytest.approx(oracles.viterbi(units, table, language, scores, penalty=-3), abs=2e-3)


@pytest.mark.parametrize("kind", models.KINDS)
def test_every_sentence_of_a_lattice_has_the_lms_cost(kind):
    units, table, lm = models.problem(2, kind)
    graph = models.build_graph(units, {word: dict.fromkeys(table[word], 0.0) for word in table}, lm)
    nbest = (
        Decoder(graph, nbest=30, lattice_beam=10, word_penalty=-3).decode_scores(models.scores(0, units, 20, 1)).nbest
    )
    listed = models.ngrams(2, list(table))
    assert len(nbest) > 10
    assert [one.lm for one in nbest] == pytest.approx(
        [sentence_cost(listed, one.text.split()) for one in nbest], abs=3e-3
    )


@pytest.mark.parametrize(("backoff", "text"), [(None, "cat"), ("exact", "cat"), ("epsilon", "cot")])
def test_the_default_is_exact_and_says_nothing(backoff, text, arpa, caplog):
    graph = compile_graph(tokens=LETTERS, lm=arpa, backoff=backoff)
    assert Decoder(graph).decode_scores(cat_or_cot()).text == text
    assert not warnings_in(caplog)


def test_the_stand_in_is_exact(arpa, tmp_path, monkeypatch):
    monkeypatch.setenv("LVWFST_CACHE", str(tmp_path / "cache"))
    assert build_ctcdecoder(LETTERS, arpa).decode(cat_or_cot()) == "cat"


def test_a_g_keeps_its_epsilons_unless_told_otherwise(arpa, tmp_path):
    fst = LanguageModel.load(arpa).to_fst()
    fst.write(str(tmp_path / "G.fst"))

    def heard(lm, **options):
        return Decoder(compile_graph(tokens=LETTERS, lm=lm, **options)).decode_scores(cat_or_cot()).text

    assert heard(fst) == "cot"
    assert heard(tmp_path / "G.fst") == "cot"
    assert heard(tmp_path / "G.fst", backoff="exact") == "cat"
    with pytest.raises(Error, match="taken as they are"):
        heard(fst, backoff="exact")
    with pytest.raises(Error, match="backs off exactly"):
        heard(arpa, backoff="epsilon", static_ngrams=0)


@pytest.mark.parametrize("backoff", ["exact", "epsilon"])
def test_an_export_says_if_its_back_off_differs(backoff, arpa, tmp_path, caplog):
    compile_graph(tokens=LETTERS, lm=arpa, backoff=backoff).export(tmp_path / "out")
    assert ("back-off arcs are epsilons" in caplog.text) == (backoff == "exact")


@pytest.mark.parametrize("form", ["slf", "kaldi"])
@pytest.mark.parametrize("backoff", ["exact", "epsilon"])
def test_rescoring_takes_out_what_the_graph_has_charged(backoff, form, arpa, tmp_path):
    graph = compile_graph(tokens=LETTERS, lm=arpa, backoff=backoff, closed_vocabulary=True)
    Decoder(graph, beam=40, lattices=True).decode_scores(cat_or_cot()).lattice.save(tmp_path / "lattice", form)
    even = LanguageModel.train(["cat", "cot"], order=1)
    first, second = Lattice.load(tmp_path / "lattice").rescore(even, old_lm=arpa).nbest(2)
    assert first.text == "cot"
    assert second.cost - first.cost == pytest.approx(graph.defaults["acoustic_scale"] * math.log(0.55 / 0.45), abs=2e-3)
