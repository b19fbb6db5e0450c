"""Fuzzes one target with atheris, in a process of its own. It never returns.

A target's folder keeps `corpus/`, `findings/` and `progress.json` from one run to the next.
"""

import faulthandler
import os
import random
import resource
import signal
import sys
import tempfile
import time
import traceback
import zlib
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import atheris

from lvwfst.base.files import binary, compression
from tests.fuzz.mutation import input_of, mutated, parts_of, repeatable
from tests.fuzz.progress import LAST_INPUT, START_AGAIN, Progress
from tests.fuzz.samples import is_accepted, strict_messages

# Of CPU time, which unlike libFuzzer's limit does not depend on what else the machine runs
HANG_SECONDS = 60
MEMORY_MB = 2500
# Atheris never frees the result of a comparison, which for NumPy is an array. That must not add up to the limit.
LEAKED_MB = 1200
_FORBIDDEN = ("subprocess.Popen", "os.system", "os.exec", "os.posix_spawn", "socket.connect", "socket.getaddrinfo")


def _confine(folders):
    """It is a finding if an input starts a program, uses the network or writes outside the folders."""

    def audit(event, arguments):
        assert event not in _FORBIDDEN, f"an input caused {event}"
        if event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR) and not isinstance(arguments[0], int):
            assert os.path.abspath(arguments[0]).startswith(folders), f"an input wrote {arguments[0]}"

    sys.addaudithook(audit)


def _read_in_place_of_mapping():
    """AddressSanitizer sees a read past the end of a file only if its bytes are on the heap."""
    binary.mmap = SimpleNamespace(mmap=lambda file, _, access: os.read(file, os.fstat(file).st_size), ACCESS_READ=0)


def _keep_finding(folder, one, data, error):
    """Keeps the shortest input for each kind of exception and line that raises it."""
    frames = traceback.extract_tb(error.__traceback__)
    last = next((frame for frame in reversed(frames) if "lvwfst/" in frame.filename), frames[-1])
    path = folder / "findings" / f"{type(error).__name__}-{Path(last.filename).stem}-{last.lineno}"
    if not path.exists() or len(data) < path.stat().st_size:
        path.write_bytes(data)
        content = repr(parts_of(data)[1])[:3000]
        path.with_suffix(".txt").write_text(
            f"{one.path.name}: {content}\n{''.join(traceback.format_exception(error))}", errors="replace"
        )


def fuzz(target, folder, seconds, scratch):
    """Goes on until the target has had `seconds` in all. With 0 it tries `target.quick_inputs`, always the same."""
    os.chdir(scratch)
    tempfile.tempdir, sys.dont_write_bytecode = str(scratch), True
    # Under AddressSanitizer, the usual block takes longer to allocate than a small file takes to parse.
    compression.BLOCK_BYTES = 1 << 13
    samples = list(target.samples(scratch))
    seeds = [input_of(number, one.path.read_bytes()) for number, one in enumerate(samples)]
    for seed in seeds:
        (folder / "corpus" / f"seed-{zlib.crc32(seed):08x}").write_bytes(seed)
    if target.is_native:
        _read_in_place_of_mapping()
    progress, before = Progress.of(folder), time.process_time()
    saved_at = progress.seconds
    faulthandler.register(signal.SIGPROF, chain=True)

    def try_input(data):
        nonlocal before, saved_at
        (scratch / LAST_INPUT).write_bytes(data)
        number, content = parts_of(data)
        one = samples[number % len(samples)]
        signal.setitimer(signal.ITIMER_PROF, HANG_SECONDS)
        try:
            progress.accepted += is_accepted(one, content)
        except Exception as error:
            _keep_finding(folder, one, data, error)
        now = time.process_time()
        progress.inputs, progress.seconds, before = progress.inputs + 1, progress.seconds + now - before, now
        is_done = progress.seconds >= seconds if seconds else progress.inputs >= len(seeds) + target.quick_inputs
        is_full = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss > LEAKED_MB << 10
        if is_done or is_full or progress.seconds > saved_at + 1:
            progress.save(folder)
            saved_at = progress.seconds
        if is_done or is_full:
            os._exit(0 if is_done else START_AGAIN)

    flags = [f"-max_len={max(6000, 2 * max(map(len, seeds)))}", f"-rss_limit_mb={MEMORY_MB}", "-reload=0"]
    flags += [
        "-mutate_depth=2",
        "-detect_leaks=0",
        "-timeout=3600",
        "-report_slow_units=3600",
        f"-artifact_prefix={scratch}/",
    ]
    atheris.Setup(
        [sys.argv[0], *flags, str(folder / "corpus")],
        try_input,
        custom_mutator=partial(mutated, seeds) if seconds else partial(repeatable, seeds, random.Random(0)),
    )
    _confine((str(folder), str(scratch), os.devnull))
    with strict_messages():
        atheris.Fuzz()
