"""Whatever has changed since a run, `--resume` gives what a fresh run gives, and redoes only what it must."""

import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from lvwfst import compile_graph
from tests.acoustic import onnx_samples
from tests.cli.test_long_jobs import contents
from tests.cli.workplace import TOKENS, run, scores_of
from tests.graph.test_replaced import writable_copy

pytestmark = pytest.mark.usefixtures("workplace")
# One input is always missing, so that each run keeps its journal.
LOST = "lost.npy --format json -j 1"


def write(path, text):
    Path(path).write_text(text)


def noise(path, seed):
    soundfile.write(path, np.random.default_rng(seed).normal(0, 0.1, (16000, 2)), 16000)


def kept_after(first, change=None, second=None):
    """Returns how many results the second run takes from the first."""
    run(f"decode {first} {LOST} -o out", 1)
    if change:
        change()
    said = run(f"decode {second or first} {LOST} -o out --resume", 1).stderr
    assert contents("out").decode() == run(f"decode {second or first} {LOST}", 1).stdout
    return int(found[1]) if (found := re.search(r"(\d+) were done before", said)) else 0


def test_scores_of_the_same_size_and_time():
    def change():
        status = os.stat("two.npz")
        np.savez("two.npz", a=scores_of("cat"), b=scores_of("red"))
        os.utime("two.npz", ns=(status.st_atime_ns, status.st_mtime_ns))

    np.savez("two.npz", a=scores_of("cat"), b=scores_of("hat"))
    assert kept_after("graph two.npz", change) == 1


def test_names_and_order_do_not_count():
    def change():
        shutil.copytree("graph", "copy")
        os.rename("hot.txt", "warm.txt")
        np.savez("other.npz", **dict([*np.load("scores.npz").items()][:0:-1]))

    write("hot.txt", "hat\n")
    assert kept_after("graph scores.npz --hotwords hot.txt", change, "copy other.npz --hotwords warm.txt") == 3


@pytest.mark.parametrize(
    ("file", "text"), [("hot.txt", "hat :9\n"), ("pets.txt", "Tom\nbat\n"), ("said.txt", "Tom r a t\n")]
)
def test_an_edited_list(file, text):
    compile_graph(tokens=TOKENS, grammar=["the $pet ate", "a red hat"], slots=["pet"]).save("pets")
    write("hot.txt", "hat\n")
    write("pets.txt", "Tom\n")
    write("said.txt", "Tom c a t\n")
    line = "pets scores.npz --hotwords hot.txt --slot pet=pets.txt --pronunciations said.txt"
    assert kept_after(line) == 4
    assert kept_after(line, lambda: write(file, text)) == 0


@pytest.mark.parametrize(
    "change",
    [
        "compile --tokens tokens.txt --lm none -o graph",
        "tune graph scores.npz --text text --word-penalty 40 --save",
    ],
)
def test_another_graph(change):
    assert kept_after("graph scores.npz", lambda: run(change)) == 0


@pytest.mark.parametrize("flags", ["--beam 5", "--nbest 2", "--recording-times"])
def test_other_options(flags):
    assert kept_after("graph scores.npz", None, f"graph scores.npz {flags}") == 0


def test_another_format():
    run("decode graph scores.npz lost.npy -o out", 1)
    run("decode graph scores.npz -o out --format ctm --resume")
    assert contents("out").decode() == run("decode graph scores.npz --format ctm").stdout


@pytest.fixture
def recordings(workplace):
    """The model lies in the folder of the output, whose changes are none of its own."""
    onnx_samples.nemo(workplace)
    run("compile --model model.onnx --lm none -o graph")
    os.mkdir("data")
    noise("a.wav", 0)
    noise("b.wav", 1)
    write("data/wav.scp", "a a.wav\nb cat b.wav |\n")
    write("data/segments", "a1 a 0 0.5\na2 a 0.5 1\nb1 b 0 1\n")
    write("data/utt2spk", "a1 one\na2 two\nb1 one\n")


@pytest.mark.parametrize(
    ("change", "kept"),
    [
        (lambda: noise("a.wav", 2), 1),
        (lambda: noise("b.wav", 2), 2),
        (lambda: write("data/segments", "a1 a 0 0.5\na2 a 0.4 0.9\nb1 b 0 1 1\n"), 1),
        (lambda: write("data/reco2file_and_channel", "a call 1\nb b 1\n"), 1),
        (lambda: onnx_samples.nemo(Path(), seed=1), 0),
        (lambda: onnx_samples.nemo(Path(), seed=0), 3),
    ],
    ids=["audio", "command", "segments", "place", "model", "same model"],
)
def test_recordings_and_their_model(recordings, change, kept):
    assert kept_after("graph data --allow-pipes --recording-times", change) == kept


def test_a_speakers_other_utterances_count_for_kaldi(recordings, corpora):
    writable_copy(corpora / "kaldi/exp/tri1", "tri1")
    shutil.copyfile(corpora / "kaldi/conf/mfcc.conf", "tri1/mfcc.conf")
    run("import tri1/graph -o kaldi")
    line = "kaldi data --allow-pipes"
    assert kept_after(line, lambda: noise("b.wav", 2)) == 1
    assert kept_after(line, lambda: write("tri1/cmvn_opts", "--norm-means=false")) == 0


def test_guesses_that_a_run_adds_are_no_change(turtle):
    soundfile.write("a.wav", turtle, 16000)
    write("hot.txt", "forwart\n")
    assert kept_after("turtle a.wav --hotwords hot.txt --pronunciations said.txt") == 1
    assert "forwart" in Path("said.txt").read_text()


def test_lattices_and_subtitles_that_were_lost_or_overwritten():
    line = "decode graph scores.npz lost.npy --format srt -o cues --lattices lattices --resume"
    run(line, 1)
    cues, lattices = contents("cues/one.srt"), contents("lattices")
    write("cues/one.srt", "Another run's")
    write("lattices/two.slf", "Another run's")
    os.remove("lattices/three.slf")
    assert " 1 were done before" in run(line, 1).stderr
    assert contents("cues/one.srt") == cues
    assert contents("lattices") == lattices
