"""Calls a function in a process of its own, which gives back all its memory, that of its imports too."""

import logging
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from logging.handlers import BufferingHandler
from typing import TypeVar

from lvwfst.base.problems import IN_SHELL, Error, log, naming_flags

Value = TypeVar("Value")


def run_served(module: str, job: object) -> subprocess.CompletedProcess[bytes]:
    """Runs that module's `serve` in a new process, with the job's pickle on its stdin.

    `multiprocessing` would either fork a process that has threads, or run the user's script again.
    """
    start = f"import sys; sys.path[:] = {sys.path!r}; from {module} import serve; serve()"
    return subprocess.run([sys.executable, "-c", start], input=pickle.dumps(job), capture_output=True, check=False)


def in_child(function: Callable[[], Value], what: str) -> Value:
    """Its result or `Error` comes back, and what it logs. `what` starts the message for a child that dies."""
    done = run_served(__name__, (function, IN_SHELL.get()))
    if done.returncode:
        complaint = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
        raise Error(f"{what} failed with status {done.returncode} ({complaint}). Check that there is free memory.")
    outcome, records = pickle.loads(done.stdout)
    for level, message in records:
        log.log(level, message)
    if isinstance(outcome, Error):
        raise outcome
    return outcome


def serve() -> None:
    """The child's side. What the function prints goes to stderr."""
    answer = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    logged = BufferingHandler(sys.maxsize)
    log.addHandler(logged)
    log.setLevel(logging.INFO)
    function, in_shell = pickle.load(sys.stdin.buffer)
    try:
        with naming_flags(in_shell):
            outcome = function()
    except Error as error:
        outcome = error
    with answer:
        pickle.dump((outcome, [(record.levelno, record.getMessage()) for record in logged.buffer]), answer)
