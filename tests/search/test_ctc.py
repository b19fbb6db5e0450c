"""CTC decoding: its topology, collapsed blanks, and the open vocabulary."""

import itertools
import math
import random

import numpy as np
import pytest

from lvwfst import Decoder, LanguageModel, compile_graph
from lvwfst.compiler.recipe import ENGINES, Recipe
from lvwfst.fst import size
from lvwfst.lm.grammar import load_grammar
from tests import oracles
from tests import random_models as models
from tests.model_files import LETTERS, scores_of, spelled, write, write_tokens, write_unigrams


def token_strings(units, table, sentence, frames):
    """Every way to write a sentence that fits in the frames, with the cost of its pronunciations."""
    for spellings in itertools.product(*(table[word] for word in sentence)):
        cost = sum(table[word][tokens] for word, tokens in zip(sentence, spellings, strict=True))
        spare = frames - sum(map(len, spellings)) if units.needs_separator else 0
        for gaps in itertools.product(range(max(spare + 3, 0) // 2), repeat=len(sentence) + 1):
            if (not units.needs_separator or all(gaps[1:-1])) and sum(2 * gap - 1 for gap in gaps if gap) <= spare:
                parts = zip(gaps, (*spellings, ()), strict=True)
                yield [token for gap, word in parts for token in (*units.filler_phones.tolist() * gap, *word)], cost


@pytest.mark.parametrize("kind", models.CTC_KINDS)
def test_the_cost_is_the_least_over_all_sentences_of_a_grammar(kind, tmp_path):
    for seed in range(8):
        rng, units = random.Random(seed), models.token_units(seed, kind)
        table, scores = models.lexicon(seed, units), models.scores(seed, units, 9)
        weights = {tuple(rng.choices(list(table), k=1 + at % 3)): rng.randint(1, 9) for at in range(8)}
        choices = " | ".join(f"/{weight}/ {' '.join(sentence)}" for sentence, weight in weights.items())
        grammar = load_grammar(write(tmp_path / "g.gram", f"#JSGF V1.0; grammar g; public <s> = {choices};"))
        costs = dict.fromkeys(weights, math.inf)
        for sentence, weight in weights.items():
            for tokens, cost in token_strings(units, table, sentence, len(scores)):
                cost += oracles.ctc_cost(tokens, scores, units.hmms.blank) - math.log(weight / sum(weights.values()))
                costs[sentence] = min(costs[sentence], cost)
        for engine in ENGINES:
            graph = models.build_graph(units, table, grammar, Recipe(engine=engine))
            result = Decoder(graph, beam=math.inf).decode_scores(scores)
            assert result.cost == pytest.approx(min(costs.values()), abs=2e-3), (seed, engine)
            assert result.cost == pytest.approx(costs[tuple(result.text.split())], abs=2e-3), (seed, engine)


def many_pieces(count):
    """Each piece is a word, so that every token can follow every other."""
    units = models.ctc_units("pieces", ["<blk>", *(f"▁{at}" for at in range(count))])
    table = {f"w{at}": {(at + 1,): 0.0} for at in range(count)}
    return units, models.build_graph(units, table, models.lm(0, table, order=2))


def test_the_exported_topology_is_exact_where_states_have_many_arcs():
    units, graph = many_pieces(200)
    decoder, fst = Decoder(graph, beam=math.inf, word_penalty=-6), graph.to_fst(word_penalty=-6)
    for token in (1, 63, 64, 65, 128, 129, 192, 193, 200):
        # Words pay, so a topology that let a token follow itself would be found out.
        scores = models.scores(token, units, 7, spread=0.5)
        scores[np.arange(7), [token, token, 1, token, 200, token, token]] += 10
        assert oracles.shortest_path(fst, scores) == pytest.approx(decoder.decode_scores(scores).cost, abs=2e-3)


def test_the_exported_topology_grows_in_step_with_the_pieces():
    small, large = (size(many_pieces(count)[1].to_fst())[1] for count in (1000, 5000))
    assert large < 5.5 * small
    assert large < 100 * 5000


@pytest.fixture(params=ENGINES)
def letters(request, tmp_path):
    inputs = {"tokens": write_tokens(tmp_path), "lm": write_unigrams(tmp_path, "to too tool cat cats a")}
    with models.in_process():
        yield lambda **options: compile_graph(**inputs, engine=request.param, **options)


def test_only_a_blank_parts_equal_tokens(letters):
    decoder = Decoder(letters(), beam=math.inf)
    assert [decoder.decode_scores(scores_of(frames)).text for frames in ("ttoooo", "to_o", "to_____o")] == [
        "to",
        "too",
        "too",
    ]


def test_collapsing_blanks_keeps_cost_and_times(letters):
    graph, scores = letters(frame_shift=0.04), scores_of("_____to____oo______|____cc_a____t_______|a______")
    full, short = (Decoder(graph, beam=math.inf, blank_beam=beam).decode_scores(scores) for beam in (math.inf, 10))
    assert [(w.word, w.start, w.end) for w in short.words] == [
        ("too", 0.2, 0.52),
        ("cat", 0.96, 1.32),
        ("a", 1.64, 1.68),
    ]
    assert (short.words, short.cost) == (full.words, pytest.approx(full.cost, abs=1e-3))
    assert (full.stats["frames_searched"], short.stats["frames_searched"]) == (48, 19)


def test_an_open_vocabulary_spells_and_marks_unknown_words(letters):
    result = Decoder(letters(), beam=math.inf, unknown_penalty=3).decode_scores(spelled("cat zoo q tools a"))
    assert result.text == "cat zoo q tools a"
    assert [word.get("unknown", False) for word in result.to_dict()["words"]] == [False, True, True, True, False]
    assert [(word.start, word.end) for word in result.words[1:3]] == [(0.16, 0.26), (0.32, 0.34)]


def test_a_closed_vocabulary_keeps_to_its_words(letters):
    decoder = Decoder(letters(closed_vocabulary=True), beam=math.inf, word_penalty=0)
    assert decoder.decode_scores(spelled("cat tools")).text == "cat tool"


@pytest.mark.parametrize("kind", models.CTC_KINDS)
def test_the_unknown_word_path_is_the_same_in_both_engines_and_in_openfst(kind):
    for seed in range(5):
        units, table, lm = models.problem(seed, kind)
        graphs = [
            models.build_graph(units, table, lm, Recipe(engine=engine, backoff="epsilon"), "spelled")
            for engine in ENGINES
        ]
        scores = models.scores(seed, units, 25, spread=8)
        direct, openfst = (Decoder(graph, beam=math.inf).decode_scores(scores) for graph in graphs)
        assert direct.words == openfst.words
        assert [direct.cost, openfst.cost] == pytest.approx(
            [oracles.shortest_path(graphs[0].to_fst(), scores)] * 2, abs=2e-3
        )


def test_a_long_doubtful_word_has_a_small_lattice_with_the_best_spellings():
    scores = spelled("a" * 40)
    scores[::2, 3] = -0.01 - 0.003 * np.arange(40) ** 2 / 40
    result = Decoder(compile_graph(tokens=LETTERS, lm="none"), nbest=3, lattices=True).decode_scores(scores)
    assert [one.text for one in result.nbest] == ["a" * 40, "b" + "a" * 39, "ab" + "a" * 38]
    assert len(result.lattice.links) < 20_000


@pytest.mark.parametrize("word_penalty", [2.5, -30])
@pytest.mark.parametrize("floor", [-30, -math.inf])
@pytest.mark.parametrize("options", [{}, {"static_ngrams": 0}, {"engine": "openfst"}], ids=str)
def test_the_look_ahead_loses_no_path_near_the_best(options, floor, word_penalty):
    """Tokens last several frames, the last of them too, and half have a close rival. Most words must back off."""
    words, rng = list("abcdef"), random.Random(0)
    lm = LanguageModel.train([" ".join(rng.choices(words, k=3)) for _ in range(4)] + [" ".join(words), "ay"])
    tokens = ["<blk>", *(f"▁{word}" for word in words)]
    # In OpenFst's graph, homophones part on epsilon arcs, which the last word takes after the last frame.
    lexicon = {word: [f"▁{word[0]}"] for word in [*words, "ay"]}
    with models.in_process():
        graph = compile_graph(tokens=tokens, lexicon=lexicon, lm=lm, closed_vocabulary=True, **options)
    pruned, exact = (Decoder(graph, word_penalty=word_penalty, beam=beam) for beam in (18, math.inf))
    for _ in range(30):
        rows = []
        for _ in range(3):
            blank, row = np.full((2, len(tokens)), floor, np.float32)
            blank[0], frames = 0, rng.randint(1, 3)
            for column in rng.sample(range(1, 1 + len(words)), rng.randint(1, 2) if frames == 1 else 1):
                row[column] = -2 * rng.random()
            rows += [blank, *[row] * frames]
        found, best = (decoder.decode_scores(np.array(rows)) for decoder in (pruned, exact))
        assert found.reached_final and found.cost == pytest.approx(best.cost, abs=1e-2)
