"""Every search, with pruning off, against the static one."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from lvwfst import Decoder, Error, Graph
from lvwfst.acoustic.hmm.units import ENDS
from lvwfst.acoustic.model import AcousticModel
from lvwfst.compiler.recipe import Recipe
from lvwfst.lm.grammar import load_grammar
from lvwfst.search.options import LOOKAHEADS
from lvwfst.search.tree import space
from tests import random_models as rm


def exact(graph, scores, **options):
    return Decoder(graph, beam=math.inf, **options).decode_scores(scores)


def assert_same(found, expected, times=True):
    """Two HMMs of one state can be the same, and then any boundary between them is as good."""
    assert found.reached_final == expected.reached_final
    assert found.cost == pytest.approx(expected.cost, abs=2e-3)
    assert found.words == expected.words if times else found.text == expected.text


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("kind", rm.KINDS)
def test_dynamic_searches_find_the_static_cost_under_every_look_ahead(seed, kind):
    units, table, lm = rm.problem(seed, kind, exact=True, size=8)
    graph, scores = rm.build_graph(units, table, lm), rm.scores(seed, units, 25)
    expected = exact(graph, scores, word_penalty=-0.7)
    assert expected.words
    for search, lookahead in itertools.product(("tree", "linear", "single-tree"), LOOKAHEADS):
        found = exact(graph, scores, search=search, lookahead=lookahead, lookahead_depth=seed % 3, word_penalty=-0.7)
        assert_same(found, expected)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", rm.CTC_KINDS)
def test_the_tree_spells_unknown_words_as_the_static_graph_does(seed, kind):
    units, table, lm = rm.problem(seed, kind, exact=True)
    table = rm.with_every_cut(units, table)
    graph, scores = rm.build_graph(units, table, lm, unknown="spelled"), rm.scores(seed, units, 25, spread=8)
    expected = exact(graph, scores, unknown_penalty=-3)
    for search in ("tree", "linear"):
        assert exact(graph, scores, search=search, unknown_penalty=-3).cost == pytest.approx(expected.cost, abs=2e-3)


@pytest.mark.parametrize(("backoff", "bypass"), [(None, 0), ("epsilon", 2.5)])
def test_only_a_graph_of_epsilons_takes_a_bypass(backoff, bypass):
    units = rm.hmm_units(0)
    table = {"a": {(0, 1): 0.0}, "b": {(2, 0): 0.0}}
    unigrams = {(word,): (1.0, 0.0) for word in ("<s>", "</s>", "a", "b")}
    graph = rm.build_graph(units, table, rm.model_of(unigrams | {("a", "b"): (3.5, 0.0)}), Recipe(backoff=backoff))
    scores = rm.spoken_scores(0, units, table, ["a", "b"], lead=30)
    static, tree = exact(graph, scores), exact(graph, scores, search="tree")
    assert static.text == tree.text == "a b"
    assert tree.cost - static.cost == pytest.approx(bypass, abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", rm.HMM_KINDS)
def test_context_at_run_time_finds_the_static_cost(seed, kind, tmp_path):
    units, table, lm = rm.problem(seed, kind)
    table["long"] = {(0, 1, 2, 2, 1, 0): 0.0, (2, 2, 1, 0): 0.0}
    lm = rm.lm(seed, table)
    rm.build_graph(units, table, lm, Recipe(context="runtime", push=("log", "tropical")[seed % 2])).save(tmp_path)
    network = Graph.load(tmp_path)
    assert "long" in {arc.word for state in range(network.num_states) for arc in network.arcs(state)}
    assert network.stages[-1].states < network.stages[-2].states
    for scores in (rm.scores(seed, units, 25), rm.spoken_scores(seed, units, table, ["long", "w0", "long"])):
        static = rm.build_graph(units, table, lm)
        assert_same(exact(network, scores), exact(static, scores), times=units.hmms.columns.shape[1] > 1)
        assert exact(static, scores, search="ci-network").cost == pytest.approx(exact(network, scores).cost, abs=2e-3)


class UnitsOnly(AcousticModel):
    family = "sphinx"
    name, frame_shift, fingerprint = "other", 1.0, "other"

    def __init__(self, units):
        self._units, self.num_columns = units, units.hmms.num_columns

    def units(self):
        return self._units

    def online_scorer(self, audio, scoring, live):
        raise NotImplementedError


def test_one_network_serves_another_model_with_the_same_phones_in_another_order():
    first, table, lm = rm.problem(1)
    second = next(
        units
        for seed in range(2, 50)
        if (units := rm.hmm_units(seed)).names == first.names and units.hmms.num_columns != first.hmms.num_columns
    )
    second = replace(second, filler_costs=first.filler_costs)
    model, scores = UnitsOnly(second.renumbered(second.names[::-1])), rm.scores(0, second, 30)
    network = rm.build_graph(first, table, lm, Recipe(context="runtime"))
    assert_same(exact(network, scores, model=model), exact(rm.build_graph(second, table, lm), scores))
    with pytest.raises(Error, match="compiled for another model"):
        Decoder(rm.build_graph(first, table, lm), model=model)


@pytest.mark.parametrize("seed", range(5))
def test_within_word_contexts_are_the_same_in_every_search(seed):
    units, table, lm = rm.problem(seed, exact=True)
    graph, scores = rm.build_graph(units, table, lm, Recipe(context="within-word")), rm.scores(seed, units, 40)
    assert_same(exact(graph, scores, search="tree"), exact(graph, scores))
    ends, full = graph.data.units.labels[ENDS], units.labels[ENDS]
    assert (ends == full[:, :, [units.silence]]).all() and (ends != full).any()


def test_a_graph_without_its_static_part_is_decoded_by_the_tree(tmp_path):
    units, table, lm = rm.problem(3, exact=True)
    rm.build_graph(units, table, lm, Recipe(static=False)).save(tmp_path)
    graph, scores = Graph.load(tmp_path), rm.scores(3, units, 25)
    assert graph.num_arcs == 0
    assert_same(exact(graph, scores), exact(rm.build_graph(units, table, lm), scores))
    with pytest.raises(Error, match="search='static' needs a graph compiled without static=False"):
        Decoder(graph, search="static")


@pytest.mark.parametrize("kind", ["chain", "characters"])
@pytest.mark.parametrize("search", ["tree", "linear", "single-tree"])
def test_embedded_recursion_has_no_limit_in_the_tree(kind, search, tmp_path):
    path = tmp_path / "nested.gram"
    path.write_text("#JSGF V1.0;\ngrammar nested;\npublic <s> = /3/ open <s> close | /1/ core;\n")
    units = rm.problem(0, kind)[0]
    a, b, c = (phone for phone in range(len(units.names)) if phone not in (units.silence, *units.filler_phones))
    table = {"open": {(a, b): 0.0}, "core": {(c,): 0.0}, "close": {(b, a, c): 0.0}}
    graph = rm.build_graph(units, table, load_grammar(path))
    for depth in (2, 9):
        sentence = ["open"] * depth + ["core"] + ["close"] * depth
        scores = rm.spoken_scores(depth, units, table, sentence, lead=20)
        found, static = Decoder(graph, search=search).decode_scores(scores), exact(graph, scores)
        assert found.text.split() == sentence and found.reached_final
        assert (found.cost == pytest.approx(static.cost, abs=2e-3)) == (depth == 2)


def test_a_full_cache_of_look_ahead_tables_changes_nothing(monkeypatch):
    units, table, lm = rm.problem(4, order=4, size=30)
    graph, scores = rm.build_graph(units, table, lm), rm.scores(4, units, 200)

    def run():
        with Decoder(graph, search="tree", beam=6).recognizer.utterance("one") as utterance:
            utterance.read([(scores, 0)])
            return utterance.finish(quiet=True), utterance.search.details()["tables_made"]

    roomy, made = run()
    monkeypatch.setattr(space, "CACHE_BYTES", 1000)
    cramped, remade = run()
    assert cramped == roomy and remade > made


@pytest.mark.parametrize("seed", range(5))
def test_tables_read_from_records_prune_as_those_of_the_backward_pass(seed):
    units, table, lm = rm.problem(seed, order=3, size=40)
    graph, scores = rm.build_graph(units, table, lm), rm.scores(seed, units, 100)
    options = {"beam": 7.0, "heap_beam": math.inf, "lookahead_depth": seed % 3}
    tree, single = (Decoder(graph, search=name, **options).decode_scores(scores) for name in ("tree", "single-tree"))
    assert single.words == tree.words
    assert single.stats["active_states"] == pytest.approx(tree.stats["active_states"], rel=0.002)
    unaided = Decoder(graph, search="tree", lookahead="none", **options).decode_scores(scores)
    assert unaided.stats["active_states"] != pytest.approx(tree.stats["active_states"], rel=0.002)


def test_a_narrow_heap_leaves_each_node_one_context():
    units, table, lm = rm.problem(2, order=3, size=10)
    graph, scores = rm.build_graph(units, table, lm), rm.scores(2, units, 60, spread=1)

    def contexts_per_node(heap_beam):
        decoder = Decoder(graph, search="single-tree", beam=30, heap_beam=heap_beam)
        with decoder.recognizer.utterance("one", logs_effort=True) as utterance:
            utterance.read([(scores, 0)])
            details = utterance.search.details()
        return details["contexts_at_states"] / details["states_with_contexts"]

    assert contexts_per_node(0) == pytest.approx(1, abs=0.01)
    assert 1.01 < contexts_per_node(4) < contexts_per_node(math.inf)


@pytest.mark.parametrize("search", ["tree", "linear", "ci-network"])
@pytest.mark.parametrize("seed", range(4))
def test_lattices_hold_the_same_sentences_in_every_search(search, seed):
    units, table, lm = rm.problem(seed, exact=True)
    scores, options = rm.scores(seed, units, 14), {"nbest": 8, "lattice_beam": 15}
    expected = exact(rm.build_graph(units, table, lm), scores, **options).nbest
    found = exact(rm.build_graph(units, table, lm, Recipe(context="runtime")), scores, search=search, **options).nbest
    assert len(found) > 1
    np.testing.assert_allclose([one.cost for one in found], [one.cost for one in expected], atol=3e-3)
    np.testing.assert_allclose([one.lm for one in found], [one.lm for one in expected], atol=3e-3)


@pytest.mark.parametrize(
    ("kind", "options", "complaint"),
    [
        ("characters", {"search": "two-pass"}, "needs an HMM model"),
        ("skip", {"search": "two-pass"}, "skip states"),
        ("chain", {"search": "two-pass", "nbest": 2}, "makes no lattices"),
        ("pieces", {"search": "ci-network"}, "needs an HMM model"),
        ("chain", {"search": "tree", "hotwords": ["w0"]}, "`hotwords`"),
    ],
)
def test_a_search_says_what_it_cannot_serve_before_it_starts(kind, options, complaint):
    with pytest.raises(Error, match=complaint):
        Decoder(rm.build_graph(*rm.problem(0, kind)), **options)
