"""A real Dask cluster on loopback."""

import os
import signal
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import soundfile

from lvwfst import Decoder, compile_graph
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
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Install the `cluster` extra.")


def local_cluster(folder, workers):
    from dask.distributed import LocalCluster

    settings = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(folder / "dask")}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(n_workers=workers, threads_per_worker=1, scheduler_kwargs=scheduler, **settings)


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


def holds(pid, path):
    if not os.path.isdir("/proc/self/fd"):
        pytest.skip("Only Linux shows which worker holds a pipe.")
    return any(os.path.realpath(link) == str(path) for link in Path(f"/proc/{pid}/fd").iterdir())


def test_an_address_that_is_none(workplace):
    assert refused("decode graph scores.npz --scheduler nonsense://x").startswith("--scheduler nonsense://x: ")
