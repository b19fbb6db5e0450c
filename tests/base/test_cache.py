"""The cache of the stand-in's graphs and of G2P models is private and bounded."""

import os
import random
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from lvwfst import LanguageModel, compile_graph
from lvwfst.base import cache
from lvwfst.compat.graph_cache import cached_graph
from lvwfst.compat.pyctcdecode import build_ctcdecoder
from lvwfst.g2p import cached
from lvwfst.lexicon.lexicon import entries_of
from tests.formats.checks import warnings_in
from tests.g2p.languages import noisy

LABELS = ["", " ", *"abc"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The usual folder of a new user whose files are open to all."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("LVWFST_CACHE")
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setattr(cached, "_remembered", {})
    monkeypatch.setattr(cached, "SMALL_LEXICON", 0)
    umask = os.umask(0)
    yield tmp_path / ".cache/lvwfst"
    os.umask(umask)


def saved_lm(path, text="a cab"):
    LanguageModel.train([text]).save(path)
    return path


def g2p_of(seed):
    cached._remembered.clear()
    return cached.cached_g2p(entries_of(noisy(random.Random(seed), 12)))


def modes_in(folder):
    return {(path.is_dir(), stat.S_IMODE(path.stat().st_mode)) for path in (folder, *folder.rglob("*"))}


def test_only_the_owner_can_read_it(folder, tmp_path):
    build_ctcdecoder(LABELS, saved_lm(tmp_path / "lm.arpa"))
    g2p_of(0)
    assert len(list(folder.iterdir())) == 2
    assert modes_in(folder.parent) == {(True, 0o700), (False, 0o600)}


def test_a_folder_that_the_user_names_keeps_its_mode_and_its_files(tmp_path, monkeypatch):
    shared = tmp_path / "shared"
    shared.mkdir(0o755)
    own = [shared / "words.g2p", shared / "english.graph"]
    for path in own:
        path.touch()
    monkeypatch.setenv("LVWFST_CACHE", str(shared))
    monkeypatch.setattr(cache, "MOST_ENTRIES", 1)
    seen = []
    cache.store(shared / ("0" * 32 + ".g2p"), lambda path: seen.append(path.parent.stat().st_mode) or path.touch())
    build_ctcdecoder(LABELS, saved_lm(tmp_path / "lm.arpa"))
    assert stat.S_IMODE(seen[0]) == 0o700
    assert stat.S_IMODE(shared.stat().st_mode) == 0o755
    assert [stat.S_IMODE(path.stat().st_mode) for path in own] == [0o666] * 2


def test_what_an_earlier_release_left_is_used_and_closed(folder):
    g2p_of(0)
    (model,) = folder.iterdir()
    model.chmod(0o644)
    folder.chmod(0o755)
    g2p_of(0)
    assert list(folder.iterdir()) == [model]
    assert modes_in(folder) == {(True, 0o700), (False, 0o600)}


def test_the_graphs_of_a_deleted_or_changed_lm_go_at_the_next_call(folder, tmp_path):
    deleted, changed, kept = (saved_lm(tmp_path / f"{name}.arpa") for name in ("deleted", "changed", "kept"))
    build_ctcdecoder(LABELS, kept)
    staying = set(folder.iterdir())
    decoder = build_ctcdecoder(LABELS, deleted)
    build_ctcdecoder(LABELS, changed)
    build_ctcdecoder(LABELS, changed, unigrams=["a"])
    assert len(list(folder.iterdir())) == 4
    deleted.unlink()
    saved_lm(changed, "a b c")
    build_ctcdecoder(LABELS, kept)
    assert set(folder.iterdir()) == staying
    assert decoder.decode([[0, 0, 20, 0, 0]]) == "a"


def test_a_program_that_deletes_its_lm_leaves_no_graph(folder, tmp_path):
    code = f"""
import os, sys
from lvwfst.compat.pyctcdecode import build_ctcdecoder
build_ctcdecoder({LABELS}, sys.argv[1])
assert os.listdir(sys.argv[2])
os.remove(sys.argv[1])
"""
    command = [sys.executable, "-c", code, saved_lm(tmp_path / "lm.arpa"), folder]
    subprocess.run(command, check=True, cwd=Path(__file__).parents[1])
    assert not list(folder.iterdir())


def test_a_temporary_file_is_not_cached(folder):
    with tempfile.NamedTemporaryFile(suffix=".arpa") as file:
        build_ctcdecoder(LABELS, saved_lm(file.name))
    assert not folder.exists()


@pytest.mark.parametrize("bound", ["MOST_ENTRIES", "MOST_BYTES"])
def test_the_least_recently_used_graph_makes_room(bound, folder, tmp_path, monkeypatch):
    lm = saved_lm(tmp_path / "lm.arpa")
    graph = compile_graph(tokens=LABELS, blank=0, lm=lm)
    compiled = []

    def use(name):
        # The file system's clock is too coarse to order these calls.
        for entry in folder.glob("*"):
            os.utime(entry, (0, entry.stat().st_mtime - 10))
        cached_graph(lm, name, lambda: compiled.append(name) or graph)

    use("a")
    size = sum(path.stat().st_size for path in folder.rglob("*"))
    monkeypatch.setattr(cache, bound, 2 if bound == "MOST_ENTRIES" else 2.5 * size)
    for name in "bacab":
        use(name)
    assert compiled == list("abcb")
    assert len(list(folder.iterdir())) == 2


def test_g2p_models_are_bounded_and_the_newest_stays(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 1)
    *_, last = map(g2p_of, range(3))
    assert [path.read_bytes() for path in folder.iterdir()] == [last.to_bytes().tobytes()]


def test_two_programs_may_compile_one_graph_at_once(folder, tmp_path, caplog):
    lm = saved_lm(tmp_path / "lm.arpa")
    graph = compile_graph(tokens=LABELS, blank=0, lm=lm)
    # The inner call stores its graph while the outer one compiles.
    assert cached_graph(lm, "", lambda: cached_graph(lm, "", lambda: graph)).words == graph.words
    assert len(list(folder.iterdir())) == 1
    assert not warnings_in(caplog)
