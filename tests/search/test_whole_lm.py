"""The static search over a graph of a pruned LM, with the whole LM's costs."""

import math
import random

import numpy as np
import pytest

from lvwfst import Decoder, Graph
from lvwfst.compiler.recipe import Recipe
from lvwfst.lm.loading import load_lm
from tests import oracles
from tests import random_models as models
from tests.formats.arpa_samples import LN10, random_ngrams, random_sentences
from tests.formats.kenlm_samples import write_probing
from tests.search.test_hotwords import phones_in_phrases
from tests.search.test_static import random_weights
from tests.search.test_stream import assert_settles, streamed

EXACT = {"beam": math.inf}


def sizes_for(lm):
    """From the unigrams alone to all of it."""
    return [0, (len(lm.vocabulary) + lm.num_ngrams) // 2, lm.num_ngrams]


def graph_of(units, table, lm, size=None, unknown="closed", **recipe):
    recipe = Recipe(static_ngrams=sizes_for(lm)[1] if size is None else size, **recipe)
    return models.build_graph(units, table, lm, recipe, unknown)


def sentence_cost(listed, words):
    framed = ("<s>", *words, "</s>")
    return sum(models.ngram_cost(listed, framed[:end]) for end in range(2, len(framed) + 1))


@pytest.mark.parametrize("kind", models.KINDS)
def test_cost_words_and_times_are_those_of_a_plain_viterbi_with_exact_backoff(kind):
    bypass_wins = 0
    for seed in range(10):  # Orders 1 to 5, twice
        units, table, lm = models.problem(seed, kind)
        language = oracles.Ngrams(models.ngrams(seed, list(table)))
        weights, scores = random_weights(seed), models.scores(seed, units, 14)
        weights["word_penalty"] -= 3
        cost = oracles.viterbi(units, table, language, scores, *weights.values())
        recipes = [{"size": size} for size in sizes_for(lm)] + [{"engine": "openfst"}]
        for recipe in [*recipes, {"engine": "openfst", "skip": ["factor"]}]:
            result = Decoder(graph_of(units, table, lm, **recipe), **EXACT, **weights).decode_scores(scores)
            assert result.cost == pytest.approx(cost, abs=2e-3), (seed, recipe)
            timed = oracles.viterbi(units, table, language, scores, *weights.values(), result.words)
            assert timed == pytest.approx(cost, abs=2e-3), (seed, recipe)
        bypassing = models.build_graph(units, table, lm, Recipe(backoff="epsilon"))
        bypass_wins += Decoder(bypassing, **EXACT, **weights).decode_scores(scores).cost < cost - 0.01
    assert bypass_wins


@pytest.mark.parametrize("order", range(2, 6))
@pytest.mark.parametrize("kind", ["chain", "characters"])
def test_the_same_with_a_kenlm_probing_file(kind, order, tmp_path):
    units, table, _ = models.problem(order, kind)
    rng = random.Random(order)
    logs = random_ngrams(rng, order, [list(table), *random_sentences(rng, list(table), 25)])
    # A zero back-off lets the search forget a history that no n-gram extends.
    logs = {words: (probability, rng.choice([0, backoff])) for words, (probability, backoff) in logs.items()}
    language = oracles.Ngrams({words: (-LN10 * one, -LN10 * other) for words, (one, other) in logs.items()})
    models.build_graph(units, table, load_lm(write_probing(tmp_path / "lm.bin", logs))).save(tmp_path / "graph")
    (tmp_path / "lm.bin").unlink()
    scores = models.scores(order, units, 16)
    result = Decoder(tmp_path / "graph", word_penalty=-5, **EXACT).decode_scores(scores)
    assert result.cost == pytest.approx(oracles.viterbi(units, table, language, scores, penalty=-5), abs=2e-3)
    assert len(result.words) > 1


@pytest.mark.parametrize("oddity", ["no marks", "no end", "infinite costs"])
def test_odd_models(oddity):
    for seed in range(1, 9):
        units, table, _ = models.problem(seed, "characters")
        listed, rng = models.ngrams(seed, list(table), order=2 + seed % 3), random.Random(seed)
        if oddity == "infinite costs":
            listed = {words: tuple(math.inf if rng.random() < 0.2 else w for w in two) for words, two in listed.items()}
            language = oracles.Ngrams(listed)
        else:
            gone = {"</s>", "<s>"} if oddity == "no marks" else {"</s>"}
            listed = {words: weights for words, weights in listed.items() if not gone & set(words)}
            language = oracles.Ngrams(listed)
            steps = language.steps
            language.steps = lambda history, word, steps=steps: [((), 0)] if word == "</s>" else steps(history, word)
        lm, scores = models.model_of(listed), models.scores(seed, units, 12)
        expected = oracles.viterbi(units, table, language, scores, penalty=-3)
        for size in sizes_for(lm):
            result = Decoder(graph_of(units, table, lm, size), word_penalty=-3, **EXACT).decode_scores(scores)
            assert (result.cost if result.reached_final else math.inf) == pytest.approx(expected, abs=2e-3), seed


@pytest.mark.parametrize("kind", models.KINDS)
def test_every_sentence_of_a_pruned_search_has_its_exact_lm_cost(kind):
    checked = 0
    for seed in range(1, 5):
        units, table, lm = models.problem(seed, kind, size=12)
        table = {word: dict.fromkeys(variants, 0.0) for word, variants in table.items()}
        listed, graph = models.ngrams(seed, list(table)), graph_of(units, table, lm)
        decoder = Decoder(graph, beam=9, max_active=60, nbest=30, lattice_beam=6, word_penalty=-2)
        result = decoder.decode_scores(models.scores(seed, units, 40, spread=2))
        if result.reached_final:
            assert result.nbest[0].cost == pytest.approx(result.cost, abs=2e-3)
            expected = [sentence_cost(listed, one.text.split()) for one in result.nbest]
            assert [one.lm for one in result.nbest] == pytest.approx(expected, abs=2e-3), seed
            checked += len(expected)
    assert checked > 20


@pytest.mark.parametrize("unknown", ["closed", "spelled"])
@pytest.mark.parametrize("engine", ["direct", "openfst"])
@pytest.mark.parametrize("kind", ["characters", "pieces"])
def test_n_best_lists_and_unknown_words_are_the_tree_searchs(kind, engine, unknown):
    unknown_words = 0
    for seed in range(1, 5):
        units, table, lm = models.problem(seed, kind)
        if unknown == "spelled":
            table = models.with_every_cut(units, table)
        options = EXACT | {"nbest": 10, "lattice_beam": 8, "word_penalty": -1, "unknown_penalty": -2}
        scores, graph = models.scores(seed, units, 10), graph_of(units, table, lm, unknown=unknown, engine=engine)
        tree = Decoder(models.build_graph(units, table, lm, unknown=unknown), search="tree", **options)
        expected = [one.cost for one in tree.decode_scores(scores).nbest]
        for search in ("static", "tree"):
            result = Decoder(graph, search=search, **options).decode_scores(scores)
            assert [one.cost for one in result.nbest] == pytest.approx(expected, abs=2e-3), (seed, search)
        unknown_words += sum(word.word not in table for one in result.nbest for word in one.words)
    assert bool(unknown_words) == (unknown == "spelled")


@pytest.mark.parametrize("kind", ["chain", "plain", "characters", "pieces"])
@pytest.mark.usefixtures("no_longer_words")
def test_hotwords_add_their_bonus_to_the_exact_cost(kind):
    for seed in range(1, 9):
        rng, (units, table, _) = random.Random(seed), models.problem(seed, kind)
        table = {word: {phones: 0.0} for phones, word in {next(iter(one)): word for word, one in table.items()}.items()}
        graph, scores = graph_of(units, table, models.lm(seed, table)), models.scores(seed, units, 9, spread=2)
        firsts = rng.sample(sorted(table), 2)
        phrases = [[firsts[0]], [firsts[1], rng.choice(sorted(table))]]
        plain = Decoder(graph, search="tree", nbest=5000, lattice_beam=12, **EXACT).decode_scores(scores)
        expected = min(one.cost - 1.2 * phones_in_phrases(one.text.split(), phrases, table) for one in plain.nbest)
        boosted = Decoder(graph, hotwords=list(map(" ".join, phrases)), hotword_weight=1.2, **EXACT)
        assert boosted.decode_scores(scores).cost == pytest.approx(expected, abs=3e-3), seed


@pytest.mark.parametrize("kind", ["chain", "characters"])
def test_a_long_stream_stays_exact_while_its_contexts_are_collected(kind):
    units, table, _ = models.problem(3, kind, size=60)
    table = {word: dict.fromkeys(variants, 0.0) for word, variants in table.items()}
    rng = random.Random(0)
    logs = random_ngrams(rng, 4, [list(table), *random_sentences(rng, list(table), 3000)])
    listed = {words: (-LN10 * probability, -LN10 * backoff) for words, (probability, backoff) in logs.items()}
    graph = graph_of(units, table, models.model_of(listed), 500)
    decoder = Decoder(graph, beam=14, history_beam=14, nbest=1, lattice_beam=0.5, word_penalty=-2)
    short, scores = models.scores(1, units, 30), models.scores(0, units, 1500, spread=2)
    before, whole = decoder.decode_scores(short), decoder.decode_scores(scores, id="stream")
    assert whole.nbest[0].lm == pytest.approx(sentence_cost(listed, whole.text.split()), rel=1e-4)
    partials, result = streamed(decoder.stream(), scores, 70)
    assert result == whole and len(whole.words) > 100 and decoder.decode_scores(short) == before
    assert_settles(partials, result)


def test_the_history_beam_saves_work_and_widens_where_the_graph_holds_less():
    units, table, _ = models.problem(3, "chain", size=25)
    lm, scores = models.lm(3, table, order=3), models.scores(0, units, 80, spread=1)
    graph = graph_of(units, table, lm, 0)
    exact, narrow = (Decoder(graph, history_beam=beam, **EXACT).decode_scores(scores) for beam in (math.inf, 0.5))
    assert narrow.stats["active_hmms"] < exact.stats["active_hmms"] / 2 and narrow.cost > exact.cost - 1e-3
    whole = graph_of(units, table, lm, lm.num_ngrams)
    assert Decoder(graph, beam=9).options["history_beam"] > Decoder(whole, beam=9).options["history_beam"]


@pytest.mark.parametrize("kind", ["chain", "characters"])
def test_sentence_cost_is_the_whole_lms(kind, tmp_path):
    for seed in range(1, 5):
        units, table, lm = models.problem(seed, kind)
        table = {word: dict.fromkeys(variants, 0.25) for word, variants in table.items()}
        graph_of(units, table, lm).save(tmp_path / "graph")
        graph, listed = Graph.load(tmp_path / "graph"), models.ngrams(seed, list(table))
        graph.verify()
        for words in random_sentences(random.Random(seed), list(table), 20):
            expected = sentence_cost(listed, words) + 0.25 * len(words)
            assert graph.sentence_cost(words) == pytest.approx(expected, abs=1e-3)
        assert {arc.word for state in range(graph.num_states) for arc in graph.arcs(state)} == {None, *table}
        assert np.array_equal(graph.words, models.build_graph(units, table, lm).words)
