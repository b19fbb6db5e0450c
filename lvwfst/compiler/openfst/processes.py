"""Child processes for OpenFst's work. pywrapfst holds the GIL, so only from outside can it be watched and stopped."""

import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import psutil

# Seconds between two looks at a child's memory
WATCH_INTERVAL = 0.05


@contextmanager
def child_running(function: Callable[..., None], *descriptors: int, stderr: int) -> Iterator[psutil.Popen]:
    """Calls a module's function with the descriptors, in a process that ends with the block."""
    code = (
        f"from {__name__} import die_with_parent; die_with_parent(); "
        f"from {function.__module__} import {function.__name__} as run; run(*{descriptors})"
    )
    # In a session of its own the child gets no Ctrl-C, and so prints no traceback.
    with psutil.Popen(
        [sys.executable, "-P", "-c", code],
        pass_fds=descriptors,
        start_new_session=True,
        stdin=subprocess.DEVNULL,
        stderr=stderr,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
    ) as child:
        try:
            yield child
        finally:
            with suppress(psutil.Error):
                child.kill()


def resident_bytes(child: psutil.Popen) -> int:
    with suppress(psutil.Error):
        return child.memory_info().rss
    return 0


def die_with_parent() -> None:
    if sys.platform == "linux":
        set_parent_death_signal = 1
        ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)
