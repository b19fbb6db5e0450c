"""Every way of compiling gives the same weighted language."""

import itertools
import math
import random

import numpy as np
import pytest
import pywrapfst

from lvwfst import Decoder, compile_graph
from lvwfst.compiler.recipe import ENGINES, PUSHES, STEPS, Recipe
from lvwfst.formats.fst.openfst import to_pywrapfst
from lvwfst.graph.parts import LAYOUTS
from tests import oracles
from tests import random_models as models

SKIPS = [skip for count in range(len(STEPS) + 1) for skip in itertools.combinations(STEPS, count)]


def best_cost(graph, scores):
    return Decoder(graph, beam=math.inf).decode_scores(scores).cost


def line(labels):
    fst = pywrapfst.VectorFst()
    fst.add_states(len(labels) + 1)
    for at, label in enumerate(labels):
        fst.add_arc(at, pywrapfst.Arc(label, label, 0, at + 1))
    return fst.set_start(0).set_final(len(labels))


def pair_cost(fst, inputs, outputs):
    paths = pywrapfst.compose(pywrapfst.compose(line(inputs), fst), line(outputs))
    return float(pywrapfst.shortestdistance(paths, reverse=True)[paths.start()]) if paths.num_states() else math.inf


def random_path(graph, rng):
    """The input and output labels of a complete path."""
    while True:
        state, arcs = graph.start, []
        while len(arcs) < 40 and graph.arcs(state) and not (graph.final_cost(state) < math.inf and rng.random() < 0.3):
            arcs.append(rng.choice(graph.arcs(state)))
            state = arcs[-1].next_state
        if graph.final_cost(state) < math.inf:
            return [arc.hmm for arc in arcs if arc.hmm], [graph.words.index(arc.word) for arc in arcs if arc.word]


@pytest.mark.parametrize("kind", models.KINDS)
def test_every_optimization_keeps_the_best_cost_of_the_plain_composition(kind):
    seed = 1 + models.KINDS.index(kind)
    units, table, lm = models.problem(seed, kind)
    scores = models.scores(seed, units, 30)
    expected = best_cost(
        models.build_graph(units, table, lm, Recipe(engine="openfst", push="none", skip=STEPS)), scores
    )
    recipes = [Recipe(engine="openfst", push=push, skip=skip) for push in PUSHES for skip in SKIPS]
    for recipe in recipes + [Recipe(engine="direct", push=push) for push in PUSHES]:
        assert best_cost(models.build_graph(units, table, lm, recipe), scores) == pytest.approx(expected, abs=2e-3), (
            recipe
        )


@pytest.mark.parametrize("context", ["static", "within-word"])
@pytest.mark.parametrize("kind", ["chain", "plain", *models.CTC_KINDS])
def test_the_engines_give_every_word_and_unit_sequence_the_same_cost(kind, context):
    for seed in range(5):
        rng, problem = random.Random(seed), models.problem(seed, kind, size=8)
        graphs = [
            models.build_graph(*problem, Recipe(engine=engine, push=PUSHES[seed % 3], context=context))
            for engine in ENGINES
        ]
        fsts = [to_pywrapfst(graph.data.fst) for graph in graphs]
        for graph in graphs * 12:
            path = random_path(graph, rng)
            direct, openfst = (pair_cost(fst, *path) for fst in fsts)
            assert direct == pytest.approx(openfst, abs=2e-3), (seed, path)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("order", [1, 2, 3, 4, 5])
def test_a_sentence_costs_what_the_back_off_formula_says(order, engine):
    units, table, lm = models.problem(order, "chain", order, exact=True, size=4)
    graph = models.build_graph(units, table, lm, Recipe(engine=engine))
    listed = models.ngrams(order, list(table), order, True)
    for sentence in (words for length in range(5) for words in itertools.product(table, repeat=length)):
        framed = ("<s>", *sentence, "</s>")
        expected = sum(models.ngram_cost(listed, framed[:end]) for end in range(2, len(framed) + 1))
        assert graph.sentence_cost(sentence) == pytest.approx(expected, abs=2e-3), sentence


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("kind", ["chain", "characters"])
def test_many_homophones_and_a_word_pronounced_as_silence(kind, engine):
    units, table, _ = models.problem(0, kind)
    table |= {f"same{at}": table["w0"] for at in range(40)} | {"hush": {(int(units.filler_phones[0]),): 0.0}}
    listed, scores = models.ngrams(0, list(table), 2), models.scores(0, units, 10)
    expected = oracles.viterbi(units, table, oracles.Ngrams(listed, bypass=True), scores)
    graph = models.build_graph(units, table, models.model_of(listed), Recipe(engine=engine))
    assert best_cost(graph, scores) == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("kind", ["chain", "pieces"])
def test_the_same_input_gives_the_same_bytes_with_any_number_of_threads(kind, layout, tmp_path):
    units, table, lm = models.problem(2, kind, size=300)
    stored, scores = [], models.scores(0, units, 20)
    for threads in (1, 2, 5):
        graph = models.build_graph(units, table, lm, Recipe(layout=layout, jobs=threads))
        graph.save(tmp_path / "graph")
        stored.append({path.name: path.read_bytes() for path in (tmp_path / "graph").iterdir()})
    assert stored[0] == stored[1] == stored[2]
    assert best_cost(graph, scores) == pytest.approx(best_cost(models.build_graph(units, table, lm), scores), abs=1e-3)


def test_the_direct_graph_is_about_as_small_as_openfsts(sphinx_data):
    inputs = {"lm": sphinx_data / "turtle.lm.bin", "lexicon": sphinx_data / "turtle.dic"}
    with models.in_process():
        direct, openfst = (compile_graph("en-us", engine=engine, **inputs) for engine in ENGINES)
    assert direct.num_arcs <= 1.2 * openfst.num_arcs


@pytest.mark.parametrize("engine", ENGINES)
def test_cycles_of_negative_cost_do_not_hang_pushing(engine):
    units, table, _ = models.problem(0, "plain")
    listed = dict.fromkeys(models.ngrams(0, list(table), 2), (0.1, -1.0))
    scores = models.scores(0, units, 12)
    costs = [
        best_cost(models.build_graph(units, table, models.model_of(listed), Recipe(engine=engine, push=p)), scores)
        for p in PUSHES
    ]
    np.testing.assert_allclose(costs, oracles.viterbi(units, table, oracles.Ngrams(listed, True), scores), atol=0.01)
