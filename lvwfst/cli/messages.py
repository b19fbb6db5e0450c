"""What the commands say on stderr: notes, warnings, errors and progress."""

import logging
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from lvwfst.base.problems import examples, log
from lvwfst.base.progress import listening


class _Printer(logging.Handler):
    """A warning that names its kind is printed once. Its repeats are counted, and summed up at the end."""

    def __init__(self) -> None:
        super().__init__()
        self.places: dict[str, list[str]] = defaultdict(list)
        self.levels: dict[str, int] = {}

    def emit(self, record: logging.LogRecord) -> None:
        message = " ".join(record.getMessage().splitlines())
        if kind := getattr(record, "kind", None):
            self.places[kind].append(message.partition(": ")[0])
            self.levels[kind] = record.levelno
            if len(self.places[kind]) > 1:
                return
        prefix = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        print(prefix + message, file=sys.stderr, flush=True)


@contextmanager
def reporting(quiet: bool) -> Iterator[None]:
    printer = _Printer()
    level = log.level
    log.addHandler(printer)
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    try:
        yield
    finally:
        for kind, places in printer.places.items():
            if len(places) > 1:
                shown = examples(place[-60:] for place in dict.fromkeys(places))
                log.log(printer.levels[kind], f"{kind}: {len(places):,} in all: {shown}.")
        log.removeHandler(printer)
        log.setLevel(level)


@contextmanager
def progress(what: str, total: int | None = None) -> Iterator[Callable[[int, int | None], None]]:
    """Shows a bar on a terminal. Yields a function to tell it how much is done, and of how much.

    Slow steps that report their own progress take the bar over while they last.
    """
    if not sys.stderr.isatty() or not log.isEnabledFor(logging.INFO):
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    console = Console(stderr=True, soft_wrap=True)
    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(what, total=total)

        def show_step(step: str, done: int, size: int | None) -> None:
            if done != size:
                bar.update(task, description=step, completed=done, total=size)
            elif total is None:
                # What follows a finished step is of unknown length.
                bar.tasks[task].total = None
                bar.update(task, description=what, completed=0)

        with listening(show_step):
            yield lambda done, total: bar.update(task, description=what, completed=done, total=total)


def exit_if_failed(failures: int) -> None:
    if failures:
        sys.exit(1)
