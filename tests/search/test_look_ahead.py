"""The look-ahead's knowledge of next phones, the index of arcs by token, and the retry of an unfinished sentence."""

import math
import random

import numpy as np
import pytest

from lvwfst import Decoder
from lvwfst.acoustic.hmm.units import BETWEEN
from lvwfst.acoustic.sphinx.triphones import triphone_units
from lvwfst.base import _simd
from lvwfst.compiler.recipe import ENGINES, Recipe
from lvwfst.formats.sphinx.mdef import ModelDefinition
from lvwfst.search.frame import next_phones as module
from lvwfst.search.frame.next_phones import BITS, next_phones
from tests import random_models as models


def successions(graph):
    """Each pair of HMM labels that some path reads in a row."""
    fst, pairs = graph.data.fst, set()
    arcs = [fst.arcs[first:end].tolist() for first, end in zip(fst.offsets[:-1], fst.offsets[1:], strict=True)]

    def first_labels(state):
        return {label for own, _, _, to in arcs[state] for label in ({own} if own else first_labels(to))}

    for label, _, _, target in (arc for own in arcs for arc in own if arc[0]):
        pairs |= {(label, after) for after in first_labels(target)}
    return pairs


def assert_covers(graph):
    sets, phones = next_phones(graph.data.units), graph.data.hmms.phones
    for label, after in successions(graph):
        assert int(sets[label]) >> int(phones[after - 1]) % BITS & 1, (label, after)


@pytest.mark.parametrize(
    "recipe", [*(Recipe(engine=engine) for engine in ENGINES), Recipe(context="within-word")], ids=str
)
def test_every_phone_that_follows_in_the_graph_is_in_the_set(recipe):
    for seed in range(8):
        assert_covers(models.build_graph(*models.problem(seed), recipe))


def test_the_sets_are_the_right_contexts():
    units = models.hmm_units(0, phones=5)
    sets, labels = next_phones(units), units.labels[:BETWEEN, :5]
    for label in np.unique(labels):
        rights = set(np.argwhere(labels == label)[:, 3].tolist())
        rights |= set(units.filler_phones.tolist()) if units.silence in rights else set()
        assert int(sets[label]) == sum(1 << phone for phone in rights)


def spoken_problem(seed, phones):
    units = models.hmm_units(seed, phones=phones, states=3)
    table = models.lexicon(seed, units, size=60, longest=4)
    graph, sentence = models.build_graph(units, table, models.lm(seed, table, 2)), list(table)[-12:]
    return graph, models.spoken_scores(seed, units, table, sentence, lead=3)


@pytest.mark.parametrize("search", ["static", "tree", "ci-network"])
def test_next_phones_save_entries_and_keep_the_path(search, monkeypatch):
    graph, scores = spoken_problem(1, phones=8)
    best = Decoder(graph, search=search, beam=math.inf).decode_scores(scores)
    paired = [Decoder(graph, search=search, beam=20, simd=simd).decode_scores(scores) for simd in _simd.available()]
    monkeypatch.setattr(module, "next_phones", lambda units: np.full(len(units.hmms) + 1, module.ANY_PHONE))
    alone = Decoder(graph, search=search, beam=20).decode_scores(scores)
    assert {result.text for result in paired} == {best.text} and paired[0].cost == pytest.approx(best.cost, abs=1e-3)
    assert len({result.stats["hmm_entries"] for result in paired}) == 1
    assert paired[0].stats["hmm_entries"] < 0.98 * alone.stats["hmm_entries"]


def test_phones_that_share_a_bit():
    size = BITS + 4
    contexts = np.array(
        [(0, p, 0, 0) for p in range(size)] + [(0, BITS + p, p, r) for p in range(3) for r in range(size)]
    )
    chances = np.tile([[0.5, 0.5, 0], [0, 0.5, 0.5]], (size, 1, 1))
    senones = contexts[:, 1:2] * 2 + np.arange(2) + 2 * size * (contexts[:, 3:] % 2)
    senones[size:, 1] = 4 * size + np.arange(len(contexts) - size)
    names, is_filler = [*(f"P{p}" for p in range(size - 1)), "SIL"], np.arange(size) == size - 1
    definition = ModelDefinition(names, is_filler, contexts, senones, contexts[:, 1], int(senones.max()) + 1)
    units = triphone_units(definition, chances, size - 1, {size - 1: 1.0})
    table = {f"w{at}": {(at % 3, BITS + at % 3, at): 0.0} for at in range(BITS + 3)}
    graph, sentence = models.build_graph(units, table, models.lm(0, table, 1)), ["w1", "w65", "w66", "w2"]
    assert_covers(graph)
    assert (
        Decoder(graph, beam=12).decode_scores(models.spoken_scores(0, units, table, sentence)).text.split() == sentence
    )


def test_arcs_looked_up_by_token_are_those_of_a_scan():
    """A state is scanned at its first visits, and only then gets an index."""
    units = models.ctc_units("tokens", ["<blk>", *(f"▁t{at}" for at in range(600))])
    table = {f"t{at}": {(at + 1,): 0.0} for at in range(600)}
    graph, rng = models.build_graph(units, table, models.lm(0, table, 1)), random.Random(0)
    used = Decoder(graph, beam=12)
    for seed in range(40):
        scores = models.spoken_scores(seed, units, table, rng.sample(list(table), 2), lead=14, spread=3)[:3]
        assert used.decode_scores(scores) == Decoder(graph, beam=12).decode_scores(scores), seed


def late_ending(word_cost):
    """The speech ends with a word that is dear, and that is also the start of a cheap one."""
    units = models.hmm_units(0, phones=5, states=3, context=False)
    table = {"first": {(0, 1): 0.0}, "short": {(2, 3): word_cost}, "longer": {(2, 3, 4, 0): 0.0}}
    graph = models.build_graph(units, table, models.model_of({(word,): (1.0, 0.0) for word in ("<s>", "</s>", *table)}))
    return graph, models.spoken_scores(0, units, table, ["first", "short"], lead=100)


@pytest.mark.parametrize("search", ["static", "tree"])
def test_a_sentence_that_a_wider_beam_completes_is_searched_again(search, caplog):
    beam = Decoder(late_ending(0)[0]).options["beam"]
    graph, scores = late_ending(1.1 * beam)
    result = Decoder(graph, search=search, nbest=2, min_active=0).decode_scores(scores)
    assert (result.text, result.nbest[0].text, result.reached_final) == ("first short", "first short", True)
    assert not caplog.records and result.stats["frames"] == len(scores) < result.stats["frames_searched"]
    assert result.cost == pytest.approx(Decoder(graph, search=search, beam=math.inf).decode_scores(scores).cost)
    for options in ({"beam": beam}, {"retry_beam": 0}):
        assert not Decoder(graph, search=search, min_active=0, **options).decode_scores(scores).reached_final


def test_a_retry_leaves_the_next_utterance_its_usual_beam():
    graph, scores = late_ending(1000)
    decoder = Decoder(graph, min_active=0)
    first, second = decoder.decode_scores(scores), decoder.decode_scores(scores)
    assert first == second and not first.reached_final
    assert (
        Decoder(graph, beam=5, retry_beam=math.inf).decode_scores(scores).stats["peak_hmms"] > first.stats["peak_hmms"]
    )
