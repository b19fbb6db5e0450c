"""Drafts reach the disk before they count, and are removed only once their run has ended."""

import errno
import fcntl
import gc
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from lvwfst.base.files import disk, drafts
from lvwfst.base.files.output import adding_files, replacing, replacing_folder
from lvwfst.base.problems import Error

HOLDING_DRAFTS = """
import sys
from lvwfst.base.files import drafts
from lvwfst.base.files import output
with output.replacing("file") as file, output.replacing_folder("folder") as folder, drafts.scratch_folder():
    file.write("theirs"), (folder / "part").write_text("theirs")
    print(flush=True), sys.stdin.read()
"""


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    monkeypatch.setattr(tempfile, "tempdir", None)


def write(path="file", text="ours"):
    with replacing(path) as file:
        file.write(text)


def write_folder(text="ours", writer=replacing_folder):
    with writer("folder") as folder:
        (folder / "part").write_text(text)
        (folder / "other").write_text(text)


def failing(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.mark.parametrize("is_killed", [False, True])
def test_only_a_dead_run_loses_its_drafts(is_killed):
    with subprocess.Popen([sys.executable, "-c", HOLDING_DRAFTS], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
        run.stdout.readline()
        theirs = set(os.listdir())
        write(), write_folder()
        assert len(theirs) == 3 and set(os.listdir()) == {*theirs, "file", "folder"}
        if is_killed:
            run.kill()
    write("third")
    assert sorted(os.listdir()) == ["file", "folder", "third"]
    assert Path("file").read_text() == Path("folder/part").read_text() == ("ours" if is_killed else "theirs")


def test_the_hidden_files_of_other_programs_stay():
    kept = [".file.00000000.tmp", ".file.4711.partial", ".file.swp"]
    for name in kept:
        Path(name).touch()
    write()
    assert set(os.listdir()) == {*kept, "file"}


def test_the_draft_of_a_read_only_file_can_be_locked():
    Path("file").touch(0o400)
    with replacing("file"):
        (draft,) = Path().glob(".*")
        assert draft.stat().st_mode & 0o777 == 0o600
    assert Path("file").stat().st_mode & 0o777 == 0o400


def test_without_locks_only_old_drafts_go(monkeypatch):
    monkeypatch.setattr(fcntl, "flock", failing(errno.ENOLCK))
    young, old = Path(".file.lvwfst-00000000.partial"), Path(".file.lvwfst-11111111.partial")
    young.touch(), old.mkdir(), os.utime(old, (0, 0))
    write()
    assert set(os.listdir()) == {young.name, "file"}


def test_a_draft_that_is_taken_before_it_is_locked_is_made_again(monkeypatch):
    def lock_late(descriptor, lock=disk.lock):
        monkeypatch.setattr(disk, "lock", lock)
        subprocess.run([sys.executable, "-c", HOLDING_DRAFTS], input=b"", capture_output=True, check=True)
        assert not list(Path().glob(".*"))
        return lock(descriptor)

    monkeypatch.setattr(disk, "lock", lock_late)
    write_folder()
    assert Path("folder/part").read_text() == "ours"


def test_a_folder_that_was_set_aside_comes_back():
    write_folder("old")
    (draft := Path(".folder.lvwfst-00000000.partial")).mkdir()
    drafts.set_aside(Path("folder"), draft)
    write()
    assert sorted(os.listdir()) == ["file", "folder"] and Path("folder/part").read_text() == "old"


def test_scratch_is_private_and_goes_with_its_object():
    scratch = drafts.LastingScratch()
    assert scratch.path.parent.samefile(".") and scratch.path.stat().st_mode & 0o777 == 0o700
    del scratch
    gc.collect()
    assert not os.listdir()


@pytest.mark.parametrize(
    "action",
    [write, lambda: write("file.gz"), write_folder, lambda: write_folder(writer=lambda at: adding_files(at, "part"))],
    ids=["file", "compressed", "folder", "files in a folder"],
)
def test_data_is_synced_before_its_name_and_the_name_after(action, monkeypatch):
    """A power cut keeps of a file what it held at its last sync, and of a folder the names that it had then."""
    synced, fsync = {}, os.fsync

    def state(place):
        if os.path.isdir(place):
            return {entry.name: entry.inode() for entry in os.scandir(place) if not entry.name.startswith(".")}
        return os.stat(place).st_size

    def shown():
        return [path for path in Path().rglob("*") if not any(part.startswith(".") for part in path.parts)]

    def sync(descriptor):
        assert all(synced.get(path.stat().st_ino) == state(path) for path in shown() if path.is_file())
        synced[os.fstat(descriptor).st_ino] = state(descriptor)
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", sync)
    for _ in range(2):
        action()
        assert shown() and all(synced.get(path.stat().st_ino) == state(path) for path in [Path(), *shown()])


@pytest.mark.parametrize("action", [write, write_folder])
def test_a_write_that_fails_only_at_the_sync_leaves_the_old(action, monkeypatch):
    action(text="old")
    monkeypatch.setattr(os, "fsync", failing(errno.EIO))
    with pytest.raises(Error, match="cannot write"):
        action()
    assert len(os.listdir()) == 1 and {path.read_text() for path in Path().rglob("*") if path.is_file()} == {"old"}


def test_the_main_file_never_stands_beside_the_files_of_another(monkeypatch):
    def writer(path):
        return adding_files(path, "part")

    def replace(source, target, usual=os.replace):
        assert not os.path.exists("folder/part")
        usual(source, target)

    write_folder("old", writer)
    Path("folder/mine").write_text("new")
    monkeypatch.setattr(os, "replace", replace)
    write_folder("new", writer)
    assert [path.read_text() for path in Path("folder").iterdir()] == ["new"] * 3


def test_a_mounted_file_is_overwritten_with_a_warning(monkeypatch, caplog):
    write(text="old")
    monkeypatch.setattr(os, "replace", failing(errno.EBUSY))
    write()
    assert os.listdir() == ["file"] and Path("file").read_text() == "ours" and "overwritten" in caplog.text
