"""A CTC graph's default weights, and the blank penalty among them."""

import itertools
import json
import math
import random

import numpy as np
import pytest

import lvwfst
from lvwfst import Decoder, Error, Graph, LanguageModel, compile_graph
from tests import oracles
from tests.model_files import LETTERS, spelled

PIECES = ["<blk>", "▁", "▁a", "▁b", "▁ab", "a", "b", "ab"]
NARROW = ["a ab b", "ab b"] * 50


def general_lm():
    rng = random.Random(0)
    words = ["".join(letters) for size in (1, 2, 3, 4) for letters in itertools.product("ab", repeat=size)]
    return LanguageModel.train([" ".join(rng.choices(words, k=3)) for _ in range(300)], order=1)


def random_scores(seed, frames=7):
    logits = np.random.default_rng(seed).normal(0, 1.5, (frames, len(PIECES)))
    return (logits - np.logaddexp.reduce(logits, axis=1, keepdims=True)).astype(np.float32)


@pytest.fixture(scope="module")
def graph():
    return compile_graph(tokens=PIECES, lm=LanguageModel.train(NARROW), closed_vocabulary=True, backoff="epsilon")


@pytest.mark.parametrize("tokens", [LETTERS, PIECES], ids=["letters", "pieces"])
def test_a_narrow_lm_counts_for_more_than_a_general_one(tokens):
    narrow = compile_graph(tokens=tokens, lm=LanguageModel.train(NARROW)).defaults
    general = compile_graph(tokens=tokens, lm=general_lm()).defaults
    assert narrow["acoustic_scale"] < 0.7 * general["acoustic_scale"]
    assert ("blank_penalty" in general) == (tokens is PIECES)


def test_a_general_lm_counts_for_less_against_word_pieces():
    letters, pieces = (compile_graph(tokens=tokens, lm=general_lm()).defaults for tokens in (LETTERS, PIECES))
    assert pieces["acoustic_scale"] > 1.5 * letters["acoustic_scale"]


@pytest.mark.parametrize("search", ["static", "tree"])
def test_the_penalty_lowers_the_blanks_score(search):
    graph = compile_graph(tokens=PIECES, lm=general_lm())
    for seed in range(10):
        scores = random_scores(seed, 12)
        lowered = scores - graph.defaults["blank_penalty"] * np.eye(len(PIECES), dtype=np.float32)[0]
        found = Decoder(graph, beam=math.inf, search=search).decode_scores(scores)
        expected = Decoder(graph, beam=math.inf, search=search, blank_penalty=0).decode_scores(lowered)
        assert found.cost == pytest.approx(expected.cost, abs=1e-3)


def test_an_export_has_the_penalty_as_the_search_does(graph):
    scale = graph.defaults["acoustic_scale"]
    for seed, given in enumerate([{}, {"word_penalty": 1}, {"acoustic_scale": scale, "word_penalty": 1}] * 3):
        scores = random_scores(seed)
        found = Decoder(graph, beam=math.inf, **given).decode_scores(scores)
        assert found.cost == pytest.approx(oracles.shortest_path(graph.to_fst(**given), scale * scores), abs=2e-3)


def test_a_whole_setting_takes_the_place_of_the_graphs(graph):
    own = graph.defaults["blank_penalty"]
    assert Decoder(graph, acoustic_scale=3).options["blank_penalty"] == own
    assert Decoder(graph, acoustic_scale=3, word_penalty=0).options["blank_penalty"] == 0
    assert Decoder(graph, **graph.defaults).options == Decoder(graph).options


def test_tune_sweeps_the_penalty_and_stores_it(graph, tmp_path):
    # The second word's token is a little below the blank.
    scores = np.full((4, len(PIECES)), -20.0, np.float32)
    scores[:, 0] = [-20, 0, 0, 0]
    scores[0, PIECES.index("▁ab")] = 0
    scores[2, PIECES.index("▁a")] = -12
    graph.save(tmp_path / "graph")
    speech, text = {"one": scores}, {"one": "ab a"}
    assert {weights["blank_penalty"] for weights, _ in lvwfst.tune(graph, speech, text=text).trials} == {
        graph.defaults["blank_penalty"]
    }
    found = lvwfst.tune(tmp_path / "graph", speech, text=text, blank_penalty=[0, 17.5], save=True)
    assert found.best["blank_penalty"] == 17.5
    assert json.loads((tmp_path / "graph" / "manifest.json").read_text())["defaults"] == found.best
    assert Graph.load(tmp_path / "graph").defaults == found.best


def test_a_model_of_phones_has_no_blank_to_penalize():
    graph = compile_graph("en-us", lexicon={"yes": ["Y EH S"]}, grammar=["yes"])
    with pytest.raises(Error, match="only a CTC model"):
        Decoder(graph, blank_penalty=1)


def test_with_no_lm_given_the_result_is_the_greedy_one():
    decoder = Decoder(compile_graph(tokens=LETTERS))
    assert decoder.decode_scores(spelled("zyx qq a")).text == "zyx qq a"
    with pytest.raises(Error, match="need a vocabulary"):
        compile_graph(tokens=LETTERS, add_words=["a"])
