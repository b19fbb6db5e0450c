"""The one way to report a problem: `Error` when work cannot go on, the log when it can."""

import logging
import math
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from numbers import Integral, Real

log = logging.getLogger("lvwfst")

StrPath = str | os.PathLike[str]

# True while a command runs. Its messages then name flags, and otherwise they name keywords.
IN_SHELL = ContextVar("IN_SHELL", default=False)
_NO_VALUE = object()


class Error(Exception):
    """Anything that input can cause. The message is one line: where, what, and what to do.

    Example:
        >>> import lvwfst
        >>> try:
        ...     lvwfst.Lexicon({"yes": []})
        ... except lvwfst.Error as error:
        ...     print(error)
        the lexicon: 'yes' has no phones. Give them as in {'yes': ['Y EH S']}.
    """


class OptionError(Error, ValueError):
    """An option has a value that it cannot take."""


@contextmanager
def naming_flags(in_shell: bool = True) -> Iterator[None]:
    token = IN_SHELL.set(in_shell)
    try:
        yield
    finally:
        IN_SHELL.reset(token)


def for_caller(python: str, shell: str) -> str:
    """The wording that suits the caller."""
    return shell if IN_SHELL.get() else python


def option(keyword: str, value: object = _NO_VALUE) -> str:
    """An option as the caller writes it: max_ngrams=5 from Python, and --max-ngrams 5 from the shell."""
    flag = keyword.replace("_", "-")
    if value is _NO_VALUE:
        return for_caller(f"`{keyword}`", f"--{flag}")
    if isinstance(value, bool):
        return for_caller(f"{keyword}={value}", f"--{flag}" if value else f"--no-{flag}")
    shown = os.fspath(value) if isinstance(value, os.PathLike) else value
    return for_caller(f"{keyword}={repr(shown)[:200]}", f"--{flag} {shown}")


def wrong_type(keyword: str, value: object, wanted: str) -> OptionError:
    kind = type(value).__name__
    return OptionError(
        f"{option(keyword)}: it cannot take {'None' if value is None else f'this {kind}'}. Give {wanted}."
    )


def examples(items: Iterable[object], limit: int = 5) -> str:
    """Quotes the first few items for a message."""
    shown = [repr(str(item)[:60]) for item in islice(items, limit + 1)]
    return ", ".join(shown[:limit]) + (", ..." if len(shown) > limit else "")


def require_choice(keyword: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise OptionError(f"{option(keyword, value)}: choose from {', '.join(choices)}.")


def require_count(keyword: str, value: object, least: int = 1, most: float = math.inf) -> None:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        bounds = f"from {least} to {most}" if most < math.inf else f"of at least {least}"
        raise OptionError(f"{option(keyword, value)}: give a whole number {bounds}.")


def require_path(keyword: str, value: object, wanted: str = "a path") -> None:
    if not isinstance(value, str | os.PathLike):
        raise wrong_type(keyword, value, wanted)


def require_number(keyword: str, value: object, least: float = 0) -> None:
    if not isinstance(value, Real) or not float(value) >= least:
        raise OptionError(f"{option(keyword, value)}: give a number of at least {least:g}.")


def require_function(keyword: str, value: object) -> None:
    if value is not None and not callable(value):
        raise wrong_type(keyword, value, "a function")


def byte_size(size: float) -> str:
    return f"{size / 2**30:.1f} GB" if size >= 2**30 else f"{size / 2**20:.{int(size < 10 * 2**20)}f} MB"


def first_line(error: BaseException) -> str:
    """Another library's complaint, cut to fit in one of our messages."""
    return next((line.strip().rstrip(".") for line in str(error).splitlines() if line.strip()), type(error).__name__)


@contextmanager
def file_errors(path: StrPath, action: str = "read") -> Iterator[None]:
    """Turns what the operating system says of `path` into an `Error`."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        remedy = "Check the path." if action == "read" else "Check the folder, its permissions and its free space."
        raise Error(f"{path}: cannot {action}: {error.strerror or first_line(error)}. {remedy}") from None
