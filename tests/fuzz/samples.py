"""What a fuzz target is made of, and the judgement of one input."""

import logging
import warnings
from collections.abc import Callable
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from lvwfst.base.problems import Error, log
from tests.formats.checks import written


class Sample(NamedTuple):
    """A sound file. It is a seed, and each input made from it takes its place among the sound files around it."""

    path: Path
    use: Callable[[], object]  # Reads the file, and uses what it holds.
    repaired: Callable[[bytes], bytes] = bytes  # Makes checksums fit, so that an input gets past them.


def sample(path, content, use, repaired=bytes):
    """For a `use` that takes the path."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return Sample(written(path, content), lambda: use(path), repaired)


def folder_samples(folder, files, use):
    """One for each of the files, for a `use` that takes their folder."""
    return [sample(folder / name, content, lambda _: use(folder)) for name, content in files.items()]


def without_folders(table):
    """Keeps the paths in a table from leading out of the working folder."""
    return table.replace(b"/", b"_")


def require_one_line(message):
    assert "\n" not in message and "\r" not in message, f"a message of several lines: {message[:300]!r}"


@contextmanager
def may_refuse():
    """So that one use's refusal does not keep an input from the next."""
    try:
        yield
    except Error as error:
        require_one_line(str(error))


class _OneLineLog(logging.Handler):
    def emit(self, record):
        require_one_line(record.getMessage())


@contextmanager
def strict_messages():
    """NumPy's warnings would reach the user as stray lines."""
    level, handler = log.level, _OneLineLog()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _replace(path, content):
    # A new file, since the last one may still be mapped.
    with suppress(FileNotFoundError):
        path.unlink()
    path.write_bytes(content)


def is_accepted(one, content):
    """Whether the content is read in the sample's place. Any exception that leaves here is a finding."""
    sound = one.path.read_bytes()
    try:
        with may_refuse():
            _replace(one.path, one.repaired(content))
            one.use()
            return True
        return False
    finally:
        _replace(one.path, one.repaired(sound))
