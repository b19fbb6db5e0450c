"""The label search on transducers: against brute force, and where a plain beam search goes wrong."""

import math
import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from lvwfst import Decoder, Error, LanguageModel, compile_graph, load_model
from tests import scripted_transducer as scripted
from tests import transducer_oracle as oracle
from tests.acoustic import tiny_transducers
from tests.transducer_oracle import RandomTransducer

EXACT = {"beam": math.inf, "acoustic_scale": 0.15, "word_penalty": -1.5}
# Each with as many frames as brute force can take
KINDS = {
    "RNN-T": ({}, 3),
    "RNN-T of one token a frame": ({"max_symbols": 1}, 6),
    "stateless": ({"max_symbols": 1, "context": 1}, 6),
    "TDT": ({"durations": (0, 1, 2)}, 2),
    "TDT that leaps": ({"durations": (1, 4)}, 5),
}
WORDS = ["a", "b", "ab", "bb", "abb"]


@pytest.fixture(scope="module")
def model_for(tmp_path_factory):
    folder = tiny_transducers.tdt(tmp_path_factory.mktemp("random"), pieces=oracle.TOKENS[:-1])

    def with_joiner(joiner):
        model = load_model(folder)
        model.head = replace(model.head, num_columns=oracle.WIDTH, load_joiner=lambda _: joiner)
        model.num_columns = oracle.WIDTH
        return model

    return with_joiner


@cache
def problem(kind, seed, language):
    shape, length = KINDS[kind]
    transducer = RandomTransducer(seed, **shape)
    frames = transducer.frames(length)
    return transducer, frames, transducer.acoustic_costs(frames, language)


def word_lm():
    rng = random.Random(0)
    return LanguageModel.train([" ".join(rng.choices(WORDS, k=rng.randint(1, 3))) for _ in range(20)], order=3)


def sentence_costs(acoustic, cost_of):
    """By its words, the least cost of each sentence that has one, best first."""
    least = {}
    for tokens, nats in acoustic.items():
        words = oracle.words_of(tokens)
        cost = EXACT["acoustic_scale"] * nats + EXACT["word_penalty"] * len(words) + cost_of(words)
        least[tuple(words)] = min(cost, least.get(tuple(words), math.inf))
    return sorted((cost, list(words)) for words, cost in least.items() if cost < math.inf)


def assert_is_best(result, ranked):
    assert result.cost == pytest.approx(ranked[0][0], abs=0.01)
    assert [word.word for word in result.words] in [words for cost, words in ranked if cost < ranked[0][0] + 0.01]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("recipe", [{}, {"static_ngrams": 8}], ids=["compiled LM", "whole LM"])
def test_with_an_lm_the_best_sentences_are_those_of_brute_force(model_for, kind, recipe):
    lm = word_lm()
    lm_cost = cache(lambda words: lm.cost(" ".join(words)) if set(words) <= set(WORDS) else math.inf)
    graph = compile_graph(model_for(None), lm=lm, closed_vocabulary=True, **recipe)
    changed = 0
    for seed in range(4):
        transducer, frames, acoustic = problem(kind, seed, oracle.CLOSED)
        ranked = sentence_costs(acoustic, lambda words: lm_cost(tuple(words)))
        model = model_for(transducer.joiner)
        assert_is_best(Decoder(graph, model=model, **EXACT).decode_scores(frames), ranked)
        nbest = Decoder(graph, model=model, nbest=3, lattice_beam=8, **EXACT).decode_scores(frames).nbest
        within = [cost for cost, _ in ranked[:3] if cost < ranked[0][0] + 8]
        assert [one.cost for one in nbest] == pytest.approx(within, abs=0.01)
        changed += ranked[0][1] != oracle.words_of(min(acoustic, key=acoustic.get))
    assert changed, "the greedy path wins every time, so this tests no search"


@pytest.mark.parametrize("kind", KINDS)
def test_with_a_grammar_the_result_is_that_of_brute_force(model_for, kind):
    sentences = ["a b", "ab", "bb a", "b b b"]
    graph = compile_graph(model_for(None), grammar=sentences, reject=False)
    for seed in range(4):
        transducer, frames, acoustic = problem(kind, seed, oracle.GRAMMAR)
        ranked = sentence_costs(acoustic, lambda words: math.log(4) if " ".join(words) in sentences else math.inf)
        assert_is_best(Decoder(graph, model=model_for(transducer.joiner), **EXACT).decode_scores(frames), ranked)


@pytest.mark.parametrize("kind", KINDS)
def test_with_an_lm_over_tokens_the_cost_is_that_of_brute_force(model_for, kind):
    rng = random.Random(0)
    lm = LanguageModel.train([" ".join(rng.choices(oracle.TOKENS[:-1], k=4)) for _ in range(20)], order=3, case="keep")
    graph = compile_graph(model_for(None), lm=lm, lm_unit="token")
    transducer, frames, acoustic = problem(kind, 0, oracle.OPEN)
    least = min(
        EXACT["acoustic_scale"] * nats + lm.cost(" ".join(oracle.TOKENS[token] for token in tokens))
        for tokens, nats in acoustic.items()
    )
    decoder = Decoder(graph, model=model_for(transducer.joiner), nbest=1, **EXACT | {"word_penalty": 0})
    result = decoder.decode_scores(frames)
    assert result.cost == pytest.approx(least, abs=0.01)
    assert result.nbest[0].cost == pytest.approx(least, abs=0.01)
    assert result.nbest[0].lm > 0


@pytest.mark.parametrize("kind", KINDS)
def test_with_a_hotword_the_result_is_that_of_brute_force(model_for, kind):
    """The model is so unsure that it allows the edge of a word everywhere."""
    shape, length = KINDS[kind]
    transducer = RandomTransducer(1, **shape, sharpness=0.2)
    frames = transducer.frames(length)
    # Its weight is for each of its two tokens.
    ranked = sentence_costs(transducer.acoustic_costs(frames, oracle.OPEN), lambda words: -2 * 1.75 * words.count("ab"))
    decoder = Decoder(compile_graph(model_for(transducer.joiner)), model=model_for(transducer.joiner), **EXACT)
    result = decoder.decode_scores(frames, hotwords={"ab": 1.75})
    assert_is_best(result, ranked)
    assert "ab" in ranked[0][1]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("options", [{}, {"max_active": 1}, {"nbest": 3}], ids=str)
def test_with_no_lm_the_text_is_the_greedy_one(model_for, kind, options):
    for seed in range(3):
        transducer = RandomTransducer(seed, **KINDS[kind][0], sharpness=0.5)
        model = model_for(transducer.joiner)
        frames = transducer.frames(60)
        ((steps, _),) = transducer.paths(frames, only_greedy=True)
        greedy = oracle.text_of(token for token, *_ in steps if token != oracle.BLANK)
        result = Decoder(compile_graph(model), model=model, **options).decode_scores(frames)
        assert result.text.split() == greedy.split()


def test_the_predictor_runs_in_batches_and_once_for_a_prefix(model_for):
    transducer = RandomTransducer(0, max_symbols=1, sharpness=0.3)
    batches = []

    def predict(states, tokens):
        batches.append([(state.tobytes(), token) for state, token in zip(states, tokens.tolist(), strict=True)])
        return transducer.joiner.predict(states, tokens)

    model = model_for(replace(transducer.joiner, predict=predict))
    Decoder(compile_graph(model, lm=word_lm()), model=model, **EXACT).decode_scores(transducer.frames(4))
    prefixes = [prefix for batch in batches for prefix in batch]
    assert len(batches) == 3
    assert len(prefixes) == len(set(prefixes)) > 30


@pytest.mark.parametrize("problem_with", [np.nan, np.inf])
def test_unusable_logits_are_an_error_that_names_their_frame(model_for, problem_with):
    transducer = RandomTransducer(0)
    frames = transducer.frames(5)

    def join(frame, states):
        return transducer.joiner.join(frame, states) + np.float32(problem_with if frame[0] == frames[3, 0] else 0)

    model = model_for(replace(transducer.joiner, join=join))
    with pytest.raises(Error, match="frame 3 holds NaN"):
        Decoder(compile_graph(model), model=model).decode_scores(frames)


def test_a_search_without_pruning_of_a_long_utterance_is_refused(model_for):
    transducer = RandomTransducer(0)
    model = model_for(transducer.joiner)
    decoder = Decoder(compile_graph(model, lm=word_lm()), model=model, beam=math.inf)
    with pytest.raises(Error, match="Narrow `beam`"):
        decoder.decode_scores(transducer.frames(50))


@pytest.mark.parametrize("search", ["static", "tree"])
def test_a_search_by_frames_is_refused(model_for, search):
    with pytest.raises(Error, match=f"{search}.* needs scores by frame"):
        Decoder(compile_graph(model_for(None), lm=word_lm()), search=search)


def _carried_away(frame, last_tokens):
    """As a real model: once it has dropped the first word it drops all, and once it has written "No" it goes on so."""
    logits = np.tile(frame, (len(last_tokens), 1))
    is_first = frame.argmax() == scripted.TOKENS.index("▁Q")
    logits[last_tokens == scripted.BLANK, scripted.BLANK] = scripted.LEAD + (-3 if is_first else 1)
    logits[:, scripted.TOKENS.index("▁N")] = scripted.LEAD - 6
    logits[last_tokens == scripted.TOKENS.index("▁N"), scripted.TOKENS.index("o")] = scripted.LEAD + 1
    logits[last_tokens == scripted.TOKENS.index("o"), scripted.TOKENS.index("▁N")] = scripted.LEAD + 1
    return logits


@pytest.mark.parametrize("preset", ["default", "accurate"])
def test_an_lm_that_does_not_fit_neither_deletes_nor_replaces_the_speech(tmp_path, preset):
    model = scripted.scripted_model(tmp_path, _carried_away)
    graph = compile_graph(model, lm=LanguageModel.train(["a latte please", "a large latte"] * 5))
    said = "Quartz sphinx judge my vice"
    assert Decoder(graph, model=model, preset=preset).decode_scores(scripted.frames_of(said)).text == said


@pytest.mark.parametrize("said", ["Q", "我", "__我们好", "_é_"])
def test_no_lm_empties_a_result(tmp_path, said):
    model = scripted.scripted_model(tmp_path)
    graph = compile_graph(model, lm=LanguageModel.train(["a latte please", "a large latte"] * 5))
    frames = scripted.frames_of(said)
    frames[:, scripted.BLANK] = np.maximum(frames[:, scripted.BLANK], scripted.LEAD - 0.1)
    assert Decoder(graph, model=model).decode_scores(frames).text


def test_a_hotword_is_not_repeated_through_a_pause(tmp_path):
    model = scripted.scripted_model(tmp_path, _carried_away)
    frames = scripted.frames_of("Quiet" + "_" * 60)
    decoder = Decoder(compile_graph(model), model=model, preset="accurate")
    assert decoder.decode_scores(frames, hotwords=["no"]).text == "Quiet"


def test_a_word_that_has_a_hotword_inside_earns_nothing(tmp_path):
    model = scripted.scripted_model(tmp_path)
    decoder = Decoder(compile_graph(model, lm=LanguageModel.train(["I think that"] * 3)), model=model)
    frames = scripted.frames_of("I think that")
    assert decoder.decode_scores(frames, hotwords=["th"]).cost == pytest.approx(decoder.decode_scores(frames).cost)


def test_punctuation_is_no_way_to_part_words(tmp_path):
    model = scripted.scripted_model(tmp_path)
    frames = scripted.with_rival(scripted.frames_of("ab_cd"), 2, "-", 0.1)
    frames = scripted.with_rival(frames, 3, "c", 0.1)
    frames = scripted.with_rival(frames, 3, "▁c", 1)
    frames[3, scripted.TOKENS.index("c")] = scripted.LEAD
    assert Decoder(compile_graph(model, grammar=["ab cd"]), model=model).decode_scores(frames).text == "ab cd"
