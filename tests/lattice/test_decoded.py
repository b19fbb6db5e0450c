"""The lattices that the search makes."""

import math
from collections import defaultdict
from itertools import groupby

import numpy as np
import pytest

from lvwfst import Decoder, import_graph
from lvwfst.compiler.recipe import Recipe
from lvwfst.lm.grammar import load_grammar
from tests import random_models as models
from tests.formats.checks import written
from tests.lattice.samples import EXACT, timed

WEIGHTS = {"acoustic_scale": 0.7, "word_penalty": 0.4}
COUNT = 12


def exact_nbest(graph, scores, count):
    """The sentence-dependent algorithm (Huang 13.3.2): each state keeps its best paths with distinct histories."""
    fst = graph.to_fst(**WEIGHTS)
    arcs = [[(a.ilabel, a.olabel, float(a.weight), a.nextstate) for a in fst.arcs(state)] for state in fst.states()]

    def offer(held, history, label, cost):
        history += (label,) * (label > 0)
        if cost >= held.get(history, math.inf):
            return False
        held[history] = cost
        if len(held) > count:
            del held[max(held, key=held.get)]
        return history in held

    def closed(tokens):
        stack = list(tokens)
        while stack:
            for ilabel, olabel, weight, target in arcs[state := stack.pop()]:
                waiting = () if ilabel else list(tokens[state].items())
                if sum(offer(tokens[target], history, olabel, cost + weight) for history, cost in waiting):
                    stack.append(target)
        return tokens

    tokens = closed(defaultdict(dict, {fst.start(): {(): 0.0}}))
    for frame in (-WEIGHTS["acoustic_scale"] * scores).tolist():
        following = defaultdict(dict)
        for state, held in tokens.items():
            for ilabel, olabel, weight, target in arcs[state]:
                for history, cost in held.items() if ilabel else ():
                    offer(following[target], history, olabel, cost + weight + frame[ilabel - 1])
        tokens = closed(following)
    finals = {}
    for state, held in tokens.items():
        for history, cost in held.items():
            offer(finals, history, 0, cost + float(fst.final(state)))
    texts = {}
    for history in sorted(finals, key=finals.get):
        pieces = ("" if 0 < graph.data.words.unknown < label else " " for label in history)
        text = "".join(
            gap + graph.words[label].removeprefix("<unk>:") for gap, label in zip(pieces, history, strict=True)
        )
        texts.setdefault(text.strip(), finals[history])
    return texts


def assert_best_is_the_result(result):
    best = result.lattice.best()
    assert best.cost == pytest.approx(result.cost, abs=2e-3)
    # Homophones can tie.
    tied = [timed(one.words) for one in result.lattice.nbest(20) if one.cost < best.cost + 1e-4]
    assert timed(result.words) in tied


def assert_exact(graph, scores):
    result = Decoder(graph, **EXACT, **WEIGHTS, nbest=COUNT).decode_scores(scores)
    assert_best_is_the_result(result)
    expected = exact_nbest(graph, scores, COUNT)
    found = result.nbest[: len(expected)]
    assert len(expected) > 1 and [one.cost for one in found] == pytest.approx(list(expected.values()), abs=2e-3)
    inside = {one.text: one.cost for one in found if one.cost < found[-1].cost - 5e-3}
    assert inside == pytest.approx({text: expected.get(text) for text in inside}, abs=2e-3)


def spelled_graph(seed, kind):
    units = models.token_units(seed, kind)
    spellings = (phones for variants in models.lexicon(seed, units).values() for phones in variants)
    table = {"".join(units.names[p] for p in phones).strip("▁"): {phones: 0.0} for phones in spellings}
    return units, models.build_graph(units, table, models.lm(seed, table), Recipe(backoff="epsilon"), "spelled")


@pytest.mark.parametrize("engine", ["direct", "openfst"])
@pytest.mark.parametrize("kind", models.KINDS)
@pytest.mark.parametrize("seed", range(2))
def test_nbest_equals_the_exact_algorithm(seed, kind, engine):
    units, table, lm = models.problem(seed + 1, kind, size=4)
    assert_exact(
        models.build_graph(units, table, lm, Recipe(engine=engine, backoff="epsilon")), models.scores(seed, units, 9)
    )


@pytest.mark.parametrize("kind", ["characters", "pieces"])
@pytest.mark.parametrize("seed", range(3))
def test_nbest_with_an_open_vocabulary(seed, kind):
    units, graph = spelled_graph(seed, kind)
    assert_exact(graph, models.scores(seed, units, 6))


@pytest.mark.parametrize("kind", ["plain", "chain", "characters"])
@pytest.mark.parametrize("seed", range(2))
def test_nbest_over_an_imported_graph(seed, kind, tmp_path):
    units, table, lm = models.problem(seed, kind, size=4)
    models.build_graph(units, table, lm).export(tmp_path)
    assert_exact(import_graph(tmp_path / "HCLG.fst", words=tmp_path / "words.txt"), models.scores(seed, units, 9))


@pytest.mark.parametrize("kind", models.KINDS)
@pytest.mark.parametrize("frames", [0, 1, 2, 40, 3000])
def test_under_pruning_the_best_path_is_the_plain_result(kind, frames):
    units, table, lm = models.problem(frames, kind)
    graph, scores = models.build_graph(units, table, lm), models.scores(0, units, frames)
    plain = Decoder(graph, beam=7, **WEIGHTS).decode_scores(scores)
    result = Decoder(graph, beam=7, lattice_beam=4, lattices=True, **WEIGHTS).decode_scores(scores)
    assert (timed(result.words), result.cost) == (timed(plain.words), pytest.approx(plain.cost))
    assert result.lattice.best().cost == pytest.approx(result.cost, abs=2e-3, rel=1e-5)
    assert [times[1:] for times in timed(result.lattice.best().words)] == [times[1:] for times in timed(plain.words)]


@pytest.mark.parametrize("kind", models.KINDS)
def test_a_lattice_beam_keeps_every_sentence_within_it(kind):
    units, table, lm = models.problem(2, kind)
    graph, scores = models.build_graph(units, table, lm), models.scores(2, units, 14)
    whole, narrow = (Decoder(graph, **EXACT | {"lattice_beam": b}).decode_scores(scores).lattice for b in (math.inf, 5))
    near = {one.text: one.cost for one in whole.nbest(300) if one.cost < whole.best().cost + 4.99}
    kept = {one.text: one.cost for one in narrow.nbest(400)}
    assert near == pytest.approx({text: cost for text, cost in kept.items() if text in near}, abs=2e-3)
    assert len(narrow.links) < len(whole.links)


@pytest.mark.parametrize("kind", models.KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_lm_costs_are_the_lms_and_rescoring_equals_decoding(seed, kind):
    units, table, _ = models.problem(seed, kind)
    table = {word: dict.fromkeys(variants, 0.0) for word, variants in table.items()}
    first, second = (models.lm(seed + order, table, order, exact=True) for order in (2, 3))
    scores = models.scores(seed, units, 12)
    lattice, direct = (
        Decoder(models.build_graph(units, table, lm), **EXACT, **WEIGHTS).decode_scores(scores).lattice
        for lm in (first, second)
    )
    for one in lattice.nbest(COUNT):
        assert one.lm == pytest.approx(first.sentence_cost(one.text.split()), abs=0.02)
    costs = [[one.cost for one in each.nbest(COUNT)] for each in (lattice.rescore(second), direct)]
    assert costs[0] == pytest.approx(costs[1], abs=0.02)


@pytest.mark.parametrize("blank_beam", [math.inf, 3])
def test_acoustic_costs_are_the_scores_of_the_frames(blank_beam):
    units, table, lm = models.problem(1, "characters")
    scores = models.spoken_scores(1, units, table, ["w0", "w3", "w1"], lead=25) + np.float32(-2)
    decoder = Decoder(models.build_graph(units, table, lm), **EXACT, **WEIGHTS, blank_beam=blank_beam)
    assert decoder.decode_scores(scores).lattice.best().acoustic == pytest.approx(-scores.max(axis=1).sum(), abs=1e-2)


@pytest.mark.parametrize("kind", ["plain", "characters"])
def test_rejected_speech_is_one_word_in_the_lattice_too(tmp_path, kind):
    units, table, _ = models.problem(1, kind)
    grammar = load_grammar(written(tmp_path / "phrases.txt", "w0 w1\nw2\n"))
    graph = models.build_graph(units, table, grammar, unknown="rejected")
    scores = models.spoken_scores(0, units, table, ["w5", "w4", "w3", "w5", "w4"], lead=30)
    result = Decoder(graph, **EXACT, nbest=5).decode_scores(scores)
    assert result.text == "<unk>" and timed(result.nbest[0].words) == timed(result.words)
    texts = [one.text for one in result.nbest]
    assert texts == [" ".join(word for word, _ in groupby(text.split())) for text in dict.fromkeys(texts)]
