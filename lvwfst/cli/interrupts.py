"""Keeps a Ctrl-C that comes while an extension loads: Cython's start-up code swallows every exception."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ExtensionFileLoader
from types import FrameType

RETRY_SECONDS = 0.01


@contextmanager
def ctrl_c_outlasts_loading() -> Iterator[None]:
    """Does nothing where the caller ignores Ctrl-C or handles it, or off the main thread."""
    usual = signal.getsignal(signal.SIGINT)
    if usual is not signal.default_int_handler or threading.current_thread() is not threading.main_thread():
        yield
        return
    retries: list[threading.Timer] = []

    def interrupt(_: int, frame: FrameType | None) -> None:
        if not _loads_an_extension(frame):
            raise KeyboardInterrupt
        retries.append(threading.Timer(RETRY_SECONDS, os.kill, (os.getpid(), signal.SIGINT)))
        retries[-1].start()

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        for retry in retries:
            retry.cancel()
        signal.signal(signal.SIGINT, usual)


def _loads_an_extension(frame: FrameType | None) -> bool:
    while frame and frame.f_code is not ExtensionFileLoader.exec_module.__code__:
        frame = frame.f_back
    return frame is not None
