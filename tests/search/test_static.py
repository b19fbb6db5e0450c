"""The static search against oracles, on random models."""

import math
from dataclasses import replace

import numpy as np
import pytest

from lvwfst import Decoder
from lvwfst.base import _simd
from lvwfst.compiler.recipe import ENGINES, Recipe
from tests import oracles
from tests import random_models as models


def random_weights(seed):
    rng = np.random.default_rng(seed)
    return {"acoustic_scale": rng.uniform(0.3, 2), "word_penalty": rng.uniform(-2, 2)}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("kind", models.KINDS)
def test_the_cost_is_openfsts_shortest_path(kind, engine):
    for seed in range(10):
        units, table, lm = models.problem(seed, kind)
        graph = models.build_graph(units, table, lm, Recipe(engine=engine, backoff="epsilon"))
        weights = random_weights(seed)
        decoder, fst = Decoder(graph, beam=math.inf, **weights), graph.to_fst(**weights)
        for frames in (0, 1, 4, 25):
            scores = models.scores(seed + frames, units, frames)
            result = decoder.decode_scores(scores)
            expected = oracles.shortest_path(fst, scores, weights["acoustic_scale"])
            assert result.reached_final == (expected < math.inf), (seed, frames)
            assert not result.reached_final or result.cost == pytest.approx(expected, abs=2e-3), (seed, frames)


@pytest.mark.parametrize("backoff", ["exact", "epsilon"])
@pytest.mark.parametrize("kind", models.KINDS)
def test_cost_words_and_times_are_those_of_a_plain_viterbi(kind, backoff):
    for seed in range(5):  # Orders 1 to 5
        units, table, lm = models.problem(seed, kind)
        language = oracles.Ngrams(models.ngrams(seed, list(table)), bypass=backoff == "epsilon")
        weights, scores = random_weights(seed), models.scores(seed, units, 14)
        weights["word_penalty"] -= 2
        expected = pytest.approx(oracles.viterbi(units, table, language, scores, *weights.values()), abs=2e-3)
        for recipe in (Recipe(), Recipe(engine="openfst"), Recipe(engine="openfst", skip=["factor"])):
            graph = models.build_graph(units, table, lm, replace(recipe, backoff=backoff))
            result = Decoder(graph, beam=math.inf, **weights).decode_scores(scores)
            assert result.cost == expected, (seed, recipe)
            # Paths can tie, so the words and times need only be those of one best path.
            timed = oracles.viterbi(units, table, language, scores, *weights.values(), result.words)
            assert timed == expected, (seed, recipe)


@pytest.mark.parametrize("pruning", [{"beam": math.inf}, {"beam": 7}, {"beam": 30, "max_active": 20}], ids=str)
@pytest.mark.parametrize("kind", models.KINDS)
def test_every_simd_path_gives_the_same_result(kind, pruning):
    for seed in range(5):
        units, table, lm = models.problem(seed, kind, size=25)
        graph, scores = models.build_graph(units, table, lm), models.scores(seed, units, 80, spread=2)
        first, *others = (Decoder(graph, simd=simd, **pruning).decode_scores(scores) for simd in _simd.available())
        assert first.stats["frames"] == 80
        for other in others:
            assert (other.words, other.stats, other.reached_final) == (first.words, first.stats, first.reached_final)
            assert other.cost == pytest.approx(first.cost, abs=1e-3)


@pytest.mark.parametrize("kind", models.KINDS)
def test_pruning_saves_work_and_never_finds_a_cheaper_path(kind):
    units, table, lm = models.problem(2, kind, size=25)
    graph, scores = models.build_graph(units, table, lm), models.scores(0, units, 100)
    exact = Decoder(graph, beam=math.inf).decode_scores(scores)
    for pruning in ({"beam": 8}, {"beam": math.inf, "max_active": 15}):
        pruned = Decoder(graph, **pruning).decode_scores(scores)
        assert pruned.stats["active_hmms"] < exact.stats["active_hmms"]
        assert not pruned.reached_final or pruned.cost > exact.cost - 1e-3


@pytest.mark.parametrize("kind", ["chain", "skip", "characters"])
def test_a_long_utterance_keeps_its_words_and_leaves_nothing_behind(kind):
    units, table, lm = models.problem(1, kind)
    graph = models.build_graph(units, table, lm)
    decoder, short = Decoder(graph, beam=math.inf), models.scores(0, units, 30)
    before = decoder.decode_scores(short)
    scores = models.spoken_scores(0, units, table, [*table] * 300)
    result = decoder.decode_scores(scores)
    language = oracles.Ngrams(models.ngrams(1, list(table)))
    assert len(result.words) > 900
    assert result.cost == pytest.approx(oracles.viterbi(units, table, language, scores, timed=result.words), rel=1e-4)
    assert decoder.decode_scores(short) == before
