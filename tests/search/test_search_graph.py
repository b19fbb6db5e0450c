"""The search graph apart from the frame loop: stepped by token, and with a word scorer from outside."""

import itertools
import math
import random
from functools import reduce

import numpy as np
import pytest

from lvwfst import Decoder, Error, LanguageModel, compile_graph
from lvwfst.search.graph._scorers import WordScorer
from lvwfst.search.graph.scorers import SCORERS, search_graph
from tests import random_models as rm
from tests.model_files import LETTERS, spelled

WORDS = ["a", "ab", "ba", "bad", "cab", "dab"]


def random_lm(seed, words=WORDS):
    rng = random.Random(seed)
    return LanguageModel.train([" ".join(rng.choices(words, k=rng.randint(1, 6))) for _ in range(40)] + words)


def cost_by_token(stepped, tokens):
    return reduce(lambda paths, token: paths.after(token), tokens, stepped.start()).final_cost()


def letters(text):
    return [LETTERS.index(letter) for letter in text.replace(" ", "|")]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("options", [{}, {"static_ngrams": 10}, {"engine": "openfst"}], ids=str)
def test_stepping_by_token_gives_the_sentences_cost(seed, options):
    lm = random_lm(seed)
    graph = compile_graph(tokens=LETTERS, lm=lm, closed_vocabulary=True, **options)
    stepped = search_graph(graph.data)
    for sentence in map(" ".join, itertools.product(WORDS, repeat=3)):
        cost = cost_by_token(stepped, letters(sentence))
        assert cost == pytest.approx(graph.sentence_cost(sentence), abs=1e-3)
        assert cost == pytest.approx(lm.cost(sentence), abs=1e-2)
    assert cost_by_token(stepped, letters("ca")) == math.inf
    assert not stepped.start().after(LETTERS.index("z"))


@pytest.mark.parametrize("seed", range(4))
def test_stepping_by_phone_finds_the_best_of_all_readings(seed):
    units = rm.problem(seed, "chain")[0]
    table = {"w0": {(0,): 0.0}, "w1": {(0, 1): 0.0}, "w2": {(1,): 0.0}, "w3": {(0, 1): 0.0}}
    graph = rm.build_graph(units, table, rm.lm(seed, table, order=3))
    readings = [f"{first} {last}" for first, last in itertools.product(["w0 w2", "w1", "w3"], repeat=2)]
    cost = cost_by_token(search_graph(graph.data), [0, 1, 0, 1])
    assert cost == pytest.approx(min(map(graph.sentence_cost, readings)), abs=1e-3)


class Repeats(WordScorer):
    """Charges for a word that follows itself, and for ending on an odd label. It bars one word."""

    def __init__(self, barred):
        self.barred = barred

    def start(self):
        return 0

    def cross(self, context, label):
        return None if label == self.barred else (label, 1.5 * (label == context))

    def final_cost(self, context):
        return 0.25 * (context % 2)


@pytest.fixture
def add_scorer(monkeypatch):
    def add(scorer):
        monkeypatch.setitem(SCORERS, f"toy {len(SCORERS)}", lambda graph: scorer)

    return add


def toy_cost(graph, words):
    labels = [graph.words.index(word) for word in words]
    if "dab" in words:
        return math.inf
    return 1.5 * sum(one == other for one, other in itertools.pairwise(labels)) + 0.25 * (labels[-1] % 2)


@pytest.mark.usefixtures("no_longer_words")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("options", [{}, {"static_ngrams": 10}, {"backoff": "epsilon"}], ids=str)
@pytest.mark.parametrize("copies", [1, 2])
def test_a_scorer_is_one_row_and_works_beside_hotwords_slots_and_a_whole_lm(add_scorer, seed, options, copies):
    lm = random_lm(seed, [*WORDS, "$pet"])
    graph = compile_graph(tokens=LETTERS, lm=lm, closed_vocabulary=True, slots=["pet"], **options)
    lists = {"hotwords": ["bad :1", "a cab :0.5"], "slots": {"pet": ["dd", "cc"]}, "beam": math.inf}
    logits = np.random.default_rng(seed).normal(0, 1, (11, len(LETTERS))).astype(np.float32)
    logits[:, 6:] -= 100
    others = Decoder(graph, nbest=20_000, lattice_beam=14, **lists).decode_scores(logits).nbest

    for _ in range(copies):
        add_scorer(Repeats(barred=graph.words.index("dab")))
    decoder = Decoder(graph, **lists)

    def total(one):
        words = ["$pet" if word in ("dd", "cc") else word for word in one.text.split()]
        return one.cost + copies * toy_cost(graph, words) if words else one.cost

    assert decoder.decode_scores(logits).cost == pytest.approx(min(map(total, others)), abs=3e-3)
    assert decoder.decode_scores(spelled("dab")).text != "dab"


def test_all_of_them_add_up_when_stepped_by_token(add_scorer):
    lm = random_lm(0, [*WORDS, "$pet"])
    graph = compile_graph(tokens=LETTERS, lm=lm, closed_vocabulary=True, slots=["pet"], static_ngrams=10)
    add_scorer(Repeats(barred=graph.words.index("dab")))
    biasing = Decoder(graph, hotwords=["bad :2"], slots={"pet": ["dd", "cc"]}).recognizer.biasing
    stepped = search_graph(graph.data)
    earlier = stepped.start()
    stepped.use(biasing.automaton, biasing.filling)

    words = ["$pet", "$pet", "bad"]
    expected = lm.cost(" ".join(words)) + 2 * math.log(2) + toy_cost(graph, words) - 2 * len("bad")
    assert cost_by_token(stepped, letters("dd cc bad")) == pytest.approx(expected, abs=1e-2)
    assert cost_by_token(stepped, letters("dd dab")) == math.inf
    with pytest.raises(ValueError, match="slots"):
        earlier.after(2)


class Counter(Repeats):
    """It costs nothing, and no two of a path's words have one context."""

    def cross(self, context, label):
        return context + 1, 0

    def final_cost(self, context):
        return 0


def test_contexts_are_collected_without_harm_in_a_long_utterance(add_scorer):
    graph = compile_graph(tokens=LETTERS, lm=random_lm(0), closed_vocabulary=True, static_ngrams=10)
    scores = spelled(" ".join(random.Random(0).choices(WORDS, k=4000)))
    expected = Decoder(graph).decode_scores(scores)
    add_scorer(Counter(None))
    found = Decoder(graph).decode_scores(scores)
    assert found.words == expected.words
    assert found.cost == pytest.approx(expected.cost)


def test_a_search_that_would_pass_over_a_scorer_refuses(add_scorer):
    graph = rm.build_graph(*rm.problem(0, order=2))
    scores = rm.scores(0, graph.data.units, 20)
    plain = Decoder(graph, beam=math.inf).decode_scores(scores)
    add_scorer(Repeats(barred=graph.words.index(plain.words[0].word)))
    static, by_phones = (Decoder(graph, search=name, beam=math.inf) for name in ("static", "ci-network"))
    assert by_phones.decode_scores(scores).cost == pytest.approx(static.decode_scores(scores).cost, abs=1e-3)
    assert static.decode_scores(scores).cost > plain.cost
    with pytest.raises(Error, match="cannot apply the word scorer 'toy"):
        Decoder(graph, search="tree")


def test_a_scorers_own_error_reaches_the_caller(add_scorer):
    class Broken(Repeats):
        def cross(self, context, label):
            raise Error("the toy is broken")

    add_scorer(Broken(None))
    with pytest.raises(Error, match="the toy is broken"):
        Decoder(compile_graph(tokens=LETTERS, grammar=["a"])).decode_scores(spelled("a"))
