"""Kaldi's ways to name an archive."""

import gzip
import os
import threading

import kaldiio
import numpy as np
import pytest
import soundfile

import lvwfst
from lvwfst.cli.stdin import read_pipe
from lvwfst.corpus.listing import list_inputs
from tests.cli.workplace import SENTENCES, TEXT, refused, run, scores_of

SCORES = {key: scores_of(text) for key, text in SENTENCES.items()}


@pytest.fixture
def archive(workplace):
    kaldiio.save_ark("all.ark", SCORES, scp="all.scp")
    return (workplace / "all.ark").read_bytes()


@pytest.mark.parametrize(
    "name",
    ["ark:all.ark", "ark,s,cs:all.ark", "scp,p:all.scp", "all.ark.gz", "ark:all.ark.gz", "ark,t:text.ark", "ark:-"],
)
def test_every_name_gives_the_same(archive, workplace, name):
    (workplace / "all.ark.gz").write_bytes(gzip.compress(archive))
    kaldiio.save_ark("text.ark", SCORES, text=True)
    assert run(["decode", "graph", name], input=archive).stdout == TEXT


@pytest.mark.parametrize("name", ["ark:cat all.ark |", "scp:cat all.scp |"])
def test_a_command_runs_only_if_allowed(archive, name):
    assert "--allow-pipes" in refused(["decode", "graph", name])
    assert run(["decode", "graph", name, "--allow-pipes"]).stdout == TEXT


def fifo_of(path, content):
    os.mkfifo(path)
    threading.Thread(target=path.write_bytes, args=[content], daemon=True).start()


@pytest.mark.parametrize("name", ["fifo.ark", "fifo"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_fifo_is_read_once(archive, workplace, name, pack):
    fifo_of(workplace / name, pack(archive))
    assert run(f"decode graph {name}").stdout == TEXT


def test_a_fifo_of_audio_stays_audio(tmp_path):
    soundfile.write(tmp_path / "a.wav", samples := np.arange(-9000, 9000) / 2**15, 8000)
    fifo_of(tmp_path / "talk", (tmp_path / "a.wav").read_bytes())
    (one,) = list_inputs([tmp_path / "talk"])
    assert one.id == "talk" and np.array_equal(np.concatenate(list(one.open().blocks)), samples)


@pytest.mark.parametrize("text", [False, True])
def test_an_archive_is_known_by_its_content_and_is_never_taken_for_raw_audio(workplace, text):
    kaldiio.save_ark("scores.1", SCORES, text=text)
    assert run("decode graph scores.1").stdout == TEXT
    with open("scores.1", "rb") as pipe, pytest.raises(lvwfst.Error, match="Give ark:-"):
        next(iter(read_pipe(pipe, "stdin", 16000).blocks))


def test_work_that_needs_all_ids_first_takes_a_pipe_too(archive):
    assert run("decode graph ark:- --shard 2/2", input=archive).stdout == "".join(TEXT.splitlines(True)[2:])


@pytest.mark.parametrize(
    ("command", "reason", "kept"),
    [
        ("head -c -30 all.ark", "cannot read it as a Kaldi archive", 3),
        ("cat all.ark; echo 'ERROR: no GPU' >&2; exit 3", "status 3 (ERROR: no GPU)", 4),
        ("cat all.ark all.ark", "repeats this id", 4),
        ("true", "no utterances came", 0),
    ],
)
def test_a_stream_that_goes_wrong_keeps_what_came_and_fails(archive, command, reason, kept):
    done = run(["decode", "graph", f"ark:{command} |", "--allow-pipes"], status=1)
    assert reason in done.stderr and done.stdout == "".join(TEXT.splitlines(True)[:kept])


def test_ranges_cut_rows_and_columns_as_kaldis_do(workplace):
    one, two = SCORES["one"], SCORES["two"]
    kaldiio.save_mat("joined.mat", np.pad(np.r_[one, two], ((0, 0), (2, 0))))
    last = len(one) + len(two) - 1
    (workplace / "cut.scp").write_text(
        f"one joined.mat[0:{len(one) - 1},2:13]\ntwo joined.mat:0[{len(one)}:{last + 3},2:13]\n"
    )
    assert run("decode graph cut.scp").stdout == "".join(TEXT.splitlines(True)[:2])
    (workplace / "cut.scp").write_text(f"two joined.mat[0:{last + 4}]\n")
    assert "outside a matrix" in refused("decode graph cut.scp")
