"""Saving, replacing and sharing stored graphs."""

import json
import math
import pickle
import resource
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from lvwfst import Decoder, Error, Graph, compile_graph
from lvwfst.base.files import disk
from lvwfst.graph import storage
from lvwfst.graph.packed import PackedGraph
from tests import random_models as models
from tests.formats.checks import check_message, refusal
from tests.model_files import write, write_tokens, write_unigrams

UNITS, TABLE, LM = models.problem(2, size=20)
SCORES = models.scores(0, UNITS, 40)


@pytest.fixture(scope="module")
def graph():
    return models.build_graph(UNITS, TABLE, LM)


@pytest.fixture
def stored(graph, tmp_path):
    graph.save(tmp_path / "grüße")
    return tmp_path / "grüße"


def contents(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def decoded(graph):
    return Decoder(graph, beam=math.inf).decode_scores(SCORES)


def edit_manifest(folder, **changes):
    write(folder / "manifest.json", json.dumps(json.loads((folder / "manifest.json").read_text()) | changes))


def test_a_loaded_graph_is_the_same_graph(graph, stored, tmp_path):
    loaded = Graph.load(stored)
    loaded.verify()
    assert (decoded(loaded), loaded.arcs(0), loaded.words) == (decoded(graph), graph.arcs(0), graph.words)
    loaded.save(tmp_path / "deep" / "copy")
    loaded.save(stored)
    assert contents(tmp_path / "deep" / "copy") == contents(stored)


@pytest.mark.parametrize("platform", ["linux", "darwin"])
def test_a_graph_in_use_outlives_its_replacement(graph, stored, platform, monkeypatch):
    old, new = Graph.load(stored), models.build_graph(*models.problem(0))
    monkeypatch.setattr(disk.sys, "platform", platform)
    new.save(stored)
    old.verify()
    assert (decoded(old), Graph.load(stored).num_arcs) == (decoded(graph), new.num_arcs)
    assert list(stored.parent.iterdir()) == [stored]


def test_a_full_disk_leaves_the_old_graph(graph, stored):
    before, limits = contents(stored.parent), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4096, limits[1]))
    try:
        message = refusal(graph.save, stored)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "free space" in message and contents(stored.parent) == before


KILLED_WHILE_SAVING = """
import os, signal, sys, lvwfst
from lvwfst.graph import storage
storage._manifest_text = lambda manifest: os.kill(os.getpid(), signal.SIGKILL)
lvwfst.Graph.load(sys.argv[1]).save(sys.argv[1])
"""


def test_a_killed_save_leaves_the_old_graph(stored):
    before = contents(stored)
    assert (
        subprocess.run([sys.executable, "-c", KILLED_WHILE_SAVING, stored], timeout=120).returncode == -signal.SIGKILL
    )
    assert contents(stored) == before


@pytest.mark.parametrize("name", ["other", "other/notes.txt", "other/notes.txt/graph", "app", "grüße"])
def test_what_is_not_a_graph_is_never_replaced(graph, stored, name, tmp_path):
    for path in ("other/notes.txt", "app/manifest.json", "grüße/hyp.txt"):
        (tmp_path / path).parent.mkdir(exist_ok=True)
        write(tmp_path / path, "{}")
    before = contents(tmp_path)
    assert refusal(graph.save, tmp_path / name) and contents(tmp_path) == before


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (lambda folder: (folder / "manifest.json").unlink(), "no graph here"),
        (lambda folder: write(folder / "manifest.json", "[]"), "not that of a graph"),
        (lambda folder: write(folder / "manifest.json", '{"format": '), "not valid JSON"),
        (lambda folder: edit_manifest(folder, version=99), "format version 99, newer"),
        (lambda folder: edit_manifest(folder, arrays={}), "it lacks 'network.index'"),
        (lambda folder: (folder / "network.arcs.bin").unlink(), "missing"),
        (lambda folder: write(folder / "network.arcs.bin", "short"), "cut off"),
        (lambda folder: (folder / "hmms.marks.bin").write_bytes(bytes(len(UNITS.hmms))), "checksum"),
    ],
)
def test_a_graph_that_cannot_be_opened_names_the_cause(stored, harm, cause):
    harm(stored)
    with pytest.raises(Error, match=cause) as caught:
        Graph.load(stored)
    check_message(str(caught.value), stored)


def test_a_graph_paired_with_another_model_is_refused(tmp_path):
    graph = compile_graph(tokens=write_tokens(tmp_path), lm=write_unigrams(tmp_path, "a b"))
    with pytest.raises(Error, match="compiled for another model than en-us"):
        Decoder(graph, model="en-us")


def test_threads_share_a_graph(graph, stored):
    expected, loaded = decoded(graph), Graph.load(stored)
    decoder = Decoder(loaded, beam=math.inf)

    def work(_):
        loaded.verify()
        return decoder.decode_scores(SCORES), decoded(loaded)

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(work, range(18))) == [(expected, expected)] * 18


def test_two_threads_may_verify_one_array_at_once(stored, monkeypatch):
    packed, crc32, overtaken = PackedGraph.load(stored), storage.zlib.crc32, []

    def overtake(data):
        monkeypatch.setattr(storage.zlib, "crc32", crc32)
        packed.array("network.arcs")
        overtaken.append(data)
        return crc32(data)

    monkeypatch.setattr(storage.zlib, "crc32", overtake)
    packed.array("network.arcs")
    assert len(overtaken) == 1


DECODE = """
import sys, numpy, lvwfst
print(lvwfst.Decoder(sys.argv[1], beam=numpy.inf).decode_scores(numpy.load(sys.argv[2])).cost)
"""


def test_processes_share_a_graph(graph, stored, tmp_path):
    np.save(tmp_path / "scores.npy", SCORES)
    command = [sys.executable, "-c", DECODE, stored, tmp_path / "scores.npy"]
    children = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(2)]
    assert [float(child.communicate(timeout=120)[0]) for child in children] == [decoded(graph).cost] * 2


@pytest.mark.parametrize("stored", [False, True])
def test_a_graph_can_be_sent_to_another_process(stored, tmp_path):
    graph = models.build_graph(*models.problem(0))
    if stored:
        graph.save(tmp_path)
        graph = Graph.load(tmp_path)
    assert pickle.loads(pickle.dumps(graph)).arcs(0) == graph.arcs(0)
