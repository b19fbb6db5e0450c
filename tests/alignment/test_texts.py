"""Texts as people write them, and what the command makes of them."""

import json
from pathlib import Path

import numpy as np
import pytest

from lvwfst import Error, align, align_many, compile_graph, examples
from lvwfst.alignment import Mismatch
from tests.cli.workplace import refused, run, scores_of, workplace  # noqa: F401


def spans(found):
    return [(word.word, round(word.start / 0.04), round((word.end + 0.02) / 0.04)) for word in found.words]


@pytest.mark.parametrize("strict", [False, True])
def test_written_words_span_their_spoken_ones(strict, caplog):
    said = "pay five dollars and fifty cents at ten twice"
    found = align(examples.graph(), examples.scores(said), '"Pay $5.50 — at 10," TWICE!', strict=strict)
    assert found.text == '"Pay $5.50 — at 10," TWICE!' and not caplog.records
    assert [said[start:end] for _, start, end in spans(found)] == [
        *("pay", "five dollars and fifty cents", "", "at", "ten", "twice")
    ]
    assert [word.spoken for word in found.words] == [True, True, False, True, True, True]


@pytest.mark.parametrize("said", ["at 21, no", "at twenty one no"])
def test_a_model_may_write_digits_and_punctuation_or_not(said):
    tokens = [*examples.TOKENS, *"12,"]
    columns = [column for letter in said.replace(" ", "|") for column in (tokens.index(letter), 0)]
    found = align(compile_graph(tokens=tokens, lm="none"), 12 * np.eye(len(tokens))[columns], "at 21, no")
    assert spans(found)[1] == ("21,", 3, len(said) - 3) and min(word.confidence for word in found.words) > 0.9


def test_text_without_spaces_is_cut_at_its_punctuation_or_else_into_letters():
    tokens = ["<blk>", *"今天气很好"]
    graph = compile_graph(tokens=tokens, lm="none")
    scores = 12 * np.eye(6)[[column for letter in "今天天气很好" for column in (tokens.index(letter), 0)]]
    assert spans(align(graph, scores, "今天，天气很好。")) == [("今天，", 0, 2), ("天气很好。", 2, 6)]
    found = align(graph, np.tile(scores, (200, 1)), "今天天气很好" * 200)
    assert [start for _, start, _ in spans(found)] == list(range(1200))


def test_a_word_that_cannot_be_said_gets_the_speech_in_its_place(caplog):
    graph, scores = examples.graph(), examples.scores("lights moskva on")
    found = align(graph, scores, "lights Москва on Москва")
    assert spans(found)[:3] == [("lights", 0, 6), ("Москва", 7, 13), ("on", 14, 16)] and not found.mismatches
    assert [(word.spoken, word.confidence) for word in found.words[1::2]] == [(True, 0), (False, 0)]
    assert ["no pronunciation for 2 of its words: 'Москва'" in one for one in caplog.messages] == [True]
    for text, strict in (("Москва", False), ("lights Москва on", True)):
        with pytest.raises(Error, match="no pronunciation"):
            align(graph, scores, text, strict=strict)


def test_mismatches_get_one_warning(caplog):
    scores = examples.scores("turn all the kitchen lights on before seven this evening please and thank you")
    found = align(examples.graph(), scores, "Turn all the lights on quickly, before seven this evening. Goodbye!")
    assert found.mismatches == [
        Mismatch("not written", 0.52, 0.78, ""),
        Mismatch("not spoken", 1.18, 1.18, "quickly,"),
        Mismatch("changed", 2.28, 3.06, "Goodbye!"),
    ]
    (message,) = caplog.messages
    assert "3 stretches: 2 of 11 words are not spoken, and 1.0 s of speech have no text" in message


def test_a_misspelled_word_is_kept_with_a_low_confidence():
    found = align(examples.graph(), examples.scores("turn the lights on"), "turn thy lights on")
    assert all(word.spoken for word in found.words)
    assert [word.word for word in found.words if word.confidence < 0.9] == ["thy"]


def test_a_wrong_text_gets_a_warning_and_an_impossible_one_an_error(caplog):
    found = align(examples.graph(), examples.scores("turn the lights on"), "buy small pears")
    assert not found.fits and ["the text does not fit the speech" in one for one in caplog.messages] == [True]
    for scores in (examples.scores("on"), np.zeros((0, len(examples.TOKENS)))):
        with pytest.raises(Error, match="too short for its 3 words"):
            align(examples.graph(), scores, "buy small pears")
    with pytest.raises(Error, match="frame 0 holds NaN"):
        align(examples.graph(), examples.scores("on") * np.nan, "on")


def test_pronunciations_may_be_given():
    found = align(examples.graph(), examples.scores("lights on"), "Свет on", pronunciations={"Свет": ["l i g h t s"]})
    assert min(word.confidence for word in found.words) > 0.9


@pytest.mark.parametrize(
    ("content", "text"),
    [
        ("The cat,\n\nthe cat.\nThe cat!\n", "The cat, the cat. The cat!"),
        ("1 the cat\n2 the cat\n", "1 the cat 2 the cat"),
        ("the cat (cat)", "the cat (cat)"),
        ("other a hat\ntalk the cat\n", "the cat"),
        ("the cat (talk)\n", "the cat"),
        ('{"id": "talk", "text": "the cat"}\n', "the cat"),
        ("utt1 the cat\nutt2 the cat\n", Error("none of the ids")),
        ("talk the cat\ntalk the cat\n", Error("is there twice")),
        ("", Error("none of the ids")),
    ],
)
def test_one_recording_takes_a_plain_text_or_one_with_ids(content, text, tmp_path):
    (tmp_path / "talk.txt").write_text(content)
    arguments = examples.graph(), {"talk": examples.scores("the cat the cat the cat")}
    if isinstance(text, Error):
        with pytest.raises(Error, match=str(text)):
            align_many(*arguments, text=tmp_path / "talk.txt")
    else:
        assert [found.text for found in align_many(*arguments, text=tmp_path / "talk.txt")] == [text]


@pytest.mark.usefixtures("workplace")
def test_each_format_of_a_text_with_words_that_are_not_spoken():
    np.save("talk.npy", scores_of("the cat ate .a red hat"))
    Path("talk.txt").write_text("The cat — ate.\nBob, Debra, Otto.\nA red hat!\n")
    command, spoken = "align graph talk.npy --text talk.txt", ["The", "cat", "ate.", "A", "red", "hat!"]
    for suffix in ("json", "ctm", "TextGrid", "srt", "vtt"):
        assert run(f"{command} -o out.{suffix}").stderr.count("warning") == 1
    found = json.loads(Path("out.json").read_text())
    assert [word["word"] for word in found["words"] if word["spoken"]] == spoken and len(found["words"]) == 10
    assert found["mismatches"] == [{"kind": "not spoken", "start": 0.66, "end": 0.66, "text": "Bob, Debra, Otto."}]
    assert [line.split()[4:] for line in Path("out.ctm").read_text().splitlines()] == [[word] for word in spoken]
    assert {len(line.split()) for line in run(f"{command} --confidence").stdout.splitlines()} == {6}
    assert "Bob" not in (grid := Path("out.TextGrid").read_text()) and 'text = "hat!"' in grid
    for format in ("srt", "vtt"):
        decoded = run(f"decode graph talk.npy --format {format}").stdout
        written = decoded.replace("the cat ate", "The cat — ate.").replace("a red hat", "A red hat!")
        assert Path(f"out.{format}").read_text() == written != decoded


@pytest.mark.usefixtures("workplace")
def test_outputs_that_need_a_word_of_advice():
    assert ".sub names no format" in run("align graph scores.npz -o out.sub").stderr
    assert not run("align graph scores.npz -o out.sub --format ctm").stderr
    assert "-o" in refused("align graph scores.npz --format srt", 2)
    assert "--strict" in refused("align graph scores.npz --strict --confidence", 2)
    run("align graph scores.npz --format srt -o cues")
    assert "a red hat" in Path("cues/two.srt").read_text()
