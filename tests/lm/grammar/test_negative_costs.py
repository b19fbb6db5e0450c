"""Acceptors with negative costs, against Floyd-Warshall and a list of their paths."""

import itertools
import math
import random

import numpy as np
import pytest

from lvwfst import Decoder, Error, compile_graph
from tests.lm.grammar.languages import assert_well_formed, load_text, sentences
from tests.model_files import LETTERS, spelled, write

STATES, MAX_WORDS = 5, 3


def closure(arcs):
    """The least cost from each state to each, which is negative from one to itself on a negative cycle."""
    costs = np.where(np.eye(STATES), 0, math.inf)
    for source, target, _, cost in arcs:
        costs[source, target] = min(costs[source, target], cost)
    for via in range(STATES):
        costs = np.minimum(costs, costs[:, [via]] + costs[[via]])
    return costs


def sentence_cost(words, arcs, finals):
    silent = closure([arc for arc in arcs if arc[2] == "<eps>"])
    costs = silent[0]
    for word in words:
        steps = [costs[source] + cost + silent[target] for source, target, own, cost in arcs if own == word]
        costs = np.min([*steps, np.full(STATES, math.inf)], axis=0)
    return min(costs[state] + cost for state, cost in finals.items())


def test_sentences_keep_their_costs_and_only_a_negative_cycle_is_refused(tmp_path):
    outcomes = set()
    for seed in range(200):
        rng = random.Random(seed)
        arcs = [(0, 1, "a", rng.randint(-8, 8) / 4)] + [
            (*rng.choices(range(STATES), k=2), rng.choice(["a", "b", "<eps>"]), rng.randint(-6, 12) / 4)
            for _ in range(7)
        ]
        finals = {state: rng.randint(-4, 12) / 4 for state in (1, rng.randrange(STATES))}
        text = "".join(" ".join(map(str, row)) + "\n" for row in [*arcs, *finals.items()])
        costs = closure(arcs)
        is_useful = (costs[0] < math.inf) & (costs[:, list(finals)].min(axis=1) < math.inf)
        if (costs.diagonal()[is_useful] < 0).any():
            with pytest.raises(Error, match="cycle of negative cost"):
                load_text(tmp_path, text)
            outcomes.add("refused")
            continue
        grammar, best = load_text(tmp_path, text), min(costs[0, state] + cost for state, cost in finals.items())
        short = (words for size in range(MAX_WORDS + 1) for words in itertools.product("ab", repeat=size))
        given = {" ".join(words): sentence_cost(words, arcs, finals) - min(best, 0) for words in short}
        assert_well_formed(grammar)
        assert sentences(grammar, MAX_WORDS) == {words: cost for words, cost in given.items() if cost < math.inf}
        outcomes.add("raised" if best < 0 else "kept" if costs.diagonal().min() == 0 else "useless cycle")
    assert outcomes == {"refused", "raised", "kept", "useless cycle"}


def test_a_cycle_that_costs_nothing_is_not_made_negative_by_rounding(tmp_path):
    grammar = load_text(tmp_path, "0 1 a 0.3\n1 2 b 0.4\n2 0 c -0.7\n0 3 d 0.2\n3 4 e 0.2\n4 0 f -0.4\n0\n")
    assert sentences(grammar, 3) == pytest.approx({"": 0, "a b c": 0, "d e f": 0}, abs=1e-3)


@pytest.mark.parametrize("search", ["static", "tree"])
def test_a_graph_keeps_the_difference(search, tmp_path):
    def cost(text, on, off):
        path = write(tmp_path / "grammar.txt", f"0 1 lights\n1 2 on {on}\n1 2 off {off}\n2\n")
        decoder = Decoder(compile_graph(tokens=LETTERS, grammar=path), search=search, acoustic_scale=1)
        return decoder.decode_scores(spelled(text)).cost

    gaps = [cost("lights off", *costs) - cost("lights on", *costs) for costs in [(-0.5, 0.7), (0, 0)]]
    assert gaps[0] - gaps[1] == pytest.approx(1.2, abs=1e-3)
