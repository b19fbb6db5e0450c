"""Child processes for OpenFst's work. pywrapfst holds the GIL, so only from outside can it be watched and stopped."""

import ctypes
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from select import select
from typing import Any

import psutil

# Seconds between two looks at a child's memory
_WATCH_INTERVAL = 0.05


@contextmanager
def child_running(code: str, **streams: Any) -> Iterator[psutil.Popen]:
    """Runs Python code in a process that ends with the block. `streams` are as for `subprocess.Popen`.

    `multiprocessing` would either fork a process that has threads, or run the user's script again.
    """
    code = f"from {__name__} import die_with_parent; die_with_parent()\n{code}"
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    # In a session of its own the child gets no Ctrl-C, and so prints no traceback.
    with psutil.Popen([sys.executable, "-P", "-c", code], start_new_session=True, env=environment, **streams) as child:
        try:
            yield child
        finally:
            with suppress(psutil.Error):
                child.kill()


def wait_for(child: psutil.Popen, channels: list[Any], check_memory: Callable[[int], None]) -> list[Any]:
    """Returns once some of its channels can be read. Until then, `check_memory` gets the child's resident bytes."""
    while not (ready := select(channels, [], [], _WATCH_INTERVAL)[0]):
        with suppress(psutil.Error):
            check_memory(child.memory_info().rss)
    return ready


def die_with_parent() -> None:
    if sys.platform == "linux":
        set_parent_death_signal = 1
        ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)
