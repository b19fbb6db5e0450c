"""Decodes many utterances on threads, which long recordings share for their sections."""

from collections.abc import Generator, Iterable, Iterator, Sized
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from lvwfst.base.problems import Error
from lvwfst.base.progress import Check
from lvwfst.corpus.in_order import in_order
from lvwfst.corpus.utterances import Input
from lvwfst.decoding.recognizer import Recognizer
from lvwfst.decoding.result import Result
from lvwfst.decoding.sections import Threads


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
