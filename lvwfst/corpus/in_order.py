"""Works through many utterances on threads, and gives the results in input order."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import closing
from contextvars import copy_context
from typing import TypeVar

from lvwfst.base.problems import Error, require_function
from lvwfst.base.progress import Check
from lvwfst.corpus.utterances import Input

Outcome = TypeVar("Outcome")
# How far the threads may run ahead of one long utterance.
AHEAD_PER_JOB = 16


def in_order(
    work: Callable[[Input, Check], Outcome], inputs: Iterable[Input], jobs: int
) -> Generator[Outcome | Error, None, None]:
    """One bad input does not stop the others: its `Error` takes its place. `work` should call the check often."""
    stopping = threading.Event()

    def check() -> None:
        if stopping.is_set():
            raise CancelledError

    def attempt(source: Input) -> Outcome | Error:
        try:
            return work(source, check)
        except Error as error:
            # A file that holds one utterance names it well enough.
            is_whole_file = source.origin == source.source and source.kind not in ("npz", "ark")
            names = (f"{source.id}:", f"{source.source}:") if is_whole_file else f"{source.id}:"
            return error if str(error).startswith(names) else Error(f"{source.id}: {error}")

    if jobs == 1:
        yield from map(attempt, inputs)
        return
    pool = ThreadPoolExecutor(jobs)
    pending: deque[Future[Outcome | Error]] = deque()
    try:
        for source in inputs:
            pending.append(pool.submit(copy_context().run, attempt, source))
            if len(pending) > AHEAD_PER_JOB * jobs:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        stopping.set()
        pool.shutdown(wait=False, cancel_futures=True)


def closing_after(
    outcomes: Generator[Outcome, None, None], close: Callable[[], None]
) -> Generator[Outcome, None, None]:
    """Calls `close` when they end, or when the caller stops."""
    try:
        yield from outcomes
    finally:
        close()


def without_errors(
    outcomes: Generator[Outcome | Error, None, None], on_error: Callable[[Error], None] | None
) -> Generator[Outcome, None, None]:
    """Without `on_error`, the errors are raised as one at the end, so that they cost no other utterance its result."""
    require_function("on_error", on_error)
    errors: list[Error] = []
    # Closing stops the threads at once if the caller stops.
    with closing(outcomes):
        for outcome in outcomes:
            if isinstance(outcome, Error):
                (on_error or errors.append)(outcome)
            else:
                yield outcome
    if errors:
        count = "1 utterance" if len(errors) == 1 else f"{len(errors):,} utterances"
        raise Error(f"{errors[0]} In all, {count} failed. To go on without them, give `on_error`.")
