"""How many threads can run at once."""

import os

from lvwfst.problems import require_count

MAX_JOBS, MOST_DEFAULT_JOBS = 1024, 8


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def decoding_jobs(jobs: int | None) -> int:
    """How many utterances are decoded at once. Each takes memory of its own, so the default stops at a few."""
    if jobs is None:
        return min(available_cores(), MOST_DEFAULT_JOBS)
    require_count("jobs", jobs, most=MAX_JOBS)
    return jobs
