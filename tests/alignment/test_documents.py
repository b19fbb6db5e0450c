"""Subtitles, TextGrids and folders as the transcript."""

import json
import os
import random
import re
from pathlib import Path

import numpy as np
import pysubs2
import pytest
import soundfile
from praatio import textgrid as praat

import lvwfst
from lvwfst import align, compile_graph, examples
from lvwfst.formats.transcripts import read_transcripts
from lvwfst.formats.transcripts.subtitles.writing import file_of
from tests.alignment.test_search import passage
from tests.cli.workplace import finished, refused, run, scores_of, turtle, workplace  # noqa: F401
from tests.formats.test_subtitles import YOUTUBE
from tests.formats.test_textgrid import saved

CLOCKS = re.compile(r"\d\d:\d\d:\d\d[.,]\d{3}")


@pytest.fixture(scope="module")
def letters():
    return compile_graph(tokens=examples.TOKENS, lm="none")


def speech(*parts):
    """The scores of texts, and of silences of so many seconds. Also each part's start and end."""
    blank, blocks, spans = examples.scores("a")[1], [], []
    for part in parts:
        start = 0.02 * sum(map(len, blocks))
        is_text = isinstance(part, str)
        blocks.append(examples.scores(part + " ") if is_text else np.tile(blank, (round(part * 50), 1)))
        spans.append((start, start + (0.04 * len(part) - 0.02 if is_text else part)))
    return np.concatenate(blocks), spans


def retimed(graph, scores, cues, path):
    path.write_text(file_of(cues, "srt"))
    written = align(graph, scores, path).to_subtitles()
    assert CLOCKS.sub("", written) == CLOCKS.sub("", path.read_text())
    return np.array([(one.start, one.end) for one in pysubs2.SSAFile.from_string(written)]) / 1000


@pytest.mark.parametrize(("delay", "rate"), [(7, 1.04), (-1.5, 0.96), (0, 0)])
def test_cues_move_to_their_speech(letters, tmp_path, delay, rate):
    rng, texts = random.Random(0), [" ".join(passage(name)) for name in "abcdefghijklmnopqrstuvwxyz"]
    scores, spans = speech(*(part for text in texts for part in (2, text)))
    forms = ["<i>{}</i>", "{{\\an8}}- ANN: {}", "[thud] {}\n(sighs)", '<font color="red">{}!</font>']
    cues = [
        (delay + rate * start, delay + rate * end, rng.choice(forms).format(text))
        for text, (start, end) in zip(texts, spans[1::2], strict=True)
    ]
    assert retimed(letters, scores, cues, tmp_path / "old.srt") == pytest.approx(np.array(spans[1::2]), abs=1e-3)


def test_cues_without_speech_move_with_the_others(letters, tmp_path):
    scores, spans = speech(60, "the cat ate", 40, "a red hat", 4, "good night", 100)
    true = [(5, 9), spans[1], (70, 75), spans[3], (102, 103), spans[5], (190, 195), (300, 302)]
    texts = ["[Music]", "The cat ate", "♪♪", "a red hat", "Subtitles by nobody", "Good night", "[Applause]", "[End]"]
    cues = [(3 + 1.04 * start, 3 + 1.04 * end, text) for (start, end), text in zip(true, texts, strict=True)]
    assert retimed(letters, scores, cues, tmp_path / "old.srt") == pytest.approx(np.array(true), abs=0.01)


def test_a_cue_without_speech_keeps_off_that_of_others(letters, tmp_path):
    scores, spans = speech("the cat ate", 1, "a red hat")
    cues = [(0, 0.1, "The cat ate"), (0.1, 9, "[Music]"), (2, 3, "a red hat")]
    assert retimed(letters, scores, cues, tmp_path / "old.srt")[1] == pytest.approx([spans[0][1], spans[2][0]])


def test_a_cue_keeps_the_speech_of_words_that_were_changed(letters, tmp_path):
    texts = ["the cat ate", "honestly speaking it was my hat forever and ever", "good night"]
    scores, spans = speech(texts[0], 1, texts[1], 1, texts[2])
    texts[1] = "qqq zzz it was my hat xxx qqq"
    cues = [(5 + start, 5 + end, text) for (start, end), text in zip(spans[::2], texts, strict=True)]
    assert retimed(letters, scores, cues, tmp_path / "old.srt") == pytest.approx(np.array(spans[::2]), abs=0.03)


def test_youtube_s_captions_keep_their_cues_and_get_new_word_times(letters, tmp_path):
    (tmp_path / "old.vtt").write_text(YOUTUBE)
    scores, spans = speech(10, "the", 1, "cat", 1, "ate", 1, "ate")
    found = align(letters, scores, tmp_path / "old.vtt")
    written = found.to_subtitles("vtt")
    assert not found.mismatches
    assert CLOCKS.sub("", written) == CLOCKS.sub("", YOUTUBE)
    clocks = [float(clock[6:]) for clock in CLOCKS.findall(written)]
    assert [clocks[at] for at in (0, 2, 5, 9)] == pytest.approx([start for start, _ in spans[1::2]])
    edges = np.delete(clocks, 2)
    assert (np.diff(edges)[::2] > 0).all()
    assert (np.diff(edges) >= 0).all()


def test_an_interval_says_which_copy_of_a_sentence_is_meant(letters, tmp_path, caplog):
    scores, spans = speech(*["the cat ate", 2] * 3)
    for start, end in spans[::2]:
        found = align(letters, scores, saved(tmp_path / "grid", {"ann": [(start, end, "The cat ate.")]}))
        assert (found.words[0].start, found.words[-1].end) == pytest.approx((start, end))
        assert found.seconds == pytest.approx(0.02 * len(scores))
    assert not caplog.records


@pytest.mark.parametrize("shift", [0.2, 0.8, 3, 50])
def test_intervals_with_wrong_times_still_give_the_order(letters, tmp_path, shift):
    texts = [" ".join(passage(name)) for name in "abc"]
    scores, spans = speech(*(part for text in texts for part in (text, 2)))
    entries = [(start + shift, end + shift, text) for (start, end), text in zip(spans[::2], texts, strict=True)]
    found = align(letters, scores, saved(tmp_path / "grid", {"ann": entries}))
    assert found.words == align(letters, scores, texts).words


@pytest.mark.parametrize("strict", [False, True])
def test_each_speaker_gets_tiers_of_their_own(letters, tmp_path, strict):
    scores, spans = speech("the cat", 1, "oh yes", 1, "ate it", 1, "good night")
    tiers = {
        "ann": [(*spans[0], "the cat"), (*spans[4], "ate it")],
        "bob": [(*spans[2], "oh yes"), (*spans[6], "good night")],
    }
    found = align(letters, scores, saved(tmp_path / "grid", tiers), strict=strict)
    assert found.text == "the cat oh yes ate it good night"
    assert [own["text"] for own in found.to_dict()["speakers"].values()] == ["the cat ate it", "oh yes good night"]
    (tmp_path / "out").write_text(found.to_textgrid())
    grid = praat.openTextgrid(str(tmp_path / "out"), includeEmptyIntervals=False, reportingMode="error")
    assert grid.tierNames == ("ann - words", "ann - phones", "bob - words", "bob - phones")
    assert grid.getTier("bob - words").entries[0].start == pytest.approx(spans[2][0])


def test_a_speaker_may_speak_within_another_s_interval(letters, tmp_path):
    scores, spans = speech("the cat", 1, "oh yes indeed", 1, "ate it")
    tiers = {"ann": [(0, spans[4][1], "the cat ate it")], "bob": [(*spans[2], "oh yes indeed")]}
    found = align(letters, scores, saved(tmp_path / "grid", tiers), tier=["ann", "bob"])
    assert found.text == "the cat oh yes indeed ate it"
    assert not found.mismatches


@pytest.mark.parametrize("text", ["plain", "grid"])
def test_a_textgrid_spans_its_recording(turtle, text):  # noqa: F811
    soundfile.write("talk.wav", np.r_[turtle, turtle[:77]], 16000)
    Path("plain").write_text("go forward 10 meters")
    saved("grid", {"ann": [(0.3, 2.4, "go forward 10 meters")]})
    run(f"align turtle talk.wav --text {text} -o out.TextGrid")
    grid = praat.openTextgrid("out.TextGrid", includeEmptyIntervals=True, reportingMode="error")
    ends = {
        grid.maxTimestamp,
        *(tier.maxTimestamp for tier in grid.tiers),
        *(tier.entries[-1].end for tier in grid.tiers),
    }
    assert ends == {(len(turtle) + 77) / 16000}
    assert [label for *_, label in grid.getTier("words").entries if label] == ["go", "forward", "10", "meters"]
    assert min(end - start for start, end, _ in grid.getTier("phones").entries) > 0.029


def corpus(files):
    for name, content in files.items():
        Path("corpus", name).parent.mkdir(parents=True, exist_ok=True)
        if name.endswith(".npy"):
            np.save(Path("corpus", name), scores_of(content))
        else:
            Path("corpus", name).write_text(content)


def texts_in(result):
    return {found["id"]: found["text"] for found in map(json.loads, result.stdout.splitlines())}


@pytest.mark.usefixtures("workplace")
def test_transcripts_beside_their_recordings():
    cue = "1\n00:00:09,000 --> 00:00:10,000\n<i>the hat</i>\n"
    corpus({"a.npy": "a cat", "a.lab": "a cat", "a.txt": "the other", "b c.npy": "red", "b c.TXT": "red"})
    corpus({"d.1.npy": "the hat", "d.1.en-US.srt": cue, "more/e.npy": "ate"})
    saved("corpus/more/e.TextGrid", {"ann": [(0, 0.2, "ate")]})
    result = run("align graph corpus --format json")
    assert texts_in(result) == {"a": "a cat", "b_c": "red", "d.1": "the hat", "e": "ate"}
    assert not result.stderr
    assert texts_in(run("align graph corpus/a.npy --format json")) == {"a": "a cat"}
    assert [found.text for found in lvwfst.align_many("graph", ["corpus/a.npy", "corpus/d.1.npy"])] == [
        "a cat",
        "the hat",
    ]
    assert texts_in(run("align graph corpus/a.npy --text corpus/a.lab --format json")) == {"a": "a cat"}
    os.rename("corpus/a.npy", "a.npy")
    assert texts_in(run("align graph a.npy --text corpus --format json")) == {"a": "a cat"}


@pytest.mark.usefixtures("workplace")
def test_speakers_folders_may_use_the_same_names():
    corpus({"ann/1.npy": "a cat", "ann/1.lab": "a cat", "bob/1.npy": "red", "bob/1.lab": "red"})
    assert texts_in(run("align graph corpus --format json")) == {"ann-1": "a cat", "bob-1": "red"}


@pytest.mark.usefixtures("workplace")
def test_a_bad_transcript_fails_alone():
    corpus({f"{name}.npy": "a cat" for name in "abcd"})
    assert "Put a .lab or a .txt" in refused("align graph corpus")
    corpus({"a.srt": "no cues", "b.lab": "a cat", "c.en.vtt": YOUTUBE, "c.de.vtt": YOUTUBE})
    result = run("align graph corpus --format json", 1)
    assert texts_in(result) == {"b": "a cat"}
    assert re.findall(r"error: .: corpus/(\S+):", result.stderr) == ["a.srt", "c.de.vtt"]
    assert "left out: 'd'" in result.stderr
    assert "the transcript of one recording, and there are 4" in refused("align graph corpus --text corpus/c.en.vtt")


@pytest.mark.usefixtures("workplace")
def test_no_transcript_is_overwritten():
    corpus({"a.npy": "the cat ate ate", "a.vtt": YOUTUBE, "b.npy": "red", "b.lab": "red"})
    assert "corpus/a.vtt is also an input" in refused("align graph corpus --format vtt -o corpus", 2)
    assert "also an input" in refused("align graph corpus/a.npy -o corpus/a.vtt", 2)
    assert Path("corpus/a.vtt").read_text() == YOUTUBE
    assert "new cues" in refused("align graph corpus/a.npy --format vtt --recording-times", 2)


@pytest.mark.usefixtures("workplace")
def test_subtitles_may_come_through_a_pipe():
    np.save("talk.npy", scores_of("the cat ate ate"))
    reading, writing = os.pipe()
    os.write(writing, YOUTUBE.encode())
    os.close(writing)
    status, out, _ = finished("align graph talk.npy --text /dev/stdin --format vtt", stdin=reading)
    os.close(reading)
    assert (status, CLOCKS.sub("", out)) == (0, CLOCKS.sub("", YOUTUBE))


def test_real_speech_with_late_and_slow_subtitles(corpora, tmp_path):
    """The true times are those that another model, wav2vec2, gives each utterance alone."""
    folder = corpora / "librispeech" / "test"
    references, scores = read_transcripts(folder), np.load(folder / "wav2vec2-base-960h.npz")
    letters = compile_graph(tokens=corpora / "librispeech" / "wav2vec2-vocab.json", lm="none")
    samples, true = [], []
    for key in list(references)[::20]:
        offset, words = sum(map(len, samples)) / 16000, align(letters, scores[key], references[key], strict=True).words
        true.append((offset + words[0].start, offset + words[-1].end, " ".join(references[key])))
        samples.append(soundfile.read(folder / "audio" / f"{key}.flac")[0])
    graph = compile_graph(model="en-us", grammar=["go"])
    cues = [(4 + 1.04 * start, 4 + 1.04 * end, text) for start, end, text in true]
    found = retimed(graph, (np.concatenate(samples), 16000), cues, tmp_path / "old.srt")
    assert found[:, 0] == pytest.approx([start for start, _, _ in true], abs=0.2)
    assert found[:, 1] == pytest.approx([end for _, end, _ in true], abs=0.3)
