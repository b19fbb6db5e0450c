"""SIGTERM and SIGHUP clean up as Ctrl-C does."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.cli.workplace import PATIENCE, TEXT, run, stalled, started, wait_until

pytestmark = pytest.mark.usefixtures("workplace")
SIGNALS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]
COMPILE = "-q compile --tokens tokens.txt --lm lm.arpa --closed-vocabulary -j 1 -o graph"
# The step takes the place of writing the manifest, when the arrays are in the draft.
WHILE_SAVING = """
import os, signal
from lvwfst.cli import main
from lvwfst.graph import storage

def step(manifest, usual=storage._manifest_text):
    {}
    return usual(manifest)

storage._manifest_text = step
main()
"""


def compiled_with(step, hangup=signal.SIG_DFL):
    code = WHILE_SAVING.format(step)
    ended = subprocess.run(
        [sys.executable, "-c", code, *COMPILE.split()],
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, hangup),
    )
    return ended.returncode, ended.stderr


def files():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.mark.parametrize("number", SIGNALS)
def test_a_signal_while_saving_leaves_nothing(number):
    before = files()
    status, said = compiled_with(f"signal.raise_signal({number})")
    assert status == 128 + number and said.startswith("error: ") and said.count("\n") == 1 and files() == before


def test_a_second_signal_does_not_cut_the_cleaning_short():
    before = files()
    step = "try: signal.raise_signal(15)\n    finally: signal.raise_signal(1)"
    assert compiled_with(step) == (143, "error: Stopped by SIGTERM.\n")
    assert files() == before


def test_a_hangup_needs_no_terminal_to_complain_to():
    before = files()
    assert compiled_with("os.close(2); signal.raise_signal(1)") == (129, "") and files() == before


def test_nohup_is_respected():
    before = files()
    ended = compiled_with("signal.raise_signal(1)", hangup=signal.SIG_IGN)
    assert ended == (0, "") and files() != before


def test_a_later_compile_removes_what_kills_have_left():
    before = set(os.listdir())
    assert compiled_with("signal.raise_signal(9)")[0] == -9 and set(os.listdir()) > before
    Path("graph/.manifest.json.lvwfst-0123abcd.partial").touch()  # As `tune --save` leaves it
    run(COMPILE)
    assert set(os.listdir()) == before


def test_sigterm_keeps_the_journal_and_says_how_to_go_on():
    Path("late.scp").write_text("five late.npy\n")
    Path("late.npy").touch()
    reached = stalled("late.npy")
    with started("decode graph scores.npz late.scp -j 1 -o out") as process, reached():
        process.terminate(), process.terminate()
        said = process.communicate(timeout=PATIENCE)[1].decode()
    assert process.returncode == 143 and "4 results are kept in out.partial" in said and not Path("out").exists()
    assert " 4 were done before" in run("decode graph scores.npz -o out --resume").stderr
    assert Path("out").read_text("utf-8") == TEXT


@pytest.mark.parametrize("jobs", [1, 2])
def test_sigterm_ends_the_commands_of_a_wav_scp(turtle, jobs):
    def is_over(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    Path("wav.scp").write_text("".join(f"u{at} sleep {2 * PATIENCE} | cat |\n" for at in range(5)))
    with started(f"decode turtle wav.scp --allow-pipes -j {jobs} -o out") as process:
        descendants = psutil.Process(process.pid).children
        wait_until(lambda: len(descendants(recursive=True)) >= 3 * jobs)
        commands = descendants(recursive=True)
        process.terminate()
        assert process.wait(PATIENCE) == 143
    wait_until(lambda: all(map(is_over, commands)))
    assert not list(Path().glob("out*"))
