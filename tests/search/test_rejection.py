"""A grammar's graph turns other speech into <unk>."""

import numpy as np
import pytest
import soundfile

from lvwfst import Decoder, Graph, Lattice, compile_graph, fst
from tests.formats.checks import warnings_in
from tests.kaldi.recipe import Recipe
from tests.model_files import LETTERS, scores_of, spelled, write
from tests.search.test_stream import assert_settles, streamed

COMMANDS = ["lights on", "lights off", "open the door", "call the police", "delete all my files"]
LOOP = "#JSGF V1.0; grammar g; public <s> = (lights (on {on} | off {off}) | call <name>)+;"
RATE = 16000


def with_pauses(*texts):
    pause = scores_of("|" + "_" * 80)
    return np.concatenate([scores for text in texts for scores in (spelled(text), pause)])


@pytest.mark.parametrize("options", [{}, {"static": False}, {"engine": "openfst"}], ids=str)
def test_every_kind_of_graph_rejects_unless_told_not_to(options, caplog):
    decoder = Decoder(compile_graph(tokens=LETTERS, grammar=COMMANDS, **options))
    said = ("open the door", "open the doar", "what a day", "open the", "never open the door again")
    assert [decoder.decode_scores(spelled(text)).text for text in said] == ["open the door"] * 2 + ["<unk>"] * 3
    assert not warnings_in(caplog)
    forcing = Decoder(compile_graph(tokens=LETTERS, grammar=COMMANDS, reject=False, **options))
    assert forcing.decode_scores(spelled("what a day")).text in COMMANDS


def test_a_recipes_graph_rejects_too():
    parts = fst.Parts(LETTERS, None, COMMANDS)
    decoder = Decoder(Graph.from_fst(fst.compose(parts.T, fst.compose(parts.L, parts.G)), parts))
    assert [decoder.decode_scores(spelled(text)).text for text in ("lights on", "what a day")] == ["lights on", "<unk>"]


def test_a_constant_in_each_frame_changes_nothing(tmp_path):
    decoder = Decoder(compile_graph(tokens=LETTERS, grammar=write(tmp_path / "g.gram", f"{LOOP} <name> = ada;")))
    scores = with_pauses("lights on", "what a day", "lights off")
    logits = scores + np.random.default_rng(0).normal(5, 30, (len(scores), 1))
    assert decoder.decode_scores(logits).text == "lights on <unk> lights off"


def test_a_higher_penalty_accepts_more():
    graph = compile_graph(tokens=LETTERS, grammar=COMMANDS)
    found = [Decoder(graph, unknown_penalty=one).decode_scores(spelled("open the doar")).text for one in (0, 4, np.inf)]
    assert found == ["<unk>", "open the door", "open the door"]


def test_rejected_speech_leaves_no_command_anywhere(tmp_path):
    graph = compile_graph(tokens=LETTERS, grammar=write(tmp_path / "g.gram", LOOP), slots=["name"])
    decoder = Decoder(graph, slots={"name": ["ada"]}, nbest=5, lattices=True, lattice_beam=100)
    result = decoder.decode_scores(spelled("all is dark"))
    assert [(word.word, word.unknown, word.start, word.end) for word in result.words] == [("<unk>", True, 0, 0.42)]
    assert (result.tags, result.slots) == ([], {})
    assert [one.text for one in result.nbest] == ["<unk>"]
    result.lattice.save(tmp_path / "one.slf")
    assert set(Lattice.load(tmp_path / "one.slf").words) == {"", "<unk>"}


@pytest.mark.parametrize("other", ["what a day", "hello", "a"])
def test_a_grammar_that_loops_is_judged_between_pauses(other, tmp_path):
    graph = compile_graph(tokens=LETTERS, grammar=write(tmp_path / "g.gram", LOOP), slots=["name"])
    decoder = Decoder(graph, slots={"name": ["ada"]})
    scores = with_pauses("lights on", other, "call ada", "lights off")
    result = decoder.decode_scores(scores, id="stream")
    assert result.text.replace("<unk> ", "") == "lights on call ada lights off"
    assert (result.tags, result.slots) == (["on", "off"], {"name": ["ada"]})
    partials, streamed_result = streamed(decoder.stream(), scores, 10)
    assert streamed_result.words == result.words
    assert_settles(partials, result)
    assert next(partial.seconds for partial in partials if partial.settled) < 2


def test_half_a_command_is_never_made_whole(tmp_path):
    decoder = Decoder(compile_graph(tokens=LETTERS, grammar=write(tmp_path / "g.gram", f"{LOOP} <name> = ada;")))
    result = decoder.decode_scores(with_pauses("lights", "call ada", "lights off"))
    assert result.text.startswith("<unk>")
    assert result.tags == ["off"]


def test_a_stream_settles_no_word_that_it_may_yet_reject():
    decoder = Decoder(compile_graph(tokens=LETTERS, grammar=COMMANDS))
    partials, result = streamed(decoder.stream(), with_pauses("lights on", "is what he said"), 10)
    assert [partial.text for partial in partials if partial.endpoint][:1] == ["lights on"]
    assert partials[-1].text == result.text == "<unk>"
    assert_settles(partials, result)


def test_an_export_says_that_it_does_not_reject(tmp_path, caplog):
    compile_graph(tokens=LETTERS, grammar=COMMANDS, reject=False).export(tmp_path / "forcing")
    assert not warnings_in(caplog)
    compile_graph(tokens=LETTERS, grammar=COMMANDS).export(tmp_path / "out")
    assert "does not reject other speech" in warnings_in(caplog)[0]


@pytest.mark.parametrize("family", ["sphinx", "kaldi"])
def test_real_speech_and_noise(family, corpora, tmp_path):
    recipe = Recipe(corpora)
    said = dict(line.lower().split(maxsplit=1) for line in (recipe.reference / "text").read_text().splitlines())
    recordings = {name: soundfile.read(recipe.audio[name])[0] for name in said}
    given = {"model": "en-us"} if family == "sphinx" else {"model": recipe.model("tri1"), "lexicon": recipe.lang}
    inside, outside = list(said)[:3], list(said)[3:]
    graph = compile_graph(**given, grammar=[said[name] for name in inside] + COMMANDS[:3])
    decoder = Decoder(graph, lattices=True)
    assert [decoder.decode(recordings[name], RATE).text.lower() for name in inside] == [said[name] for name in inside]
    noise = np.random.default_rng(0).normal(0, 0.05, 2 * RATE) * np.hanning(2 * RATE)
    for samples in (noise, *(recordings[name] for name in outside)):
        result = decoder.decode(samples, RATE)
        assert result.text == result.lattice.best().text == "<unk>"
        result.lattice.save(tmp_path / "one.lat", "kaldi")
        assert set(Lattice.load(tmp_path / "one.lat").best().text.split()) == {"<unk>"}
