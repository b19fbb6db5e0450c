"""The fewest HMMs that pruning leaves."""

import math

import pytest

from lvwfst import Decoder, Error, compile_graph, import_graph
from lvwfst.search import searches
from tests import random_models as models
from tests.model_files import LETTERS


@pytest.mark.parametrize("is_imported", [False, True])
@pytest.mark.parametrize("kind", models.KINDS)
def test_a_small_graph_loses_nothing_at_the_defaults(kind, is_imported, tmp_path):
    losses_without = 0
    for seed in range(6):
        units, table, lm = models.problem(seed, kind, order=2, size=4)
        graph = models.build_graph(units, table, lm)
        if is_imported:
            graph.export(tmp_path / str(seed))
            graph = import_graph(tmp_path / str(seed) / "HCLG.fst", tmp_path / str(seed) / "words.txt")
        scores = models.scores(seed, units, 40, spread=20)
        exact = Decoder(graph, beam=math.inf).decode_scores(scores)
        assert Decoder(graph, blank_beam=math.inf).decode_scores(scores).cost == pytest.approx(exact.cost, abs=2e-3)
        losses_without += Decoder(graph, min_active=0).decode_scores(scores).cost > exact.cost + 0.01
    assert losses_without


@pytest.mark.parametrize("search", ["static", "tree", "ci-network"])
def test_it_holds_whatever_the_beam(search):
    units, table, lm = models.problem(2, "chain", size=40)
    graph, scores = models.build_graph(units, table, lm), models.scores(0, units, 200, spread=8)
    few, some, many = (
        Decoder(graph, search=search, beam=1, min_active=least).decode_scores(scores).stats["active_hmms"]
        for least in (0, 30, 100)
    )
    assert few < 10
    assert some == pytest.approx(30, rel=0.1)
    assert many == pytest.approx(100, rel=0.1)


def test_only_a_small_graph_has_it_by_default(monkeypatch):
    graph = models.build_graph(*models.problem(2))
    assert Decoder(graph).options["min_active"] == searches.SMALL_GRAPH_MIN_ACTIVE
    assert Decoder(graph, max_active=20).options["min_active"] == 20
    assert Decoder(graph, beam=3).options["min_active"] == 0
    assert Decoder(compile_graph(tokens=LETTERS, lm="none")).options["min_active"] == 0
    with pytest.raises(Error, match="is above max_active=20"):
        Decoder(graph, max_active=20, min_active=21)
    monkeypatch.setattr(searches, "SMALL_GRAPH_ARCS", 10)
    assert Decoder(graph).options["min_active"] == 0
    assert Decoder(compile_graph(tokens=LETTERS, grammar=["a very long phrase"])).options["min_active"] > 0
