"""How many threads can run at once."""

import math
import os

from lvwfst.base.cgroups import core_quota
from lvwfst.base.problems import require_count

MAX_JOBS = 1024
MOST_DEFAULT_JOBS = 8


def available_cores() -> int:
    """A quota is rounded up, as one thread would leave a third of 1.5 cores unused."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(math.ceil(min(allowed, core_quota())), 1)


def thread_limit() -> int | None:
    """For a library that would start a thread for each physical core of the machine. None if it may."""
    import psutil

    cores = available_cores()
    return cores if cores < (psutil.cpu_count(logical=False) or os.cpu_count() or 1) else None


def decoding_jobs(jobs: int | None) -> int:
    """How many utterances are decoded at once. Each takes memory of its own, so the default stops at a few."""
    if jobs is None:
        return min(available_cores(), MOST_DEFAULT_JOBS)
    require_count("jobs", jobs, most=MAX_JOBS)
    return jobs
