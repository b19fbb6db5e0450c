"""Compiling part of an LM: when that is chosen, what is said, and what such a graph refuses."""

import logging
import random
import re

import pytest

import lvwfst
from lvwfst import Decoder, Error, LanguageModel, compile_graph, examples
from lvwfst.base.memory import MemoryLimit
from lvwfst.compiler import assemble
from lvwfst.compiler.direct import recipe as direct
from tests.formats.arpa_samples import arpa_text, random_ngrams, random_sentences
from tests.formats.checks import warnings_in, written
from tests.formats.kenlm_samples import write_probing

WORDS = ["lights", "on", "off", "all", "the", "fan"]
# Backing off gives "on off" 0.6, and the listed bigram 0.01.
BYPASSED = {
    ("<s>",): (-99, 0),
    ("</s>",): (-0.7, 0),
    ("on",): (-0.7, 0.2),
    ("off",): (-0.4, 0),
    ("on", "off"): (-2, 0),
}


@pytest.fixture
def lm():
    return LanguageModel.train([" ".join(words) or "on" for words in random_sentences(random.Random(0), WORDS, 300)], 4)


def compiled(lm, **options):
    return compile_graph(tokens=examples.TOKENS, lm=lm, closed_vocabulary=True, **options)


def assert_applies(graph, lm):
    result = Decoder(graph, nbest=1).decode_scores(examples.scores("all the lights off"))
    assert result.text == "all the lights off"
    assert [result.nbest[0].lm, graph.sentence_cost(result.text)] == pytest.approx([lm.cost(result.text)] * 2, abs=1e-3)


def test_the_graph_holds_that_many_ngrams_and_at_least_the_unigrams(lm):
    for asked, held in [(0, 8), (3, 8), (100, 100), (10**12, lm.num_ngrams)]:
        graph = compiled(lm, static_ngrams=asked)
        recipe = lvwfst.info(graph)["recipe"]
        assert (recipe["static_ngrams"], recipe["ngrams"]) == (held, lm.num_ngrams)
        assert graph.stages[0].arcs == compiled(lm, max_ngrams=held).stages[0].arcs
        assert_applies(graph, lm)


def test_threads_do_not_change_the_graph(lm, tmp_path):
    for jobs in (1, 4):
        compiled(lm, static_ngrams=100, jobs=jobs).save(tmp_path / str(jobs))
    assert (tmp_path / "1" / "manifest.json").read_text() == (tmp_path / "4" / "manifest.json").read_text()


def test_the_whole_lm_is_the_one_after_pruning_and_adding_words(lm):
    assert_applies(compiled(lm, max_ngrams=200, static_ngrams=20), lm.prune(200))
    options = {"add_words": ["lamp"], "adapt": ["the lamp is on"]}
    costs = [compiled(lm, static_ngrams=size, **options).sentence_cost("the lamp is on") for size in (0, 10**6)]
    assert costs[0] == pytest.approx(costs[1], abs=1e-3)


@pytest.mark.parametrize("is_foreseen", [True, False])
def test_it_is_chosen_where_the_whole_graph_would_not_fit(lm, caplog, monkeypatch, is_foreseen):
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(MemoryLimit, "used", 0)
    monkeypatch.setattr(direct, "bytes_per_arc", lambda units: 200)
    if not is_foreseen:
        monkeypatch.setattr(assemble, "_whole_graph_bytes", lambda *_: 1)
    lexicon = {word: [" ".join(word)] for word in WORDS if word != "fan"}
    assert "static_ngrams" not in lvwfst.info(compiled(lm, max_memory="10M"))["recipe"]
    caplog.clear()
    graph = compiled(lm, lexicon=lexicon, max_memory="320K")
    size = lvwfst.info(graph)["recipe"]["static_ngrams"]
    assert 8 < size < lm.num_ngrams and re.search(f"would not fit `max_memory`.*static_ngrams={size}", caplog.text)
    assert caplog.text.count("no pronunciation") == 1 and [stage.name for stage in graph.stages].count("G") == 1
    assert_applies(graph, lm)


def test_it_is_chosen_where_the_whole_graph_has_too_many_arcs_to_number(lm, monkeypatch):
    build, most = direct.build, compiled(lm).stages[0].arcs

    def overflowing(sources, *others):
        if sources.grammar.num_arcs >= most:
            raise OverflowError
        return build(sources, *others)

    monkeypatch.setattr(direct, "build", overflowing)
    assert_applies(compiled(lm), lm)


def test_a_number_that_is_given_is_not_lowered(lm, monkeypatch):
    monkeypatch.setattr(MemoryLimit, "used", 0)
    monkeypatch.setattr(direct, "bytes_per_arc", lambda units: 200)
    with pytest.raises(Error, match=r"would take about .*static_ngrams=\d+"):
        compiled(lm, static_ngrams=600, max_memory="64K")


def test_a_probing_file_needs_no_option(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    rng = random.Random(0)
    path = write_probing(tmp_path / "lm.bin", random_ngrams(rng, 3, [WORDS, *random_sentences(rng, WORDS, 30)]))
    graph = compiled(path, add_words=["lights"])
    assert "the graph holds its unigrams" in caplog.text and not warnings_in(caplog)
    assert_applies(graph, LanguageModel.load(path))
    assert lvwfst.info(graph, verify=True)["searches"] == ["static"]
    with pytest.raises(Error, match="probing file does not keep"):
        Decoder(graph, search="tree")


def test_no_export_drops_part_of_the_lm_in_silence(lm, tmp_path, caplog):
    graph = compiled(lm, static_ngrams=100)
    for attempt in (graph.to_fst, lambda: graph.export(tmp_path / "out")):
        with pytest.raises(Error, match=r"would lack the rest of the LM.*max_ngrams=100"):
            attempt()
    assert not (tmp_path / "out").exists()
    compiled(lm, static_ngrams=lm.num_ngrams).export(tmp_path / "out")
    assert "back-off arcs are epsilons" in warnings_in(caplog)[0]
    scores = examples.scores("the fan on")
    imported = Decoder(lvwfst.import_graph(tmp_path / "out")).decode_scores(scores)
    assert imported.cost == pytest.approx(Decoder(compiled(lm)).decode_scores(scores).cost, abs=1e-2)


def test_search_errors_are_judged_by_the_whole_lm(tmp_path):
    graph = compiled(written(tmp_path / "lm.arpa", arpa_text(BYPASSED)), static_ngrams=0)
    scores = examples.scores("on off")
    scores = {"one": scores, "two": examples.scores("on on")}
    text = {"one": "on off", "two": "on off"}
    rows = lvwfst.compare(graph, scores, text=text, beam=50, memory=False).rows
    assert [(row["search"], row["wer"]) for row in rows] == [("static", 25), ("tree", 25)]
    assert all(not row["search_errors"] for row in rows)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"static_ngrams": -1}, "at least 0"),
        ({"static_ngrams": 1.5}, "whole number"),
        ({"static": False}, "serves the static search"),
        ({"context": "runtime"}, "serves the static search"),
        ({"lm": None, "grammar": ["on"]}, "needs an n-gram LM"),
    ],
)
def test_options_that_do_not_go_with_it(lm, options, complaint):
    with pytest.raises(Error, match=complaint):
        compiled(**{"lm": lm, "static_ngrams": 10} | options)
