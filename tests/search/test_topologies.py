"""HMMs of any shape, alone and mixed with chains, against brute force."""

import math
from dataclasses import replace

import numpy as np
import pytest

from lvwfst import Decoder, Error
from lvwfst.base import _simd
from lvwfst.compiler.recipe import Recipe
from lvwfst.search.frame.hmm_groups import group_hmms
from tests import oracles
from tests import random_models as rm

SILENCE, EXIT = 3, -1


def chain(states):
    return [(at, at) for at in range(states)] + [(at, at + 1) for at in range(states - 1)] + [(states - 1, EXIT)]


KALDI_SILENCE = [(0, to) for to in range(4)] + [(at, to) for at in (1, 2, 3) for to in (1, 2, 3, 4)] + chain(5)[4::5]
# The most states of an HMM, and the phones that are no chain of that many
MODELS = {
    "one skip": (3, {SILENCE: [*chain(3), (0, 2)]}),
    "Kaldi's silence": (5, {0: chain(3), 1: chain(3), 2: chain(3), SILENCE: KALDI_SILENCE}),
    "back to the first state": (3, {1: [*chain(3), (2, 0)], SILENCE: [*chain(3), (1, 0)]}),
    "mixed lengths": (4, {0: chain(1), 1: chain(2), SILENCE: chain(3)}),
    "no first loop": (2, {phone: [(0, 1), (0, EXIT), (1, 1), (1, EXIT)] for phone in range(3)}),
    "parallel states": (3, {0: [(0, 1), (0, 2), (1, 1), (2, 2), (1, EXIT), (2, EXIT)]}),
}
every_model = pytest.mark.parametrize("model", MODELS)


def problem(seed, model):
    """The parts of a graph, scores, and their least cost."""
    states, shapes = MODELS[model]
    units = rm.hmm_units(seed, states=states, shapes=shapes)
    table = rm.lexicon(seed, units, size=4)
    listed, scores = rm.ngrams(seed, list(table), 2, exact=True), rm.scores(seed, units, 24)
    return (units, table, rm.model_of(listed)), scores, oracles.viterbi(units, table, oracles.Ngrams(listed), scores)


def exact(graph, scores, **options):
    return Decoder(graph, beam=math.inf, **options).decode_scores(scores)


@every_model
@pytest.mark.parametrize("seed", range(3))
def test_every_search_and_kernel_finds_the_least_cost(seed, model):
    parts, scores, expected = problem(seed, model)
    graph = rm.build_graph(*parts)
    runs = [{"simd": simd} for simd in _simd.available()]
    runs += [{"search": search} for search in ("tree", "single-tree", "linear", "ci-network")]
    for options in runs:
        assert exact(graph, scores, **options).cost == pytest.approx(expected, abs=2e-3), options


@every_model
def test_both_expansions_give_every_arc_a_place(model):
    parts, scores, expected = problem(0, model)
    assert oracles.shortest_path(rm.build_graph(*parts).to_fst(), scores) == pytest.approx(expected, abs=2e-3)
    unfactored = rm.build_graph(*parts, Recipe(engine="openfst", skip=["factor"]))
    assert exact(unfactored, scores).cost == pytest.approx(expected, abs=2e-3)


@every_model
def test_word_times_and_lattices_are_those_of_the_best_path(model):
    (units, table, lm), scores, expected = problem(2, model)
    result = exact(rm.build_graph(units, table, lm), scores, lattices=True, lattice_beam=4)
    language = oracles.Ngrams(rm.ngrams(2, list(table), 2, exact=True))
    assert result.words
    assert oracles.viterbi(units, table, language, scores, timed=result.words) == pytest.approx(expected, abs=2e-3)
    assert result.lattice.best().cost == pytest.approx(expected, abs=2e-3)


def test_one_odd_hmm_takes_no_other_off_the_chain_kernel():
    states, shapes = MODELS["one skip"]
    hmms = rm.hmm_units(0, states=states, shapes=shapes).hmms
    groups = group_hmms(hmms)
    assert [groups.groups[group].is_chain for group in groups.group_of_hmm] == (hmms.phones != SILENCE).tolist()


def test_the_two_pass_search_refuses_what_it_cannot_read_backward():
    parts, _, _ = problem(0, "back to the first state")
    with pytest.raises(Error, match=r"search='two-pass' cannot reverse.*backward arcs"):
        Decoder(rm.build_graph(*parts), search="two-pass")


def test_the_two_pass_search_refuses_a_senone_with_two_self_loops():
    (units, *rest), _, _ = problem(0, "back to the first state")
    hmms = units.hmms
    transitions = np.full_like(hmms.transitions, np.inf)
    for state in range(hmms.columns.shape[1]):
        transitions[:, state, state : state + 2] = 1 + np.arange(len(transitions))[:, None]
    units = replace(units, hmms=replace(hmms, transitions=transitions, columns=0 * hmms.columns))
    with pytest.raises(Error, match="differ in its self-loop"):
        Decoder(rm.build_graph(units, *rest), search="two-pass")
