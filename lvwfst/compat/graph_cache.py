"""Keeps compiled graphs on disk, so that only a program's first run waits for one."""

import hashlib
import json
import os
import shutil
from collections.abc import Callable
from pathlib import Path

import lvwfst
from lvwfst.cache import cache_folder
from lvwfst.graph.graph import Graph
from lvwfst.graph.storage import FORMAT_VERSION
from lvwfst.problems import Error, StrPath, file_errors, log


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]


def _opened(path: Path) -> Graph:
    """Checking reads it all, which also spares the first utterances their page faults."""
    graph = Graph.load(path)
    graph.data.verify_checksums()
    return graph


def cached_graph(lm: StrPath, others: object, compile: Callable[[], Graph]) -> Graph:
    """`others` is all else that the graph depends on, in a form that JSON takes. A changed LM replaces its graph."""
    with file_errors(lm):
        status = os.stat(lm)
    # Reading a large LM to hash it would take as long as loading it.
    state = [lvwfst.__version__, FORMAT_VERSION, status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    key = _digest([os.path.realpath(lm), others])
    path = cache_folder() / f"{key}-{_digest(state)}"
    if os.path.isdir(path):
        try:
            return _opened(path)
        except Error as error:
            log.warning(f"{error} It is only a cached graph, so it is compiled anew.")
    graph = compile()
    try:
        graph.save(path)
    except Error as error:
        log.warning(f"{error} So the graph is not cached. Name another folder in LVWFST_CACHE.")
        return graph
    for outdated in set(path.parent.glob(f"{key}-*")) - {path}:
        shutil.rmtree(outdated, ignore_errors=True)
    log.info(f"{path}: the graph is cached here.")
    return _opened(path)
