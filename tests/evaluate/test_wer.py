import csv
import json
import os
import random
import re
import shutil
import subprocess

import pytest

import lvwfst
from lvwfst import Error
from lvwfst.evaluate.wer import Errors, count_errors, score
from lvwfst.formats.transcripts import read_transcripts
from tests.cli.workplace import run
from tests.formats.checks import warnings_in
from tests.model_files import write


@pytest.mark.skipif(not shutil.which("sctk"), reason="Install Debian's sctk.")
def test_counts_equal_sclites(tmp_path):
    rng, references, hypotheses = random.Random(0), [], []
    for at in range(200):
        words = [f"w{word}" for word in rng.sample(range(999), rng.randrange(15))]
        heard = [new for word in words for new in rng.choice([[word.upper()]] * 12 + [[], ["x"], [word, "y"]])]
        references.append(f"{' '.join(words)} (s_{at})\n")
        hypotheses.append(f"{' '.join(heard)} (s_{at})\n")
    (tmp_path / "ref").write_text("".join(references))
    (tmp_path / "hyp").write_text("".join(hypotheses))
    line = "sctk sclite -r ref trn -h hyp trn -i spu_id -o rsum stdout"
    report = subprocess.run(line.split(), cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    utterances, words, *_, errors, wrong = map(int, re.findall(r"\d+", re.search(r"\| Sum .*", report)[0]))
    ours = score(read_transcripts(tmp_path / "ref"), read_transcripts(tmp_path / "hyp"))
    assert (ours.utterances, ours.words, ours.errors, ours.wrong_utterances) == (utterances, words, errors, wrong)


@pytest.mark.parametrize(
    ("reference", "hypothesis", "expected"),
    [("", "", (0, 0, 0)), ("", "a b", (0, 0, 2)), ("a b", "", (0, 2, 0)), ("Straße a", "STRASSE b", (1, 0, 0))],
)
def test_kinds_of_error(reference, hypothesis, expected):
    words = reference.split()
    assert count_errors(words, hypothesis.split()) == Errors(len(words), *expected, 1, int(any(expected)))


def test_utterances_on_one_side_only(caplog):
    assert score({"a": ["x"], "b": ["x", "y", "z"]}, {"a": ["x"], "c": ["x"]}).wer == 75
    missing, extra = warnings_in(caplog)
    assert "'b'" in missing and "'c'" in extra


@pytest.mark.parametrize(("references", "reason"), [({"a": []}, "no words"), ({"b": ["x"]}, "share no id")])
def test_nothing_to_score(references, reason):
    with pytest.raises(Error, match=reason):
        score(references, {"a": ["x"]})


SAID = {"one": "JEAN VALJEAN took the bread", "two": "the bishop smiled", "three": "cosette"}
HEARD = {"one": "jean val jean took the bread", "two": "the javert bishop smile", "three": ""}
LISTS = {"one": ["valjean", "javert"], "two": ["bishop", "javert"], "three": ["cosette"]}


def test_biased_and_unbiased_errors(tmp_path):
    """Listed: valjean is substituted, javert inserted, and cosette deleted. Others: one insertion, one substitution."""
    rows = "".join(f"{key}\t{SAID[key]}\t[]\t{json.dumps(words)}\n" for key, words in LISTS.items())
    files = write(tmp_path / "lists.tsv", rows), write(tmp_path / "hot.txt", "valjean :3\nbishop javert\nCosette\n")
    for biasing in (LISTS, ["valjean", "bishop", "javert", "cosette"], *files):
        found = lvwfst.score(SAID, HEARD, biasing=biasing)
        assert (found.b_wer, found.u_wer, found.errors) == (100, pytest.approx(100 / 3), 5)
    texts = [
        write(tmp_path / name, "".join(f"{key} {text}\n" for key, text in one.items()))
        for name, one in (("ref", SAID), ("hyp", HEARD))
    ]
    assert "B-WER 100.00% (3 errors in 3 words)" in run(["score", *texts, "--biasing", files[0]]).stdout
    assert json.loads(run(["score", *texts, "--biasing", files[0], "--json"]).stdout)["u_wer"] == 33.3333
    assert "b_wer" not in lvwfst.score(SAID, HEARD).to_dict()


def test_a_biasing_table_with_every_field_in_quotes(tmp_path):
    with open(tmp_path / "lists.tsv", "w", newline="") as file:
        csv.writer(file, "excel-tab", quoting=csv.QUOTE_ALL).writerows((key, json.dumps(LISTS[key])) for key in LISTS)
    assert lvwfst.score(SAID, HEARD, biasing=tmp_path / "lists.tsv").biased_errors == 3


def test_a_biasing_list_comes_through_a_pipe():
    source, sink = os.pipe()
    with open(source, "rb"):
        with open(sink, "wb") as file:
            file.write(b"valjean\nbishop javert\ncosette\n")
        assert lvwfst.score(SAID, HEARD, biasing=f"/dev/fd/{source}").b_wer == 100


@pytest.mark.parametrize(
    ("rows", "what"),
    [
        ('one\t["a"]\n', "no list for 2 utterances"),
        ('one\t["a"]\ntwo\ta\n', ":2: expected an id"),
        ("one\t[]\n" * 2, "twice"),
        ("", "no words"),
        ('My lists\none\t["a"]\n', ":1: expected an id"),
        ('one text ["a"]', ":1: expected an id"),
    ],
)
def test_a_bad_table_of_biasing_lists(rows, what, tmp_path):
    with pytest.raises(lvwfst.Error, match=what):
        lvwfst.score(SAID, HEARD, biasing=write(tmp_path / "lists.tsv", rows))


def test_a_json_array_and_a_terminals_colours(tmp_path):
    expected = {"u1": ["a", "café"], "u2": []}
    entries = [{"id": key, "text": " ".join(words)} for key, words in expected.items()]
    for text in (json.dumps(entries), json.dumps(entries, indent=1), "\x1b[1;32mu1\x1b[0m a café\n\x1b[m\nu2\n"):
        assert read_transcripts(write(tmp_path / "hyp", text)) == expected


def test_a_comment_among_json_lines_is_no_utterance(tmp_path):
    with pytest.raises(Error, match=r"hyp\.jsonl:1: expected a JSON object"):
        read_transcripts(write(tmp_path / "hyp.jsonl", '// exported\n{"id": "u1", "text": "a"}\n'))
