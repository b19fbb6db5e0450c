"""Works through many utterances on threads, and gives the results in input order."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from contextvars import copy_context
from typing import TypeVar

from lvwfst.formats.utterances import Input
from lvwfst.problems import Error, require_function
from lvwfst.search.passes import Check
from lvwfst.search.recognizer import Recognizer
from lvwfst.search.result import Result
from lvwfst.search.sections import Threads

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
            is_named = str(error).startswith((f"{source.id}:", *[f"{source.source}:"] * is_whole_file))
            return error if is_named else Error(f"{source.id}: {error}")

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


@contextmanager
def section_threads(jobs: int) -> Iterator[Threads | None]:
    """For the sections of long recordings. No thread starts until there is one."""
    if jobs == 1:
        yield None
        return
    pool = ThreadPoolExecutor(jobs)
    try:
        yield Threads(pool, jobs)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def decode_all(recognizer: Recognizer, inputs: Iterable[Input], jobs: int = 1) -> Generator[Result | Error, None, None]:
    with section_threads(jobs) as threads:

        def decode(source: Input, check: Check) -> Result:
            return recognizer.decode(recognizer.blocks_for(source), source.id, check, threads=threads)

        yield from in_order(decode, inputs, max(min(jobs, len(inputs)), 1) if isinstance(inputs, Sized) else jobs)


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
