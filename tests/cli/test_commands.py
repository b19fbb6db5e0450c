import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from lvwfst import Lattice
from lvwfst.base.word import Word
from lvwfst.cli import COMMANDS
from lvwfst.text.subtitles import CUE_CHARACTERS, CUE_SECONDS, cues
from tests.cli.workplace import SENTENCES, TEXT, refused, run, scores_of

pytestmark = pytest.mark.usefixtures("workplace")


@pytest.mark.parametrize("name", ["", *COMMANDS, *(f"lm {name}" for name in ("train", "mix", "prune", "convert"))])
def test_help_has_an_example(name):
    text = run(f"{name} --help").stdout
    assert f"lvwfst {name}" in text[text.index("Example") :]


def test_compile_reports_on_stderr():
    result = run("compile --tokens tokens.txt --lm lm.arpa -o graph")
    assert not result.stdout and "states" in result.stderr and "Stored graph" in result.stderr
    assert not run("-q compile --tokens tokens.txt --lm lm.arpa -o graph").output


def test_a_failed_compile_leaves_the_graph_and_other_folders():
    assert refused("compile --tokens tokens.txt --lm text -o graph").startswith("text:1:")
    os.mkdir("mine"), Path("mine/notes").touch()
    assert refused("compile --tokens tokens.txt --lm lm.arpa -o mine").startswith("mine:")
    assert os.listdir("mine") == ["notes"] and run("decode graph scores.npz").stdout == TEXT


def test_text_and_trn():
    result = run("decode graph scores.npz")
    assert result.stdout == TEXT and result.stderr.startswith("Decoded 4 utterances")
    assert not run("decode graph scores.npz -o hyp.trn").stdout
    assert Path("hyp.trn").read_text("utf-8") == "the cat ate (one)\na red hat (two)\nthe torté cat (three)\n(four)\n"


def test_json_and_ctm():
    entries = [json.loads(line) for line in run("decode graph scores.npz --format json").stdout.splitlines()]
    assert {entry["id"]: entry["text"] for entry in entries} == SENTENCES
    assert all(entry.keys() >= {"words", "cost", "stats"} and entry["reached_final"] is True for entry in entries)
    times = [time for word in entries[0]["words"] for time in (word["start"], word["end"])]
    assert times == pytest.approx([0.02, 0.18, 0.26, 0.42, 0.5, 0.66], abs=0.03)
    lines = [
        f"{entry['id']} 1 {word['start']:.2f} {word['end'] - word['start']:.2f} {word['word']}"
        for entry in entries
        for word in entry["words"]
    ]
    assert run("decode graph scores.npz --format ctm").stdout.splitlines() == lines
    sure = [
        line.rsplit(" ", 1) for line in run("decode graph scores.npz --format ctm --confidence").stdout.splitlines()
    ]
    assert [line for line, _ in sure] == lines and all(0.5 < float(value) <= 1 for _, value in sure)


def test_unknown_words_are_spelled_and_marked():
    np.save("new.npy", scores_of("the broth", lead=40))
    words = json.loads(run("decode graph new.npy --format json").stdout)["words"]
    assert [(word["word"], word.get("unknown")) for word in words] == [("the", None), ("broth", True)]


def test_nbest():
    np.save("a.npy", scores_of("the cat", lead=4))
    line = "decode graph a.npy --nbest 3 --beam 30 --lattice-beam 15"
    listed = json.loads(run(f"{line} --format json").stdout)["nbest"]
    assert run(line).stdout.splitlines() == [f"a-{rank} {one['text']}" for rank, one in enumerate(listed, 1)]
    assert len({one["text"] for one in listed}) == 3 and listed == sorted(listed, key=lambda one: one["cost"])


def test_subtitles_break_at_pauses():
    np.save("talk.npy", scores_of("the cat. .a hat"))
    blocks = [block.splitlines() for block in run("decode graph talk.npy --format srt").stdout.split("\n\n")[:-1]]
    assert [(number, text) for number, _, text in blocks] == [("1", "the cat"), ("2", "a hat")]
    assert [times[:10] + times[12:27] for _, times, _ in blocks] == [
        "00:00:00,0 --> 00:00:00,4",
        "00:00:01,5 --> 00:00:01,7",
    ]
    expected = "".join(f"{times.replace(',', '.')}\n{text}\n\n" for _, times, text in blocks)
    assert run("decode graph talk.npy --format vtt").stdout == "WEBVTT\n\n" + expected
    run("decode graph scores.npz --format vtt -o cues")
    assert sorted(os.listdir("cues")) == sorted(f"{key}.vtt" for key in SENTENCES)


def test_speech_without_pauses_is_cut_into_readable_cues():
    words = [Word("word", at * 0.3, at * 0.3 + 0.3) for at in range(200)]
    found = list(cues(words))
    assert [word for cue in found for word in cue] == words
    assert all(5 <= len(cue) <= CUE_CHARACTERS / 5 and cue[-1].end - cue[0].start <= CUE_SECONDS for cue in found)


@pytest.mark.parametrize(
    "line",
    [
        "compile --lm lm.arpa -o other",
        "decode graph scores.npz --beam nan",
        "decode graph scores.npz --format srt",
        "decode graph scores.npz --resume",
        "decode graph scores.npz --shard 0/2",
        "decode graph scores.npz --partials",
        "decode graph scores.npz -",
        "decode graph scores.npz -o scores.npz",
        "decode graph scores.npz -o hyp.txt.gz",
        "draw graph -o graph.bmp",
        "rescore text --lm lm.arpa --word-penalty nan",
        "rescore text --lm lm.arpa --acoustic-scale 0",
        "score text text --encoding idna",
        "tune graph scores.npz --acoustic-scale 1,-1",
    ],
)
def test_bad_usage(line):
    assert "-" in refused(line, 2)


@pytest.mark.parametrize(
    "line",
    [
        "decode missing scores.npz",
        "decode graph missing",
        "decode graph missing.npz",
        "decode graph missing.scp",
        "decode graph scores.npz -o missing/hyp.txt",
        "score missing text",
        "score text missing",
        "info missing",
        "draw missing -o a.dot",
        "draw graph -o missing/a.dot",
        "export missing out",
        "import missing --words tokens.txt -o other",
        "rescore missing --lm lm.arpa",
        "rescore text --lm missing",
        "tune graph scores.npz --text missing",
    ],
)
def test_a_missing_file_is_named(line):
    assert refused(line).startswith("missing")


def test_info():
    facts = json.loads(run("info graph --json --verify").stdout)
    assert facts["columns"] == 12 and facts["stages"] and f"{facts['arcs']:,}" in run("info graph").stdout


def test_export_and_import_decode_alike():
    assert not run("export graph out").stdout and {"HCLG.fst", "words.txt"} <= set(os.listdir("out"))
    run("import out/HCLG.fst --words out/words.txt -o again")
    assert run("decode again scores.npz").stdout == TEXT
    run("draw again -o again.dot")
    assert json.loads(run("info again --json").stdout)["searches"] == ["static"]


@pytest.mark.parametrize("source", ["graph", "lattices/three.slf"])
def test_draw(source, monkeypatch):
    run("decode graph scores.npz --lattices lattices")
    run(f"draw {source} -o a.dot --max-states 500")
    assert "torté" in Path("a.dot").read_text("utf-8")
    if shutil.which("dot"):
        run(f"draw {source} -o a.png --max-states 8")
        assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    monkeypatch.setenv("PATH", "")
    assert "Graphviz" in refused(f"draw {source} -o a.svg")


@pytest.mark.parametrize(("format", "scale"), [("slf", ""), ("kaldi", "--acoustic-scale 1")])
def test_lattices_are_scored_and_rescored(format, scale):
    run(f"decode graph scores.npz --lattices lattices --lattice-format {format}")
    facts = json.loads(run("score text lattices --json").stdout)
    assert (facts["oracle_wer"], facts["words"]) == (0, 9) and facts["density"] >= 1
    assert run(f"rescore lattices --lm lm.arpa {scale}").stdout.splitlines() == sorted(TEXT.splitlines())
    Path("lattices/bad.slf").write_text("VERSION=1.0\nN=2 L=1\n")
    result = run(f"rescore lattices --lm lm.arpa {scale} --lattices again --format json", 1)
    assert "bad.slf:2:" in result.stderr and len(result.stdout.splitlines()) == 4
    assert Lattice.load("again/one.slf").best().text == SENTENCES["one"]


def test_another_lm_changes_a_close_call():
    np.save("a.npy", np.logaddexp(scores_of("the cat", lead=30), scores_of("the hat", lead=30)))
    assert run("decode graph a.npy --lattices lattices --lattice-beam 12").stdout == "a the cat\n"
    Path("hats.txt").write_text("the hat\n" * 20 + "cat\n")
    run("lm train hats.txt -o hats.arpa")
    assert run("rescore lattices --lm hats.arpa").stdout == "a the hat\n"


def test_each_lattice_of_a_kaldi_file_gets_its_own_subtitles():
    Path("all.lat").write_text("x\n0 1 1 1,1,1_1\n1\n\ny\n0 1 2 1,1,1_1\n1\n")
    Path("words.txt").write_text("<eps> 0\ncat 1\nhat 2\n")
    run("rescore all.lat --words words.txt --lm lm.arpa --format srt -o cues")
    assert Path("cues/y.srt").read_text() == "1\n00:00:00,000 --> 00:00:00,020\nhat\n\n"
    Path("spoken").write_text("x cat\ny HAT\n")
    assert run("score spoken all.lat --words words.txt").stdout.startswith("Oracle WER 0.00%")
    assert run("score spoken all.lat --words words.txt --case-sensitive").stdout.startswith("Oracle WER 50.00%")


@pytest.mark.parametrize("format", ["text", "trn", "json"])
def test_score_reads_what_decode_writes(format):
    run(f"decode graph scores.npz --format {format} -o hyp")
    Path("upper").write_text(TEXT.replace("cat ate", "CAT").replace("red", "RÉD"), "utf-8")
    facts = json.loads(run("score upper hyp --json").stdout)
    assert (facts["wer"], facts["errors"], facts["words"]) == (25, 2, 8)
    assert run("score upper hyp --case-sensitive").stdout.startswith("WER 37.50%")


def test_draw_follows_what_is_stored():
    Path("go.txt").write_text("go left\n")
    run("compile --model en-us --grammar go.txt --context runtime -j 1 -o chains")
    run("draw chains -o chains.dot")
    assert "EH F T" in Path("chains.dot").read_text("utf-8")
    run("compile --tokens tokens.txt --lm lm.arpa --no-static -o bare")
    assert "--no-static" in refused("draw bare -o bare.dot")
