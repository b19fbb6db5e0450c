"""Ctrl-C, SIGTERM and SIGHUP all stop a command in one way: an exception leaves its blocks, which clean up."""

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any

REPEAT_SECONDS = 2
_stopped_by: int | None = None
_descendants: list[Any] = []  # Listed at the signal, since a shell that is ended leaves its commands without a parent


class Stopped(KeyboardInterrupt):
    """Libraries know to let a KeyboardInterrupt through, and not to wait for their children after one."""

    def __init__(self, number: int) -> None:
        super().__init__("Interrupted." if number == signal.SIGINT else f"Stopped by {signal.Signals(number).name}.")
        self.status = 128 + number


def _stop(number: int, frame: FrameType | None = None) -> None:
    global _stopped_by
    # `timeout` and systemd send a second signal at once, which must not cut the cleaning short.
    if _stopped_by and number != signal.SIGALRM:
        return
    if not _stopped_by:
        _stopped_by = number
        import psutil

        _descendants.extend(psutil.Process().children(recursive=True))
    # A Cython module that is being imported swallows the exception, so an alarm raises it again.
    signal.signal(signal.SIGALRM, _stop)
    signal.alarm(REPEAT_SECONDS)
    raise Stopped(_stopped_by)


@contextmanager
def _handled_by(handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    """A signal that the caller ignores, as nohup does, stays ignored."""
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    usual = {number: signal.signal(number, handler) for number in numbers if signal.getsignal(number) != signal.SIG_IGN}
    try:
        yield
    finally:
        for number, usual_handler in usual.items():
            signal.signal(number, usual_handler)


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """After a signal, the process ends with the block."""
    with _handled_by(_stop):
        try:
            yield
        finally:
            if _stopped_by:
                signal.alarm(0)
                import psutil

                from lvwfst.base.files import drafts

                drafts.remove_own()
                for process in _descendants:
                    with suppress(psutil.Error):
                        process.terminate()
                # A usual exit would wait for the threads, and one may be deep in a neural network.
                os._exit(Stopped(_stopped_by).status)


@contextmanager
def first_signal_calls(action: Callable[[], object]) -> Iterator[None]:
    """Puts the stop off until the block ends, which `action` should bring about. A further Ctrl-C stops at once."""
    first = None

    def put_off(number: int, frame: FrameType | None) -> None:
        nonlocal first
        if first is None:
            first = number
            action()
        elif number == signal.SIGINT:
            _stop(number)

    with _handled_by(put_off):
        yield
    if first:
        _stop(first)
