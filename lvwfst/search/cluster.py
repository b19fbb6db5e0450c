"""Spreads utterances over a Dask cluster. The graph and the inputs must have the same paths on every worker."""

import logging
import threading
import uuid
from collections import deque
from collections.abc import Generator, Sequence
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from logging.handlers import BufferingHandler
from typing import Any

from lvwfst.formats.hotwords import HotwordList
from lvwfst.formats.slots import SlotList
from lvwfst.formats.utterances import Input
from lvwfst.graph.data import GraphData
from lvwfst.lexicon import LexiconSource
from lvwfst.problems import IN_SHELL, Error, first_line, for_caller, log, naming_flags, option
from lvwfst.search.batch import decode_all
from lvwfst.search.options import Options
from lvwfst.search.recognizer import Recognizer
from lvwfst.search.result import Result

# A task should run for seconds, as the scheduler spends about a millisecond on each and a lost one is done again.
MOST_PER_TASK, TASKS_IN_FLIGHT = 16, 1000
CONNECT_SECONDS = 15
_OPENING = threading.Lock()


@dataclass(frozen=True)
class _Job:
    """What a worker needs to set up the caller's recognizer."""

    graph: str
    options: Options
    model: str | None
    hotwords: HotwordList | None
    slots: tuple[SlotList, ...]
    pronunciations: LexiconSource | None = field(compare=False)  # No file, as only the caller may add to that
    in_shell: bool
    run: str  # A graph may be replaced between two runs.


@lru_cache(2)
def _recognizer(job: _Job) -> Recognizer:
    """Each worker maps the graph once a run, and its threads share it."""
    return Recognizer(
        GraphData.load(job.graph), asdict(job.options), job.model, job.hotwords, job.slots, job.pronunciations
    )


def _decode(job: _Job, inputs: list[Input]) -> tuple[list[Result | Error], list[logging.LogRecord]]:
    with _OPENING, naming_flags(job.in_shell):
        recognizer = _recognizer(job)
    warnings, thread = BufferingHandler(1 << 30), threading.get_ident()
    warnings.addFilter(lambda record: record.thread == thread)
    log.addHandler(warnings)
    try:
        with naming_flags(job.in_shell):
            return list(decode_all(recognizer, inputs)), warnings.buffer
    finally:
        log.removeHandler(warnings)


def decode_on_cluster(
    address: str, recognizer: Recognizer, inputs: Sequence[Input]
) -> Generator[Result | Error, None, None]:
    """Connects at once, and then yields the results in input order. Dask repeats the tasks of a worker that dies."""
    if recognizer.graph.location is None:
        raise Error(
            f"{option('scheduler')} needs a graph that the workers can open. Save it, and decode from its folder."
        )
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
    graph = str(recognizer.graph.location)
    lists = recognizer.hotwords, recognizer.slots, recognizer.pronouncer.own
    job = _Job(graph, recognizer.options, recognizer.given_model, *lists, IN_SHELL.get(), uuid.uuid4().hex)
    return _gather(client, job, [one.portable() for one in inputs])


def _gather(client: Any, job: _Job, inputs: list[Input]) -> Generator[Result | Error, None, None]:
    from dask.distributed import KilledWorker

    size = max(1, min(MOST_PER_TASK, len(inputs) // 64))
    waiting = deque(inputs[first : first + size] for first in range(0, len(inputs), size))
    running: deque[tuple[list[Input], Any]] = deque()
    with client:
        while waiting or running:
            while waiting and len(running) < TASKS_IN_FLIGHT:
                running.append((waiting[0], client.submit(_decode, job, waiting.popleft(), pure=False)))
            part, task = running.popleft()
            try:
                outcomes, records = task.result()
            except KilledWorker:
                outcomes = [Error(f"{one.id}: every worker that tried it died. Decode it alone.") for one in part]
                records = []
            except Error:
                raise
            except Exception as error:  # Dask passes on whatever a worker or the network raised.
                remedy = for_caller("decode the rest again", f"go on with {option('resume')}")
                raise Error(f"The cluster failed ({first_line(error)}). Check its workers, and {remedy}.") from None
            for record in records:
                log.handle(record)
            yield from outcomes
