"""How many threads can run at once, and how a neural network shares them."""

import math
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache, cached_property
from typing import TypeVar

from lvwfst.base.cgroups import core_quota
from lvwfst.base.problems import require_count

Value = TypeVar("Value")
MAX_JOBS = 1024
MOST_DEFAULT_JOBS = 8
# Each run of a network holds its own activations, so more cores give each run more threads.
MOST_LANES = 4
_MANY_UTTERANCES = 8
_CURRENT = ContextVar["NetworkThreads | None"]("NETWORK_THREADS", default=None)


def available_cores() -> int:
    """A quota is rounded up, as one thread would leave a third of 1.5 cores unused."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(math.ceil(min(allowed, core_quota())), 1)


def decoding_jobs(jobs: int | None) -> int:
    """How many utterances are decoded at once. Each takes memory of its own, so the default stops at a few."""
    if jobs is None:
        return min(available_cores(), MOST_DEFAULT_JOBS)
    require_count("jobs", jobs, most=MAX_JOBS)
    return jobs


class NetworkThreads:
    """The threads that one call gives to a neural network. They are counted and started only if one runs.

    With few utterances, one run of the network at a time spreads over all of them. With many, several runs go side by
    side, each in a lane, as the threads of one run wait for each other after every layer.
    """

    def __init__(self, jobs: int | None = None, utterances: float = 1) -> None:
        self.has_many = utterances >= _MANY_UTTERANCES
        self._is_alone = utterances <= 1
        self._jobs = jobs
        self._changed = threading.Condition()
        self._shares: list[float] = []  # Of the memory, for each run under way
        self._pool: ThreadPoolExecutor | None = None

    @classmethod
    def current(cls) -> "NetworkThreads":
        """Those in use, or else all the cores for one utterance."""
        return _CURRENT.get() or cls()

    @contextmanager
    def in_use(self) -> Iterator[None]:
        token = _CURRENT.set(self)
        try:
            yield
        finally:
            _CURRENT.reset(token)

    @cached_property
    def count(self) -> int:
        """The default is a thread for each physical core, as two would only share its arithmetic units."""
        import psutil

        return min(self._jobs or psutil.cpu_count(logical=False) or MAX_JOBS, available_cores())

    @property
    def lanes(self) -> int:
        """As many as can share the threads evenly, with at most one left over."""
        most = min(self.count, MOST_LANES) if self.has_many else 1
        return max(lanes for lanes in range(1, most + 1) if self.count % lanes <= 1)

    def start(self, work: Callable[[], Value], memory: float) -> Callable[[], Value]:
        """Returns what waits for the result. With one thread or one utterance, that does the work itself.

        `memory` is the work's share of what all the lanes may take at once.
        """
        if self._is_alone or self.count == 1:
            return cache(work)
        with self._changed:
            self._pool = self._pool or ThreadPoolExecutor(self.lanes)
        return self._pool.submit(copy_context().run, self._run_in_lane, work, memory).result

    def _run_in_lane(self, work: Callable[[], Value], memory: float) -> Value:
        with self._changed:
            self._changed.wait_for(lambda: not self._shares or sum(self._shares) + memory <= 1)
            self._shares.append(memory)
        try:
            return work()
        finally:
            with self._changed:
                self._shares.remove(memory)
                self._changed.notify_all()

    def close(self) -> None:
        """Drops the work that has not begun."""
        if self._pool:
            self._pool.shutdown(wait=False, cancel_futures=True)
