"""What `-o` leaves when a run is stopped or fails, and what `--resume` makes of it."""

import errno
import fcntl
import os
import shutil
from pathlib import Path

import pytest

from lvwfst.cli import results
from lvwfst.cli.commands import decode
from tests.cli.test_long_jobs import STYLES, contents, files  # noqa: F401
from tests.cli.workplace import TEXT, refused, run

pytestmark = pytest.mark.usefixtures("workplace", "files")
LINE = "decode graph a.scp -j 1 -o out"
OTHER = "--word-penalty 500"


def stopped(line, after, renderer=(results, "render")):
    """Runs the command with a Ctrl-C after that many results, or for None while the graph loads."""
    render, left = getattr(*renderer), iter(range(after or 0))

    def interrupt(*arguments, **_):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return render(*arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(*((decode, "Decoder") if after is None else renderer), interrupt)
        return run(line, 130).stderr


@pytest.mark.parametrize("style", [*STYLES, "--format srt", "--format vtt"])
def test_a_stopped_run_goes_on_to_the_same_bytes(style):
    run(f"decode graph a.scp {style} -o whole --lattices whole-lattices")
    line = f"{LINE} {style} --lattices lattices"
    run(f"{line} {OTHER}")
    assert contents("out") != contents("whole")
    assert "4 results are kept" in stopped(line, 4)
    assert "4 results are kept" in stopped(f"{line} --resume", 0)
    assert " 4 were done before" in run(f"{line} --resume").stderr
    assert contents("out") == contents("whole") and contents("lattices") == contents("whole-lattices")
    assert not Path("out.partial").exists()


@pytest.mark.parametrize("tail", [b"", bytes(30) + b"\n"], ids=["kill", "power cut"])
def test_a_journal_may_end_at_any_byte(tail):
    whole = run("decode graph a.scp").stdout.encode()
    stopped(LINE, 11)
    journal = contents("out.partial")
    for size in [0, 5, *range(40, len(journal), len(journal) // 9), len(journal) - 1]:
        Path("out").write_text("u-0 older words\n")
        Path("out.partial").write_bytes(journal[:size] + tail)
        run(f"{LINE} --resume")
        assert contents("out") == whole


@pytest.mark.parametrize("style", ["", "--format srt"])
@pytest.mark.parametrize("earlier", [None, 5])
def test_a_run_stopped_while_the_graph_loads_leaves_no_older_results_to_take(earlier, style):
    run(f"decode graph a.scp {style} -o whole")
    run(f"{LINE} {style} {OTHER}")
    if earlier:
        stopped(f"{LINE} {style} {OTHER}", earlier)
    stopped(f"{LINE} {style}", None)
    run(f"{LINE} {style} --resume")
    assert contents("out") == contents("whole")


def test_a_journal_outlasts_failures_and_a_stopped_run_with_other_options():
    os.rename("2.npy", "away")
    assert "11 results are kept" in run(LINE, 1).stderr
    assert len(contents("out").splitlines()) == 11
    os.rename("away", "2.npy")
    assert "11 of its results are not used" in stopped(f"{LINE} {OTHER} --resume", 5)
    assert "11 were done before" in run(f"{LINE} --resume").stderr
    assert contents("out").decode() == run("decode graph a.scp").stdout
    assert not Path("out.partial").exists()


def test_a_journal_without_digests_is_not_trusted():
    heading = '{"lvwfst journal": 1, "layout": {"format": "text"}, "settings": {}, "continues": false}\n'
    Path("out.partial").write_text(heading + '{"id": "u-0", "text": "u-0 older words\\n"}\n')
    run(f"{LINE} --resume")
    assert contents("out").decode() == run("decode graph a.scp").stdout


def test_a_run_without_a_result_changes_nothing():
    Path("lost.scp").write_text("a lost.npy\nb lost.npy\n")
    shutil.copy("text", "out")
    for has_journal in (False, True):
        if has_journal:
            stopped(LINE, 3)
        before = {path: path.is_file() and path.read_bytes() for path in Path().iterdir()}
        run("decode no-graph a.scp -o out", 1)
        run("decode graph lost.scp -o out", 1)
        run("decode no-graph a.scp --format srt -o cues", 1)
        if has_journal:
            stopped(LINE, None)  # As by one who has forgotten --resume
        assert {path: path.is_file() and path.read_bytes() for path in Path().iterdir()} == before


def test_a_file_with_the_name_of_the_journal_is_not_touched():
    Path("out.partial").write_text("mine\n")
    assert "Move that file" in refused(LINE) and contents("out.partial") == b"mine\n"


def test_links_modes_long_names_and_pipes():
    Path("real").touch(0o600)
    Path("out").symlink_to("real")
    stopped("decode graph scores.npz -o out", 2)
    assert Path("real.partial").stat().st_mode & 0o777 == 0o600
    run("decode graph scores.npz -o out --resume")
    assert Path("out").is_symlink() and Path("real").stat().st_mode & 0o777 == 0o600
    run(f"decode graph scores.npz -o {'n' * 255}")
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        run("decode graph scores.npz -o pipe")
        assert reader.read() == contents("real") == contents("n" * 255) == TEXT.encode()


@pytest.mark.parametrize("style", ["--format ctm", "--format srt"])
def test_recording_times_go_on_from_the_journal(style):
    os.mkdir("data")
    shutil.copy("a.scp", "data/feats.scp")
    Path("data/segments").write_text("".join(f"u-{at} r{at % 2} {50 - 4 * at} {53 - 4 * at}\n" for at in range(12)))
    line = f"decode graph data --recording-times {style} -j 1 -o"
    run(f"{line} whole"), run(f"{line} out {OTHER}")
    old = contents("out")
    stopped(f"{line} out", 5, (results, "segment_text"))
    assert old.items() <= contents("out").items() if os.path.isdir("out") else contents("out") == old
    assert " 5 were done before" in run(f"{line} out --resume").stderr and contents("out") == contents("whole") != old


def test_shards_share_a_folder():
    run("decode graph a.scp --format srt -o whole")
    for flag in ("", "--resume"):
        for shard in (1, 2):
            line = f"{LINE} --format srt --shard {shard}/2 {flag}"
            assert " 2 were done before" in run(line).stderr if flag else stopped(line, 2)
    assert contents("out") == contents("whole")


def test_rescoring_leaves_the_old_output_until_it_ends():
    run("decode graph scores.npz --lattices lattices")
    Path("out").write_text("old\n")
    assert "2 results are kept in out.partial.\n" in stopped("rescore lattices --lm lm.arpa -o out", 2)
    assert contents("out") == b"old\n"
    assert run("rescore lattices --lm lm.arpa -o out") and not Path("out.partial").exists()
    assert contents("out").decode() == run("rescore lattices --lm lm.arpa").stdout


def test_a_file_system_without_locks_or_syncs(monkeypatch):
    def refusing(number):
        def refuse(*_):
            raise OSError(number, os.strerror(number))

        return refuse

    monkeypatch.setattr(fcntl, "flock", refusing(errno.ENOLCK))
    monkeypatch.setattr(os, "fsync", refusing(errno.EINVAL))
    run("compile --tokens tokens.txt --lm lm.arpa -j 1 -o graph")
    stopped("decode graph scores.npz -o out", 2)
    run("decode graph scores.npz -o out --resume")
    assert contents("out") == TEXT.encode()
