"""Kills, interruptions and failing output, in real processes."""

import errno
import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from tests.cli.workplace import (
    PATIENCE,
    SENTENCES,
    TEXT,
    finished,
    refused,
    run,
    scores_of,
    stalled,
    started,
    wait_until,
)

pytestmark = pytest.mark.usefixtures("workplace")
STYLES = ["--format text", "--format trn", "--format json", "--format ctm", "--nbest 3", "--nbest 3 --format trn"]


@pytest.fixture
def files(workplace):
    """a.scp lists twelve files of scores."""
    for at, text in enumerate([*SENTENCES.values()] * 3):
        np.save(f"{at}.npy", scores_of(text, at, lead=6))
    Path("a.scp").write_text("".join(f"u-{at} {at}.npy\n" for at in range(12)))


def contents(path):
    return (
        {file.name: file.read_bytes() for file in Path(path).iterdir()}
        if os.path.isdir(path)
        else Path(path).read_bytes()
    )


@pytest.mark.parametrize("style", ["--format ctm", "--nbest 3", "--format srt"])
def test_resume_after_a_kill(files, style):
    run(f"decode graph a.scp {style} -o whole")
    run(f"decode graph a.scp {style} --word-penalty 500 -o out")
    old, names = contents("out"), set(os.listdir())
    for stop, flag in ((4, ""), (8, "--resume")):
        reached = stalled(f"{stop}.npy")
        with started(f"decode graph a.scp {style} -j 1 -o out {flag}") as process, reached():
            assert "another run" in refused(f"decode graph a.scp {style} -o out")
            process.kill()
            process.wait()
        os.replace(f"{stop}.npy.kept", f"{stop}.npy")
    assert os.path.isdir("out") or contents("out") == old
    assert " 8 were done before" in run(f"decode graph a.scp {style} -o out --resume").stderr
    assert contents("out") == contents("whole") != old and set(os.listdir()) == names


@pytest.mark.parametrize("style", STYLES)
def test_resume_after_a_failure(files, style):
    whole = run(f"decode graph a.scp {style}").stdout
    line = f"decode graph a.scp {style} -j 1 -o out --resume"
    os.rename("2.npy", "away")
    run(line, 1)
    os.rename("away", "2.npy")
    assert "11 were done before" in run(line).stderr
    assert contents("out").decode() == whole


def test_shards_join_and_jobs_do_not_matter(files):
    whole = run("decode graph a.scp --format json --nbest 2 -j 1").stdout
    assert run("decode graph a.scp --format json --nbest 2 -j 5").stdout == whole
    for count in (5, 13):
        parts = (run(f"decode graph a.scp --format json --nbest 2 --shard {at + 1}/{count}") for at in range(count))
        assert "".join(part.stdout for part in parts) == whole


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_stops_decoding(jobs):
    noise = np.tile(scores_of("the cat", lead=0).astype(np.float16), (40_000, 1))
    np.save("long.npy", noise)
    Path("a.scp").write_text("".join(f"u{at} long.npy\n" for at in range(1000)))
    with started(f"decode graph scores.npz a.scp --beam inf -j {jobs}") as process:
        assert process.stdout.readline() == b"one the cat ate\n"
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=PATIENCE)[1] == b"error: Interrupted.\n" and process.returncode == 130


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_recording_and_keeps_its_words(turtle, number):
    with started("decode turtle - --partials -o said.txt", stdin=subprocess.PIPE) as process:
        process.stdin.write(np.r_[turtle, turtle[:6000]].tobytes())
        process.stdin.flush()
        assert any(b"meters" in line for line in process.stdout)
        process.send_signal(number)
        assert process.wait(PATIENCE) == 128 + number
    assert contents("said.txt") == b"stdin go forward ten meters\n"


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)])
def test_a_stopped_compile_leaves_the_old_graph(number, status):
    with started("compile --tokens tokens.txt --lm en-us -j 1 -o graph") as process:
        maps = Path(f"/proc/{process.pid}/maps")
        if not maps.exists():
            pytest.skip("Only Linux shows when the compiler has started.")
        wait_until(lambda: "lvwfst/formats/ngram/_arpa" in maps.read_text())
        process.send_signal(number)
        assert b"Traceback" not in process.communicate(timeout=PATIENCE)[1] and process.returncode == status
    assert run("decode graph scores.npz").stdout == TEXT


# Cython registers its array type as a Sequence, inside a bare `except`.
CTRL_C_WHILE_LOADING = """
import abc, signal
from lvwfst.cli import main

def register(base, kind, usual=abc.ABCMeta.register):
    if kind.__module__.endswith("_cython_utility"):
        abc.ABCMeta.register = usual
        signal.raise_signal(signal.SIGINT)
    return usual(base, kind)

abc.ABCMeta.register = register
main()
"""


def test_ctrl_c_is_kept_while_an_extension_loads():
    arguments = ["-q", "compile", "--tokens", "tokens.txt", "--lm", "en-us", "-o", "graph"]
    ended = subprocess.run(
        [sys.executable, "-c", CTRL_C_WHILE_LOADING, *arguments], capture_output=True, text=True, timeout=PATIENCE
    )
    assert (ended.returncode, ended.stderr) == (130, "error: Interrupted.\n")


@pytest.mark.parametrize("line", ["decode graph scores.npz -j 2", "info graph", "lm convert lm.arpa"])
def test_a_closed_pipe_ends_quietly(line):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as closed:
        assert finished(f"-q {line}", stdout=closed) == (141, "", "")


@pytest.mark.parametrize("closed", [[1], [0, 1, 2]])
@pytest.mark.parametrize(
    "line",
    ["compile --tokens tokens.txt --lm lm.arpa", "decode graph scores.npz", "align graph scores.npz", "lm train text"],
)
def test_a_command_with_a_file_for_its_output_needs_no_streams(line, closed):
    status, _, _ = finished(f"{line} -o out", preexec_fn=lambda: list(map(os.close, closed)))
    assert status == 0
    assert os.path.getsize("out")


@pytest.mark.parametrize("line", ["decode graph scores.npz", "lm convert lm.arpa", "--help"])
def test_a_result_is_not_lost_to_a_closed_stdout_in_silence(line):
    status, _, err = finished(f"-q {line}", preexec_fn=lambda: os.close(1))
    assert (status, err.count("\n")) == (1, 1)
    assert "stdout is closed" in err


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="Needs /dev/full.")
@pytest.mark.parametrize("line", ["decode graph scores.npz", "decode graph scores.npz -o /dev/full", "score text text"])
def test_a_full_disk_is_one_line(line):
    with open("/dev/full", "wb") as full:
        status, _, err = finished(line, stdout=full)
    assert status == 1 and err.count("\n") == 1 and "No space left" in err


@pytest.mark.parametrize(
    ("line", "label", "out"),
    [
        ("decode graph scores.npz", b"Decoding", TEXT),
        ("compile --tokens tokens.txt --lm lm.arpa -o graph", b"Compiling", ""),
    ],
    ids=["decode", "compile"],
)
def test_progress_shows_only_on_a_terminal(line, label, out):
    screen, terminal = pty.openpty()
    with started(line, {"TERM": "xterm"}, stderr=terminal) as process, open(screen, "rb", 0) as reader:
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while data := reader.read(4096):
                shown += data
        assert process.communicate(timeout=PATIENCE)[0].decode() == out
    assert label in shown and b"\x1b[" in shown
    assert label.decode() not in (plain := run(line).stderr) and "\x1b" not in plain


def test_a_file_in_a_folder_that_is_not_ours_is_still_written(monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    Path("theirs").mkdir(), Path("theirs/out").touch()
    os.utime("theirs", (0, 0))
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path).name != "theirs")
    monkeypatch.setattr(os, "replace", refuse)
    assert "overwritten" in run("decode graph scores.npz -o theirs/out").stderr
    assert contents("theirs/out") == TEXT.encode() and os.stat("theirs").st_mtime == 0
