"""Runs the examples of the manual, and the shell recipes, as a user would."""

import importlib.util
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from lvwfst import Graph, LanguageModel
from lvwfst.base.built_in import built_in_path
from tests.acoustic import onnx_samples, tiny_transducers
from tests.cli.workplace import run

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs/tutorial.md"
# These need a Kaldi recipe, so tests/kaldi runs them.
KALDI_PAGES = [ROOT / "docs/kaldi.md", ROOT / "docs/how-to-vosk.md"]
SAID = "the train to the city leaves at seven in the morning"
TEXT = f"{SAID}\nwhat time is it\nlights on\nlights off\nthe station is in the city\ncats read the news at night\n"


def examples_of(page):
    """The scripts that install lvwfst are what runs these tests."""
    found = re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    installs = re.compile(r"(quickstart|transcribe|run)\.sh|pip install")
    return [(language, code) for language, code in found if not installs.search(code)]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A stand-in for the pocketsphinx package gives en-us a small lexicon and LM."""
    folder = tmp_path_factory.mktemp("files")
    package = folder / "site/pocketsphinx/model/en-us"
    package.mkdir(parents=True)
    (folder / "site/pocketsphinx/__init__.py").touch()
    (package / "en-us").symlink_to(built_in_path("model"))
    for name in ("notes.txt", "held-out.txt", "test.txt"):
        (folder / name).write_text(TEXT)
    entries = built_in_path("lexicon").read_text().splitlines(keepends=True)
    (folder / "words.dict").write_text("".join(line for line in entries if re.split("[ (]", line)[0] in TEXT.split()))
    run(["lm", "train", folder / "notes.txt", "-o", folder / "news.arpa"])
    shutil.copy(folder / "words.dict", package / built_in_path("lexicon").name)
    shutil.copy(folder / "news.arpa", package / built_in_path("lm").name)
    run(
        [
            "compile",
            "--model",
            "en-us",
            "--lexicon",
            folder / "words.dict",
            "--lm",
            folder / "news.arpa",
            "-o",
            folder / "graph",
        ]
    )

    shutil.copy(ROOT / "recipes/samples/synthetic-train.flac", folder / "talk.flac")
    soundfile.write(folder / "talk.wav", *soundfile.read(folder / "talk.flac"))
    for part in ("dev", "test"):
        (folder / "data" / part).mkdir(parents=True)
        (folder / "data" / part / "wav.scp").write_text("talk talk.flac\nagain talk.wav\n")
        (folder / "data" / part / "text").write_text(f"talk {SAID}\nagain {SAID}\n")
    tokens = ["<pad>", "|", *"abcdefghijklmnopqrstuvwxyz"]
    (folder / "vocab.json").write_text(str(tokens).replace("'", '"'))
    columns = [column for letter in SAID.replace(" ", "|") for column in (tokens.index(letter), 0)]
    np.savez(folder / "scores.npz", talk=12.0 * np.eye(len(tokens))[columns])
    (folder / "nemo").mkdir()
    onnx_samples.nemo(folder / "nemo")
    onnx_samples.write_table(folder / "nemo", ["<unk>", "▁", *"aeihnorst", "▁t", "<blk>"])
    (folder / "parakeet").mkdir()
    tiny_transducers.tdt(folder / "parakeet", pieces=["▁", *"abcdefghijklmnopqrstuvwxyz"])
    (folder / "bin").mkdir()
    (folder / "bin/lvwfst").write_text(f'#!/bin/sh\nexec "{sys.executable}" -m lvwfst "$@"\n')
    (folder / "bin/lvwfst").chmod(0o755)
    return folder


@pytest.fixture
def shell(files, tmp_path):
    folder = shutil.copytree(files, tmp_path / "here", symlinks=True)
    paths = {"PATH": f"{folder}/bin:{os.environ['PATH']}", "PYTHONPATH": f"{folder}/site:{ROOT}"}
    paths["LVWFST_CACHE"] = f"{folder}/cache"

    def output_of(*command):
        done = subprocess.run(command, cwd=folder, env=os.environ | paths, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, f"{command[-1]}\n{done.stderr}"
        return done.stdout

    return output_of


@pytest.mark.parametrize(
    "page", [p for p in PAGES if examples_of(p) and p not in (TUTORIAL, *KALDI_PAGES)], ids=lambda page: page.name
)
def test_the_examples_of_a_page_run(page, shell):
    for language, code in examples_of(page):
        if re.search("facebook/|openai/", code) and not importlib.util.find_spec("torch"):
            pytest.skip("The rest of the page needs the `neural` extra.")
        shell(*(("bash", "-euo", "pipefail") if language == "sh" else (sys.executable,)), "-c", code)


def test_the_tutorial_prints_and_draws_what_it_shows(shell, tmp_path):
    if not shutil.which("dot"):
        pytest.skip("The tutorial needs Graphviz.")
    (tmp_path / "here/recipes").symlink_to(ROOT / "recipes")
    page = TUTORIAL.read_text("utf-8")
    printed = shell(sys.executable, "-c", "".join(code for _, code in examples_of(TUTORIAL)))
    assert printed == "".join(re.findall(r"^```text\n(.*?)^```", page, re.MULTILINE | re.DOTALL))
    pictures = re.findall(r"!\[.*\]\(tutorial/(.*)\)", page)
    assert len(pictures) == 6
    for name in pictures:
        # The layout depends on Graphviz's version, and the states, arcs and labels do not.
        made, shown = (
            sorted(re.findall(r">([^<>]+)</(?:text|title)>", (folder / name).read_text("utf-8")))
            for folder in (tmp_path / "here", ROOT / "docs/tutorial")
        )
        assert made == shown, name


def test_the_python_recipes(shell, tmp_path):
    def decoded(recipe, *arguments, speech="talk.flac"):
        printed = shell(sys.executable, f"{ROOT}/recipes/{recipe}", *arguments, "out")
        return printed, shell("lvwfst", "decode", "out", speech)

    printed, text = decoded("hclg.py")
    assert "push(min(det(H∘C∘L∘G)))" in printed and text == f"talk {SAID}\n"
    printed, text = decoded("ctc.py", "vocab.json", speech="scores.npz")
    assert "push(min(det(T∘L∘G)))" in printed and text == f"talk {SAID}\n"

    (tmp_path / "here/names.txt").write_text("the city\nthe station\n")
    (tmp_path / "here/calls.txt").write_text(SAID.replace("the city", "$name"))
    shell("lvwfst", "lm", "train", "calls.txt", "-o", "calls.arpa")
    assert decoded("splice_names.py", "names.txt", "calls.arpa")[1] == f"talk {SAID}\n"
    graph, lm = Graph.load(tmp_path / "here/out"), LanguageModel.load(tmp_path / "here/calls.arpa")
    expected = lm.cost(SAID.replace("the city", "$name")) + np.log(2)
    assert graph.sentence_cost(SAID.replace("city", "station")) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("recipe", "expected"),
    [
        ("en-us.sh data/test out", "WER 0.00%"),
        ("en-us-openfst.sh out", "push(min(F))"),
        ("own-language.sh words.dict news.arpa out talk.flac", SAID),
        ("adapt.sh notes.txt out talk.flac", SAID),
        ("names.sh words.dict out talk.flac", SAID),
        ("commands.sh notes.txt out talk.flac", SAID),
        ("commands.sh <(echo lights on) out talk.flac", "talk <unk>"),
    ],
)
def test_a_recipe(recipe, expected, shell):
    assert expected in shell("bash", "-c", f"'{ROOT}'/recipes/{recipe}")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        headings = re.findall("^#+ (.*)", target.read_text("utf-8"), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [
            re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings
        ], anchor
