"""Ctrl-C, SIGTERM and SIGHUP all stop a command in one way: an exception leaves its blocks, which clean up.

Python raises it only between its own steps. So if the process is still there after a short grace, as in a long native
call, a thread removes the drafts and ends it.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import ExtensionFileLoader
from types import FrameType
from typing import Any, NoReturn, cast

RETRY_SECONDS, GRACE_SECONDS = 0.01, 2.0
_DEFAULTS: dict[int, Any] = {
    signal.SIGINT: signal.default_int_handler,
    signal.SIGTERM: signal.SIG_DFL,
    signal.SIGHUP: signal.SIG_DFL,
}
_NUDGE = signal.SIGURG  # Which means nothing to us, and harms no process
_SHOW_CURSOR = "\x1b[?25h\n"  # Which a progress bar has hidden


class Stopped(KeyboardInterrupt):
    """Libraries know to let a KeyboardInterrupt through, and not to wait for their children after one."""

    def __init__(self, number: int) -> None:
        super().__init__("Interrupted." if number == signal.SIGINT else f"Stopped by {signal.Signals(number).name}.")
        self.status = 128 + number


class _Stopper:
    def __init__(self) -> None:
        self.stopped_by: int | None = None
        self.put_off_by: int | None = None
        self.on_first: Callable[[], object] | None = None
        self.retries: list[threading.Timer] = []
        self.inherited: set[Any] = set()  # Children that the shell has made, as for `> >(gzip)`

    def handle(self, number: int, frame: FrameType | None) -> None:
        # `timeout` and systemd send a second signal at once, which must not cut the cleaning short.
        if self.stopped_by or (self.put_off_by and number != signal.SIGINT):
            return
        if self.on_first and not self.put_off_by:
            self.put_off_by = number
            self.on_first()
        elif _loads_an_extension(frame):
            # Cython's start-up code swallows every exception.
            self.retries.append(threading.Timer(RETRY_SECONDS, os.kill, (os.getpid(), number)))
            self.retries[-1].start()
        else:
            self.stop(number)

    def stop(self, number: int) -> NoReturn:
        self.stopped_by = number
        self._pass_on(number)
        raise Stopped(number)

    def _pass_on(self, number: int) -> None:
        """A terminal signals all our descendants, and `kill` does not. They are found before any loses its parent."""
        for process in _descendants() - self.inherited:
            import psutil

            with suppress(psutil.Error):
                process.send_signal(number)

    def watch(self, wakeups: int) -> None:
        """The pipe gets each signal's number as it comes, whatever the main thread is doing."""
        with open(wakeups, "rb", 0) as numbers:
            while number := numbers.read(1):
                if number[0] not in _DEFAULTS or signal.getsignal(number[0]) != self.handle:
                    continue
                self._give_grace()
                if not self.stopped_by and not self.on_first:
                    self.stopped_by = number[0]
                    with suppress(OSError):
                        os.write(2, f"{_SHOW_CURSOR * os.isatty(2)}error: {Stopped(number[0])}\n".encode())
                if self.stopped_by:
                    self.leave(self.stopped_by)

    def _give_grace(self) -> None:
        """A signal that lands on another thread, or just before a read, leaves the main thread asleep."""
        deadline = time.monotonic() + GRACE_SECONDS
        while time.monotonic() < deadline:
            time.sleep(RETRY_SECONDS)
            if not (self.stopped_by or self.put_off_by):
                signal.pthread_kill(cast(int, threading.main_thread().ident), _NUDGE)

    def leave(self, number: int) -> NoReturn:
        """Python would wait for the threads, and one may be deep in a neural network."""
        try:
            self._pass_on(number)
            if drafts := sys.modules.get("lvwfst.base.files.drafts"):
                drafts.remove_own()
        finally:
            os._exit(Stopped(number).status)


_stopper = _Stopper()


def _descendants() -> set[Any]:
    """Most runs have none, and need not pay for psutil."""
    try:
        if hasattr(os, "waitid"):
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except OSError:
        return set()
    import psutil

    with suppress(psutil.Error, OSError):
        return set(psutil.Process().children(recursive=True))
    return set()


def _loads_an_extension(frame: FrameType | None) -> bool:
    while frame and frame.f_code is not ExtensionFileLoader.exec_module.__code__:
        frame = frame.f_back
    return frame is not None


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """After a signal, the process ends with the block. One that the caller ignores, as nohup does, is left alone."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [number for number, default in _DEFAULTS.items() if signal.getsignal(number) is default]
    _stopper.inherited = _descendants()
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    threading.Thread(target=_stopper.watch, args=(reading,), daemon=True).start()
    usual_wakeup = signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    usual_nudge = signal.signal(_NUDGE, lambda *_: None)
    try:
        for number in numbers:
            signal.signal(number, _stopper.handle)
        yield
    finally:
        if _stopper.stopped_by:
            _stopper.leave(_stopper.stopped_by)
        for retry in _stopper.retries:
            retry.cancel()
        for number in numbers:
            signal.signal(number, _DEFAULTS[number])
        signal.signal(_NUDGE, signal.SIG_DFL if usual_nudge is None else usual_nudge)
        signal.set_wakeup_fd(usual_wakeup)
        os.close(writing)


@contextmanager
def first_signal_calls(action: Callable[[], object]) -> Iterator[None]:
    """Puts the stop off until the block ends, which `action` should bring about. A further Ctrl-C stops at once."""
    _stopper.on_first = action
    try:
        yield
    finally:
        _stopper.on_first = None
    if _stopper.put_off_by:
        _stopper.stop(_stopper.put_off_by)
