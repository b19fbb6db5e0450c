"""A real Dask cluster on loopback."""

import logging
import os
import signal
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import soundfile

from lvwfst import Decoder, Error, compile_graph
from tests.acoustic import onnx_samples
from tests.cli.workplace import (
    PATIENCE,
    SENTENCES,
    TOKENS,
    refused,
    run,
    scores_of,
    stalled,
    started,
    wait_until,
    workplace,
)

__all__ = ["workplace"]


@pytest.fixture(autouse=True)
def dask_is_installed():
    if not find_spec("distributed"):
        pytest.skip("Install the `cluster` extra.")


def local_cluster(folder, workers, **others):
    from dask.distributed import LocalCluster

    settings = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(folder / "dask")}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(n_workers=workers, threads_per_worker=1, scheduler_kwargs=scheduler, **settings, **others)


def test_a_killed_worker_changes_nothing(workplace):
    texts = [*SENTENCES.values()] * 10
    for at, text in enumerate(texts):
        np.save(f"{at}.npy", scores_of(text, at, lead=6))
    Path("a.scp").write_text("".join(f"u{at} {at}.npy\n" for at in range(len(texts) + 1)))
    line = "decode graph a.scp --format json --nbest 2"
    expected = run(f"{line} --lattices here", 1)
    # Whichever worker opens this pipe waits there, so the run cannot end before the kill.
    reached = stalled("20.npy")
    with (
        local_cluster(workplace, 2) as cluster,
        started(f"{line} --lattices there --scheduler {cluster.scheduler_address} -o out") as process,
    ):
        pipe = reached()
        pids = [nanny.pid for nanny in cluster.workers.values()]
        stuck = wait_until(lambda: [pid for pid in pids if holds(pid, workplace / "20.npy")])
        os.replace("20.npy.kept", "20.npy")
        os.kill(stuck[0], signal.SIGKILL)
        errors = process.communicate(timeout=PATIENCE)[1].decode()
        pipe.close()
    assert (process.returncode, Path("out").read_text("utf-8")) == (1, expected.stdout), errors
    assert "error: u40: " in errors and errors.count("error: ") == 1 and "Traceback" not in errors
    assert all(file.read_bytes() == Path("there", file.name).read_bytes() for file in Path("here").iterdir())


def test_workers_fill_slots_as_the_caller_does(workplace):
    compile_graph(tokens=TOKENS, grammar=["the $pet ate"], slots=["pet"]).save("pets")
    decoder = Decoder("pets", slots={"pet": ["bat"]}, pronunciations={"Tom": ["c a t"]})
    np.save("one.npy", scores_of("the cat ate"))
    with local_cluster(workplace, 1) as cluster:
        (found,) = decoder.decode_many("one.npy", scheduler=cluster.scheduler_address, slots={"pet": ["rat", "Tom"]})
    assert found.slots == {"pet": ["Tom"]}


def test_a_command_runs_in_the_callers_folder(workplace, monkeypatch):
    compile_graph("en-us", grammar=["yes"]).save("speech")
    decoder = Decoder("speech")
    with local_cluster(workplace, 1) as cluster:
        os.mkdir("data")
        monkeypatch.chdir("data")
        soundfile.write("one.wav", np.random.default_rng(0).normal(0, 0.01, 16000), 16000)
        Path("a.scp").write_text("one cat one.wav |\n")
        (found,) = decoder.decode_many("a.scp", allow_pipes=True, scheduler=cluster.scheduler_address)
    assert found.stats["seconds"] == 0.99


def threaded_cluster(folder, workers=1):
    """Its workers share this process, and so its logging."""
    return local_cluster(folder, workers, processes=False, protocol="tcp://")


@pytest.mark.parametrize("replaced", ["graph", "model"])
def test_a_worker_refuses_what_has_been_replaced(workplace, replaced):
    onnx_samples.nemo(workplace)
    compile_graph(workplace / "model.onnx", lm="none").save("graph")
    decoder, speech = Decoder("graph"), [(np.random.default_rng(0).normal(0, 0.1, 16000), 16000)]
    with threaded_cluster(workplace) as cluster:
        assert list(decoder.decode_many(speech, scheduler=cluster.scheduler_address)) == [*decoder.decode_many(speech)]
        results = decoder.decode_many(speech, scheduler=cluster.scheduler_address)
        if replaced == "graph":
            compile_graph(workplace / "model.onnx", grammar=["the"]).save("graph")
        else:
            onnx_samples.nemo(workplace, seed=1)
        with pytest.raises(Error, match="Start again"):
            list(results)


def test_workers_resume_and_tell_only_the_caller(workplace, caplog):
    compile_graph(tokens=TOKENS, grammar=["the cat ate", "$pet"], slots=["pet"]).save("pets")
    Path("a.scp").write_text("a a.npy\nb b.npy\nc c.npy\n")
    np.save("a.npy", scores_of("the cat ate"))
    np.save("b.npy", scores_of("the cat ate"))
    root = logging.getLogger()
    with threaded_cluster(workplace) as cluster:
        line = f"decode pets a.scp --format json -o out --resume --scheduler {cluster.scheduler_address}"
        before = root.level, root.handlers[:]
        run(line, 1)
        assert (root.level, root.handlers) == before
        assert sum("no values were given" in record.getMessage() for record in caplog.records) == 1
        np.save("b.npy", scores_of("the cat ate", seed=1))
        np.save("c.npy", scores_of("the cat ate"))
        assert " 1 were done before" in run(line).stderr
    assert Path("out").read_text() == run("decode pets a.scp --format json").stdout


def holds(pid, path):
    if not os.path.isdir("/proc/self/fd"):
        pytest.skip("Only Linux shows which worker holds a pipe.")
    return any(os.path.realpath(link) == str(path) for link in Path(f"/proc/{pid}/fd").iterdir())


def test_an_address_that_is_none(workplace):
    assert refused("decode graph scores.npz --scheduler nonsense://x").startswith("--scheduler nonsense://x: ")
