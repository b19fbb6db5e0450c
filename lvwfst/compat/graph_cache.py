"""Keeps compiled graphs on disk, so that only a program's first run waits for one. None outlasts its LM for long."""

import atexit
import functools
import hashlib
import json
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import lvwfst
from lvwfst.base import cache
from lvwfst.base.problems import Error, StrPath, file_errors, log
from lvwfst.graph.graph import Graph
from lvwfst.graph.storage import FORMAT_VERSION

_SUFFIX = ".graph"
# In each entry, beside the graph's own files: the `_state_of` its LM
_LM_STATE = "lm.json"


def _state_of(lm: StrPath) -> dict[str, object]:
    """What tells that a file is the same as before. Reading a large LM to hash it would take as long as loading it."""
    status = os.stat(lm)
    return {"path": os.path.realpath(lm), "size": status.st_size, "times": [status.st_mtime_ns, status.st_ctime_ns]}


def _is_fleeting(lm: StrPath) -> bool:
    """Whether no later run will find it: it is a pipe, or has a name that `tempfile` made up."""
    path = Path(os.path.realpath(lm))
    is_in_temporary_folder = path.parent == Path(tempfile.gettempdir()).resolve()
    return not path.is_file() or (is_in_temporary_folder and path.name.startswith(tempfile.gettempprefix()))


def _has_its_lm(entry: Path) -> bool:
    try:
        state = json.loads((entry / _LM_STATE).read_bytes())
        return bool(state == _state_of(state["path"]))
    except (KeyError, OSError, TypeError, ValueError):
        return False


def _remove_orphans(folder: Path) -> None:
    """Removes the graphs of LMs that have changed or are gone."""
    with suppress(OSError):
        for entry in cache.entries(folder, _SUFFIX):
            if not _has_its_lm(entry):
                cache.remove(entry)


@functools.cache
def _remove_orphans_at_exit(folder: Path) -> None:
    """A program may delete its LM as soon as it has its decoder."""
    atexit.register(_remove_orphans, folder)


def _opened(entry: Path) -> Graph:
    """Checking reads it all, which also spares the first utterances their page faults."""
    graph = Graph.load(entry)
    graph.data.packed.verify_checksums()
    cache.mark_used(entry)
    return graph


def cached_graph(lm: StrPath, others: object, compile: Callable[[], Graph]) -> Graph:
    """The graph that `compile` makes of an LM file. `others` is all else that it depends on, in a form for JSON."""
    with file_errors(lm):
        state = _state_of(lm)
    folder = cache.cache_folder()
    _remove_orphans(folder)
    if _is_fleeting(lm):
        return compile()
    _remove_orphans_at_exit(folder)
    inputs = json.dumps([lvwfst.__version__, FORMAT_VERSION, state, others])
    entry = folder / (hashlib.sha256(inputs.encode()).hexdigest()[: cache.KEY_DIGITS] + _SUFFIX)
    if os.path.isdir(entry):
        try:
            return _opened(entry)
        except Error as error:
            log.warning(f"{error} It is only a cached graph, so it is compiled anew.")
            cache.remove(entry)
    graph = compile()

    def write(path: Path) -> None:
        graph.save(path)
        (path / _LM_STATE).write_text(json.dumps(state))

    try:
        cache.store(entry, write)
        stored = _opened(entry)
    except Error as error:
        log.warning(f"{error} So the graph is not cached. Name another folder in LVWFST_CACHE.")
        return graph
    log.info(f"{entry}: the graph is cached here.")
    return stored
