"""Lets slow work deep in a call, such as reading a large LM, tell a progress bar how far it is."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Gets what is being done, how much of it is done, and how much there is in all, if that is known.
Listener = Callable[[str, int, int | None], None]
# Slow work calls this often. It raises if the work is no longer wanted.
Check = Callable[[], None]
_LISTENER = ContextVar[Listener | None]("LISTENER", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """With None, any outer listener stays."""
    token = _LISTENER.set(listener or _LISTENER.get())
    try:
        yield
    finally:
        _LISTENER.reset(token)


def report(what: str, done: int, total: int | None) -> None:
    if listener := _LISTENER.get():
        listener(what, done, total)
