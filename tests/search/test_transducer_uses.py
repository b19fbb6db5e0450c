"""What a CTC graph offers beside its best words, with a transducer: rejection, tuning, lattices, streams and jobs."""

import json
import pickle

import numpy as np
import pytest
import soundfile

import lvwfst
from tests.acoustic import tiny_transducers
from tests.alignment.test_folded import CTC_TOKENS, ctc_scores
from tests.cli.workplace import run
from tests.scripted_transducer import SHIFT, frames_of, scripted_model, with_rival
from tests.search.test_cluster import local_cluster

COMMANDS = ["lights on", "lights off", "set twelve"]
SENTENCES = ["the cat sat", "the cat ran", "a hat fell", "twelve cats sat"]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return scripted_model(tmp_path_factory.mktemp("tdt"))


@pytest.fixture(scope="module")
def commands(model):
    return lvwfst.compile_graph(model, grammar=COMMANDS)


@pytest.fixture(scope="module")
def with_lm(model):
    return lvwfst.compile_graph(model, lm=lvwfst.LanguageModel.train(SENTENCES, order=2))


def grammar_of(model, folder, rule):
    (folder / "own.gram").write_text(f"#JSGF V1.0;\ngrammar own;\npublic <all> = {rule};\n")
    return lvwfst.Decoder(lvwfst.compile_graph(model, grammar=folder / "own.gram"), model=model)


def spoken(result):
    return " ".join(word.word for word in result.words)


@pytest.mark.parametrize("scale", [0.5, 6])
def test_rejection_does_not_depend_on_the_acoustic_scale(model, commands, scale):
    decoder = lvwfst.Decoder(commands, model=model, acoustic_scale=scale, beam=40 * scale)
    near = with_rival(frames_of("__Lights an.__"), 8, "▁o", regret=10)
    assert spoken(decoder.decode_scores(near)) == "lights on"
    assert decoder.decode_scores(frames_of("__Set 12.__")).text == "Set 12."
    assert spoken(decoder.decode_scores(frames_of("__Nights in.__"))) == "<unk>"


def test_rejected_speech_has_its_own_times(model, commands):
    (word,) = lvwfst.Decoder(commands, model=model).decode_scores(frames_of("_____Lights on the table._____")).words
    assert (word.word, word.start, word.end) == ("<unk>", pytest.approx(5 * SHIFT), pytest.approx(21 * SHIFT))


def test_no_command_is_heard_in_a_pause(model, commands):
    assert spoken(lvwfst.Decoder(commands, model=model).decode_scores(frames_of("_" * 30))) in ("", "<unk>")


def test_a_loop_is_rejected_by_stretches_in_a_file_and_in_a_stream(model, tmp_path):
    decoder = grammar_of(model, tmp_path, "(lights on | lights off)+")
    frames = frames_of(("_" * 25).join(["Lights on.", "Nights in.", "Lights off.", ""]))
    frames = with_rival(frames, 34, "▁l", regret=19)
    assert spoken(decoder.decode_scores(frames)) == "lights on <unk> lights off"
    stream = decoder.stream()
    partials = [stream.accept_scores(frame[None]) for frame in frames]
    assert [word.word for word in partials[-1].words] == ["lights", "on", "<unk>", "lights", "off"]
    assert spoken(stream.finish()) == "lights on <unk> lights off"


def test_the_wildcard_takes_any_words(model, tmp_path):
    decoder = grammar_of(model, tmp_path, "play <GARBAGE> now")
    result = decoder.decode_scores(frames_of("Play Hey Jude, 12 times now."))
    assert spoken(result) == "play <unk> now"
    assert (result.words[1].start, result.words[1].end) == pytest.approx((4 * SHIFT, 19 * SHIFT))


def test_a_cased_ctc_model_is_rejected_too():
    decoder = lvwfst.Decoder(lvwfst.compile_graph(tokens=CTC_TOKENS, grammar=COMMANDS))
    assert decoder.decode_scores(ctc_scores("Lights on.")).text == "Lights on."
    assert decoder.decode_scores(ctc_scores("What a day.")).text == "<unk>"


@pytest.fixture(scope="module")
def speech():
    return {"near": with_rival(frames_of("The hat sat."), 3, "▁c", regret=0.5), "digits": frames_of("12 cats, sat.")}


@pytest.mark.parametrize("references", [["THE CAT SAT", "TWELVE CATS SAT"], ["The cat sat!", "12 cats sat."]])
def test_tune_counts_only_spoken_words(model, with_lm, speech, references):
    text = dict(zip(speech, references, strict=True))
    weights = {"acoustic_scale": [100, 1], "word_penalty": 0, "unknown_penalty": 0}
    found = lvwfst.tune(with_lm, speech, text=text, model=model, **weights)
    assert [errors.errors for _, errors in found.trials] == [1, 0]
    assert found.best["acoustic_scale"] == 1
    assert found.greedy.errors == 1


def test_compare_tells_search_errors_from_the_models(model, with_lm):
    speech = {"pruned": frames_of("The cat fell."), "misheard": frames_of("The cat sat.")}
    text = {"pruned": "The cat fell!", "misheard": "THE CAT RAN"}
    weights = {"acoustic_scale": 1, "word_penalty": 0}
    searches = {"narrow": {"search": "label", "max_active": 1, "beam": 0.01}, "wide": {"beam": 20}}
    found = lvwfst.compare(with_lm, speech, text=text, model=model, search=searches, memory=False, **weights)
    narrow, wide = (row["verdicts"] for row in found.rows)
    assert (wide["right"], wide["model error"]) == (1, 1)
    assert narrow["search error"] >= 1
    assert "narrow" in repr(found)


def test_confidence_falls_with_a_rival_and_not_with_its_case(model):
    decoder = lvwfst.Decoder(lvwfst.compile_graph(model, lm="none"), model=model, confidence=True)
    frames = with_rival(with_rival(frames_of("The hat sat 12."), 3, "▁c", regret=0.1), 6, "▁S", regret=0.1)
    the, hat, sat, twelve = (word.confidence for word in decoder.decode_scores(frames).words)
    assert hat < 0.7
    assert min(the, sat, twelve) > 0.8


def test_rescoring_finds_a_word_that_the_first_lm_did_not_choose(model, with_lm, speech):
    result = lvwfst.Decoder(with_lm, model=model, lattices=True, nbest=2).decode_scores(speech["near"])
    assert [one.text for one in result.nbest] == ["The cat sat.", "The hat sat."]
    other = lvwfst.LanguageModel.train(["the hat sat"] * 5 + ["a cat ran"])
    assert next(lvwfst.rescore(result, other)).text == "The hat sat."


def test_a_stream_finds_the_end_of_speech(model, with_lm):
    stream = lvwfst.Decoder(with_lm, model=model).stream()
    partials = [stream.accept_scores(frame[None]) for frame in frames_of("The cat sat." + "_" * 30)]
    assert sum(partial.endpoint for partial in partials) == 1
    assert partials[-1].text == "The cat sat."


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A folder with a model of random weights, its graph, and audio."""
    folder = tmp_path_factory.mktemp("stored")
    (folder / "model").mkdir()
    tiny_transducers.tdt(folder / "model", pieces=tiny_transducers.CASED_PIECES)
    lvwfst.compile_graph(folder / "model", lm="none").save(folder / "graph")
    (folder / "audio").mkdir()
    for seed in range(4):
        soundfile.write(folder / "audio" / f"{seed}.wav", np.random.default_rng(seed).normal(0, 0.1, 32000), 16000)
    return folder


def test_threads_and_a_pickled_decoder_give_the_same_results(stored):
    decoder = lvwfst.Decoder(stored / "graph")
    alone = [result.text for result in decoder.decode_many(stored / "audio", jobs=1)]
    assert all(alone)
    assert [result.text for result in decoder.decode_many(stored / "audio", jobs=3)] == alone
    copy = pickle.loads(pickle.dumps(decoder))
    assert [result.text for result in copy.decode_many(stored / "audio", jobs=1)] == alone


def test_the_commands_align_and_tune_from_audio(stored):
    inputs = [stored / "graph", stored / "audio"]
    run(["decode", *inputs, "-o", stored / "text"])
    aligned = run(["align", *inputs, "--text", stored / "text", "--format", "json"]).stdout.splitlines()
    assert [json.loads(line)["fits"] for line in aligned] == [True] * 4
    assert "0.00  best" in run(["tune", *inputs, "--text", stored / "text", "--acoustic-scale", 1]).stdout


def test_a_cluster_gives_the_same_results(stored):
    pytest.importorskip("distributed")
    line = ["decode", stored / "graph", stored / "audio"]
    with local_cluster(stored, 1, processes=False, protocol="tcp://") as cluster:
        assert run([*line, "--scheduler", cluster.scheduler_address]).stdout == run(line).stdout
