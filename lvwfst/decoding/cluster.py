"""Spreads utterances over a Dask cluster. The graph, the model and the inputs must have the same paths everywhere."""

import logging
import pickle
import threading
import uuid
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from lvwfst.base.problems import IN_SHELL, Error, first_line, for_caller, log, naming_flags, option
from lvwfst.corpus.utterances import Input
from lvwfst.decoding.outcomes import Earlier, Outcome, outcomes_of
from lvwfst.decoding.recognizer import Recognizer
from lvwfst.graph.storage import replaced_error

# A task should run for seconds, as the scheduler spends about a millisecond on each and a lost one is done again.
MOST_PER_TASK, TASKS_IN_FLIGHT = 16, 1000
CONNECT_SECONDS = 15
_OPENING = threading.Lock()
# In a worker's task, what it has logged. That is for the caller, and not for the worker's own log.
_RECORDS: ContextVar[list[logging.LogRecord] | None] = ContextVar("_RECORDS", default=None)


@dataclass(frozen=True)
class _Job:
    recognizer: bytes  # Pickled by us, so that a refusal to unpickle is the task's error and not Dask's
    in_shell: bool
    run: str  # A model that no input has needed yet may be replaced between two runs.


def _is_outside_tasks(record: logging.LogRecord) -> bool:
    """A filter for our own logger, which takes a task's records aside."""
    if (records := _RECORDS.get()) is not None:
        records.append(record)
    return records is None


@lru_cache(2)
def _recognizer(job: _Job) -> Recognizer:
    """Each worker sets one up once, and its threads share it."""
    return pickle.loads(job.recognizer)


def _decode(
    job: _Job, inputs: list[Input], earlier: Earlier | None
) -> tuple[list[Outcome | Error], list[logging.LogRecord]] | Error:
    """What stops the whole job is returned, since Dask would put it in the worker's log if it were raised."""
    records: list[logging.LogRecord] = []
    token = _RECORDS.set(records)
    try:
        with naming_flags(job.in_shell):
            with _OPENING:
                log.addFilter(_is_outside_tasks)
                recognizer = _recognizer(job)
            # The caller has heard all that setting up has to say.
            records.clear()
            return list(outcomes_of(recognizer, inputs, 1, earlier)), records
    except Error as error:
        return error
    finally:
        _RECORDS.reset(token)


def _job_of(recognizer: Recognizer, inputs: Sequence[Input]) -> _Job:
    graph = recognizer.graph
    if graph.packed.location is None:
        raise Error(
            f"{option('scheduler')} needs a graph that the workers can open. Save it, and decode from its folder."
        )
    if not graph.packed.is_in_its_folder():
        raise replaced_error(graph.name)
    if recognizer.model.is_needed_for(inputs):
        recognizer.model.load()
    elif graph.family.reads_features:
        # Only a worker sees whether its matrices are features, and all must then use one model. Scores need none.
        with suppress(Error):
            recognizer.model.load()
    return _Job(pickle.dumps(recognizer), IN_SHELL.get(), uuid.uuid4().hex)


def decode_on_cluster(
    address: str, recognizer: Recognizer, inputs: Sequence[Input], earlier: Earlier | None
) -> Generator[Outcome | Error, None, None]:
    """Connects at once, and then yields the outcomes in input order. Dask repeats the tasks of a worker that dies."""
    job = _job_of(recognizer, inputs)
    try:
        from dask.distributed import Client
    except ImportError:
        raise Error(
            f"{option('scheduler')} needs the `cluster` extra. Run `pip install '.[cluster]'` in lvwfst's folder."
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        raise Error(
            f"{option('scheduler', address)}: cannot connect ({first_line(error)}). Check the address."
        ) from None
    if not client.scheduler_info()["workers"]:
        log.info(f"{address} has no workers yet. Decoding starts when one joins.")
    return _gather(client, job, [one.portable() for one in inputs], earlier)


def _gather(
    client: Any, job: _Job, inputs: list[Input], earlier: Earlier | None
) -> Generator[Outcome | Error, None, None]:
    from dask.distributed import KilledWorker

    size = max(1, min(MOST_PER_TASK, len(inputs) // 64))
    waiting = deque(inputs[first : first + size] for first in range(0, len(inputs), size))
    running: deque[tuple[list[Input], Any]] = deque()
    with client:
        while waiting or running:
            while waiting and len(running) < TASKS_IN_FLIGHT:
                part = waiting.popleft()
                known = earlier and {one.id: earlier[one.id] for one in part if one.id in earlier}
                running.append((part, client.submit(_decode, job, part, known, pure=False)))
            part, task = running.popleft()
            try:
                answer = task.result()
            except KilledWorker:
                answer = [Error(f"{one.id}: every worker that tried it died. Decode it alone.") for one in part], []
            except Exception as error:  # Dask passes on whatever a worker or the network raised.
                remedy = for_caller("decode the rest again", f"go on with {option('resume')}")
                raise Error(f"The cluster failed ({first_line(error)}). Check its workers, and {remedy}.") from None
            if isinstance(answer, Error):
                raise answer
            outcomes, records = answer
            for record in records:
                if log.isEnabledFor(record.levelno):
                    log.handle(record)
            yield from outcomes
