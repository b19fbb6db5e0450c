import io
import json
import os
import unicodedata
from pathlib import Path

import kaldiio
import numpy as np
import pytest
import soundfile

from tests.cli.workplace import SENTENCES, TEXT, finished, refused, run, scores_of

SAID = "go forward ten meters"
ASCII = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
SCORES = {key: scores_of(text) for key, text in SENTENCES.items()}


@pytest.mark.parametrize("style", [{}, {"text": True}, *({"compression_method": method} for method in (2, 3, 5))])
def test_kaldi_tables(workplace, style):
    kaldiio.save_ark("a.ark", SCORES, scp="a.scp", **style)
    assert run("decode graph a.ark").stdout == run("decode graph a.scp").stdout == TEXT


def test_a_folder_of_scores(workplace):
    for name in ("data/a", "data/.cache"):
        os.makedirs(name)
    np.save("data/a/my talk.npy", SCORES["one"].astype(np.float16)[None])
    np.save("data/b.npy", np.exp(SCORES["two"].astype(float)))
    np.save("data/.cache/b.npy", SCORES["two"])
    assert run("decode graph data").stdout == "my_talk the cat ate\nb a red hat\n"
    assert "'b'" in refused("decode graph data data/b.npy -o hyp.txt") and not os.path.exists("hyp.txt")


@pytest.mark.parametrize("jobs", [1, 3])
def test_bad_files_do_not_stop_a_batch(workplace, jobs):
    kaldiio.save_ark("cut.ark", {"whole": SCORES["one"], "cut": SCORES["two"]})
    os.truncate("cut.ark", os.path.getsize("cut.ark") - 10)
    Path("junk.npz").write_text("junk")
    np.savez("odd.npz", a=SCORES["one"].T, e=np.full_like(SCORES["one"], np.nan), s=np.array([{}]))
    result = run(f"decode graph cut.ark junk.npz odd.npz gone.wav scores.npz -j {jobs}", 1)
    assert result.stdout == "whole the cat ate\n" + TEXT
    *errors, summary = result.stderr.splitlines()
    assert [line.split(": ")[1] for line in errors] == ["cut.ark", "junk.npz", "a", "e", "s", "gone.wav"]
    assert "Transpose" in errors[2] and "frame 0" in errors[3] and summary.endswith("6 failed.")


def test_speech_that_stops_in_mid_grammar(workplace):
    Path("phrases.txt").write_text("the red cat ate the red hat\n")
    run("compile --tokens tokens.txt --grammar phrases.txt --no-reject -o graph")
    np.savez("cut.npz", a=scores_of("the red"), b=scores_of("the"), c=scores_of("the r"))
    result = run("decode graph cut.npz --format json")
    entries = [json.loads(line) for line in result.stdout.splitlines()]
    assert entries[0]["text"].startswith("the red") and not any(entry["reached_final"] for entry in entries)
    assert result.stderr.count("warning") == 2 and "3 in all" in result.stderr


def test_names_beyond_ascii_in_an_ascii_locale(workplace):
    os.mkdir("été")
    np.save("été/" + unicodedata.normalize("NFD", "à.npy"), SCORES["three"])
    np.save("語.npy", SCORES["three"])
    np.savez("é.npz", ü=SCORES["three"])
    Path("été/list.scp").write_text(unicodedata.normalize("NFD", "ñ à.npy\nlost ö.npy\n"), "utf-8")
    status, out, err = finished("decode graph 語.npy é.npz été/list.scp --lattices ç", ASCII)
    assert (status, out) == (1, "".join(f"{key} the torté cat\n" for key in "語üñ")), err
    assert sorted(os.listdir("ç")) == ["ñ.slf", "ü.slf", "語.slf"] and err.startswith("error: lost: ")


def test_audio_in_folders_and_kaldi_folders(turtle):
    os.makedirs("data/audio")
    soundfile.write("data/audio/a.flac", np.r_[turtle, turtle], 16000)
    soundfile.write("data/audio/b.WAV", np.column_stack([turtle, turtle]), 16000)
    soundfile.write("data/audio/c.wav", np.zeros(8000), 16000)
    assert run("decode turtle data").stdout == f"a {SAID} {SAID}\nb {SAID}\nc\n"
    Path("data/wav.scp").write_text("y audio/a.flac\nx data/audio/b.WAV\n")
    assert (
        run("decode turtle data").stdout == run("decode turtle data/wav.scp").stdout == f"y {SAID} {SAID}\nx {SAID}\n"
    )
    assert "also an input" in refused("decode turtle data -o data/wav.scp", 2)
    half = len(turtle) / 16000
    Path("data/segments").write_text(f"y2 y {half} -1\nlate y 99 100\ny1 y 0 {half}\n")
    result = run("decode turtle data", 1)
    assert result.stdout == f"y2 {SAID}\ny1 {SAID}\n" and "\nerror: late: " in result.stderr
    assert "not decoded: 'x'" in result.stderr


def test_pipes_run_only_when_allowed(turtle):
    soundfile.write("a.wav", turtle, 16000)
    Path("wav.scp").write_text("a touch ran; cat a.wav |\nb echo no such tool >&2; exit 3 |\n")
    assert "--allow-pipes" in refused("decode turtle wav.scp") and not os.path.exists("ran")
    result = run("decode turtle wav.scp --allow-pipes", 1)
    assert result.stdout == f"a {SAID}\n" and "wav.scp:2: the command ended with status 3 (no such" in result.stderr


def test_audio_for_a_graph_without_a_model_is_one_error(workplace):
    for name in ("one.wav", "two.wav"):
        soundfile.write(name, np.zeros(800), 16000)
    assert "--model" in refused("decode graph .") and "--model" in refused("tune graph .")


def test_stdin(turtle):
    soundfile.write(wav := io.BytesIO(), turtle, 16000, format="WAV")
    for flags, data in [
        ("", wav.getvalue()),
        ("", turtle.tobytes()),
        ("--sample-rate 32000", turtle.repeat(2).tobytes()),
    ]:
        assert run(f"decode turtle - {flags}", input=data).stdout == f"stdin {SAID}\n"
    assert run("decode turtle -", input=b"").stdout == "stdin\n"
    assert refused("decode turtle -", input=b"fLaC" + bytes(99)).startswith("stdin: ")
    *partials, final = map(json.loads, run("decode turtle - --partials", input=wav.getvalue()).stdout.splitlines())
    settled = [word["word"] for partial in partials for word in partial["words"] if word["settled"]]
    assert final["text"] == SAID and settled and settled == SAID.split()[: len(settled)]
