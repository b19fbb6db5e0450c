import gzip
import json
import logging
import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from click.testing import CliRunner

from lvwfst.base.problems import Error, OptionError
from lvwfst.cli.commands.lm import command
from lvwfst.lm.loading import load_lm
from tests.lm.samples import assert_sound


def run(line):
    result = CliRunner().invoke(command, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture(autouse=True)
def two_models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.txt").write_text("open the door\nclose the door\nopen the window\n")
    Path("b.txt").write_text("LEAVE THE CAFÉ\n", encoding="latin-1")
    run("train a.txt -o a.arpa")
    run("train b.txt --order 2 --case lower --encoding latin-1 -o b.arpa.gz")


def test_train_prints_what_it_would_write():
    assert run("train a.txt") == run("train a.txt -o -") == Path("a.arpa").read_text()
    assert "the café" in gzip.decompress(Path("b.arpa.gz").read_bytes()).decode()


@pytest.mark.parametrize("options", ["", "--weights 3,1", "--fit a.txt"])
def test_mix(options):
    run(f"mix a.arpa b.arpa.gz {options} -o mixed.arpa")
    model = load_lm("mixed.arpa")
    assert_sound(model)
    assert {"door", "café"} <= set(model.vocabulary)


def test_fitted_weights_are_reported(caplog):
    with caplog.at_level(logging.INFO, "lvwfst"):
        run("mix a.arpa b.arpa.gz --fit a.txt")
    assert "weights are 0.9" in caplog.text


def test_prune_can_replace_its_input():
    run("prune a.arpa --max-ngrams 12 -o a.arpa")
    assert load_lm("a.arpa").num_ngrams == 12


def test_convert():
    assert run("convert a.arpa").count("-grams:") == 3
    assert run("convert a.arpa --order 1").count("-grams:") == 1


def test_a_store_serves_every_command():
    run("convert a.arpa --max-memory 0 -o a.ngrams")
    assert Path("a.ngrams").read_bytes().startswith(b"lvwfst n-grams")
    for line in ("convert {}", "convert {} --order 2", "prune {} --max-ngrams 12", "mix {} b.arpa.gz"):
        assert run(line.format("a.ngrams")) == run(line.format("a.arpa"))
    assert run("perplexity a.ngrams a.txt") == run("perplexity a.arpa a.txt")
    run("prune a.ngrams --max-ngrams 12 -o a.ngrams")
    assert load_lm("a.ngrams").num_ngrams == 12


def test_a_terminal_sees_a_progress_bar():
    ours, theirs = os.openpty()
    line = [sys.executable, "-m", "lvwfst", "lm", "convert", "en-us", "--max-memory", "100M", "-o", "en-us.ngrams"]
    shown = b""
    with subprocess.Popen(line, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as child, suppress(OSError):
        os.close(theirs)
        while data := os.read(ours, 4096):
            shown += data
    os.close(ours)
    assert child.returncode == 0 and re.search(rb"(Reading|Sorting|Packing) the LM[^\n]*\d%", shown)


def test_perplexity():
    result = json.loads(run("perplexity a.arpa b.txt --encoding latin-1 --json"))
    assert (result["sentences"], result["words"], result["unknown_words"]) == (1, 3, 2)
    assert "3 sentences and 9 words, 0 of them unknown" in run("perplexity a.arpa a.txt")


def test_the_built_in_model_has_a_name():
    assert 1 < json.loads(run("perplexity en-us a.txt --json"))["perplexity"] < 500


@pytest.mark.parametrize(
    "line",
    [
        "mix a.arpa",
        "mix a.arpa a.arpa --weights 1",
        "mix a.arpa a.arpa --weights 1,1 --fit a.txt",
        "train a.txt --order 0",
        "train a.txt --encoding none",
        "convert a.arpa --order 0",
        "convert a.arpa --max-memory lots",
        "convert a.arpa -o a.ngrams.xz",
    ],
)
def test_bad_usage(line):
    with pytest.raises(OptionError):
        run(line)


def test_weights_that_are_no_numbers():
    result = CliRunner().invoke(command, ["mix", "a.arpa", "a.arpa", "--weights", "1,x"])
    assert result.exit_code == 2
    assert "'--weights': 'x' is not a valid float" in result.stderr


@pytest.mark.parametrize("line", ["train b.txt", "train a.arpa", "convert a.txt", "prune a.arpa --max-ngrams 1"])
def test_bad_input_leaves_no_file(line):
    before = set(os.listdir())
    with pytest.raises(Error):
        run(f"{line} -o out.arpa")
    assert set(os.listdir()) == before


@pytest.mark.parametrize("name", ["", *command.commands])
def test_help_has_an_example(name):
    assert f"lvwfst lm {name}" in run(f"{name} --help").partition("Example")[2]
