"""Writes files so that a failure never leaves half of one."""

import io
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TextIO

from lvwfst.formats.compression import compression_named
from lvwfst.problems import StrPath, file_errors

_DESCRIPTOR_NAMES = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")


@contextmanager
def replacing_bytes(path: StrPath) -> Iterator[BinaryIO]:
    """Opens a file beside `path`, and renames it into place if the block ends well.

    Devices and pipes are written directly.
    """
    with file_errors(path, "write"):
        # A redirected /dev/stdout looks like a regular file, but the shell holds it open and may be appending.
        if os.path.abspath(path).startswith(_DESCRIPTOR_NAMES) or (os.path.exists(path) and not os.path.isfile(path)):
            with open(path, "ab") as file:
                yield file
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.tmp")
        try:
            with open(draft, "xb") as file:
                with suppress(OSError):
                    shutil.copymode(target, draft)
                yield file
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def replacing(path: StrPath) -> Iterator[TextIO]:
    """The same for UTF-8 text. A name that ends in .gz, .bz2, .xz or .zst is compressed."""
    with replacing_bytes(path) as file, ExitStack() as stack:
        compression = compression_named(path)
        sink = stack.enter_context(compression.writer(file)) if compression else file
        yield stack.enter_context(io.TextIOWrapper(sink, encoding="utf-8", newline="\n"))
