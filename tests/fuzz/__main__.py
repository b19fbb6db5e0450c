"""Runs fuzz targets side by side, and prints a line for each. tests/fuzz.sh gives it FOLDER SECONDS TARGET...."""

import gc
import importlib
import io
import os
import re
import shutil
import sys
import tempfile
import traceback
from contextlib import redirect_stderr
from functools import partial
from itertools import filterfalse
from pathlib import Path

import atheris

from tests.fuzz.progress import LAST_INPUT, START_AGAIN, Progress

# Coverage is measured where input is read and checked. Instrumenting the rest would only slow the start.
READERS = re.compile(
    r"lvwfst\.(base\.files|audio|corpus|formats|tokens|text|lexicon|lm|g2p|graph|lattice|acoustic|cli\.journal)"
)
MEMORY_FOLDER = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None


def import_readers():
    """Once for all targets, whose processes are forked from this one. Nothing of lvwfst may be imported before."""
    modules = [".".join(path.with_suffix("").parts) for path in sorted(Path("lvwfst").rglob("[a-z]*.py"))]
    others = list(filterfalse(READERS.match, modules))
    gc.disable()
    # Atheris prints each module's name.
    with redirect_stderr(io.StringIO()), atheris.instrument_imports(include=["lvwfst"], exclude=others):
        for module in filter(READERS.match, modules):
            importlib.import_module(module)
    gc.freeze()
    gc.enable()


def start(folder, work):
    """Calls `work` in a new process, and returns that one's id."""
    for part in ("corpus", "findings"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    if process := os.fork():
        return process
    try:
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(os.open(folder / "log", os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o644), 2)
        os.dup2(2, 1)
        work()
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


def finish(folder, scratch, status):
    """Prints what the target did. Returns whether it found nothing."""
    log = (folder / "log").read_text(errors="replace")
    if status:
        report = "\n".join(line for line in log.splitlines() if not re.match(r"#\d+\t", line))
        (folder / "findings" / "crash.txt").write_text(f"Exit code {os.waitstatus_to_exitcode(status)}\n{report}\n")
        if (scratch / LAST_INPUT).exists():
            shutil.copy(scratch / LAST_INPUT, folder / "findings" / "crash")
    edges, progress = list(map(int, re.findall(r" cov: (\d+)", log))) or [0], Progress.of(folder)
    findings = sorted((folder / "findings").glob("*.txt"))
    print(
        f"{folder.name:16} {progress.seconds:6.1f} s {progress.inputs:9,} inputs {progress.accepted:8,} accepted "
        f"{edges[0]:6,} to {edges[-1]:6,} edges {len(findings):2} findings",
        flush=True,
    )
    for finding in findings:
        print(f"{finding}:\n{finding.read_text()}", file=sys.stderr)
    return not findings


def main(folder, seconds, *names):
    # The program that puts names into a sanitizer's report cannot load Atheris's libraries.
    os.environ.pop("LD_PRELOAD", None)
    import_readers()
    from tests.fuzz.targets import TARGETS
    from tests.fuzz.worker import fuzz

    jobs = int(os.environ.get("LVWFST_FUZZ_JOBS", len(os.sched_getaffinity(0))))
    waiting, running, is_clean = list(names), {}, True
    for name in names:
        Path(folder, name, "log").unlink(missing_ok=True)
    with tempfile.TemporaryDirectory(prefix="lvwfst-fuzz-", dir=MEMORY_FOLDER) as temporary:
        while waiting or running:
            if waiting and len(running) < jobs:
                own, scratch = Path(folder, waiting.pop(0)), Path(tempfile.mkdtemp(dir=temporary))
                running[start(own, partial(fuzz, TARGETS[own.name], own, int(seconds), scratch))] = own, scratch
            else:
                process, status = os.wait()
                own, scratch = running.pop(process)
                if os.waitstatus_to_exitcode(status) == START_AGAIN:
                    waiting.insert(0, own.name)
                else:
                    is_clean &= finish(own, scratch, status)
    return 0 if is_clean else 1


sys.exit(main(*sys.argv[1:]))
