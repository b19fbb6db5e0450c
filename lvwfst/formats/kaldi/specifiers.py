"""Kaldi's specifiers, such as ark:- and scp:feats.scp, and the streams that they name."""

import gzip
import io
import os
import re
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, NamedTuple

from lvwfst.base.files.binary import starts_with
from lvwfst.base.files.compression import GZIP_MAGIC
from lvwfst.base.files.drafts import scratch_folder
from lvwfst.base.problems import Error, StrPath, file_errors, option

# Options such as s, cs and t are hints that a reader in one pass has no use for.
_HINT = r"(?:n?(?:o|p|s|cs)|t|b|bg)"
_SPECIFIER = re.compile(rf"(?:{_HINT},)*(ark|scp)(?:,{_HINT})*:(.*)", re.DOTALL)
STDIN = "-"


class Specifier(NamedTuple):
    kind: str  # ark or scp
    target: str  # A path, -, or a shell command that ends in |

    @classmethod
    def of(cls, name: StrPath, allow_pipes: bool) -> "Specifier | None":
        """None for a plain path."""
        match = _SPECIFIER.fullmatch(os.fspath(name))
        if not match or os.path.exists(name):
            return None
        if match[2].rstrip().endswith("|") and not allow_pipes:
            raise Error(f"{name}: this runs a shell command. If that is meant, add {option('allow_pipes', True)}.")
        return cls(match[1], match[2].strip() or STDIN)


def is_stream(target: str) -> bool:
    """Whether it can be read only from its start to its end."""
    is_special = os.path.exists(target) and not os.path.isfile(target) and not os.path.isdir(target)
    return target == STDIN or target.endswith("|") or is_special or starts_with(target, GZIP_MAGIC)


def stream_name(target: str) -> str:
    return "stdin" if target == STDIN else target


@contextmanager
def _output_of(command: str) -> Iterator[IO[bytes]]:
    """If the command fails, that is the error, whatever its cut-off output has caused."""
    with tempfile.TemporaryFile() as complaints:
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": complaints}
        with subprocess.Popen(command[:-1], shell=True, **pipes) as child:  # type: ignore[call-overload]
            problem = None
            try:
                yield child.stdout
            except Error as error:
                problem = error
            finally:
                # Closing its output stops a command that still writes.
                has_ended = not problem or not child.stdout.read(1)
                child.stdout.close()
        if child.returncode and has_ended:
            complaints.seek(max(complaints.seek(0, os.SEEK_END) - 4096, 0))
            lines = complaints.read().decode(errors="replace").strip().splitlines() or [""]
            complaint = next((line for line in lines if line.startswith("ERROR")), lines[-1])[:200]
            raise Error(f"{command}: the command ended with status {child.returncode} ({complaint}). Mend it.")
        if problem:
            raise problem


class OpenFifo(NamedTuple):
    head: bytes  # What has been read of it
    rest: IO[bytes]


class _Rejoined(io.RawIOBase):
    """A stream with the bytes put back that were read to tell its kind. A pipe cannot seek."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest = head, rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        if not self._head:
            return int(self._rest.readinto1(buffer))  # type: ignore[attr-defined]
        taken, self._head = self._head[: len(buffer)], self._head[len(buffer) :]
        buffer[: len(taken)] = taken
        return len(taken)


@contextmanager
def open_stream(target: str, fifo: OpenFifo | None = None) -> Iterator[IO[bytes]]:
    """The bytes of a file, of stdin or of a command, with any gzip undone. `fifo` is `target`, if that is open."""
    with file_errors(stream_name(target)), ExitStack() as stack:
        if fifo:
            source = stack.enter_context(fifo.rest)
        elif target.endswith("|"):
            source = stack.enter_context(_output_of(target))
        else:
            source = sys.stdin.buffer if target == STDIN else stack.enter_context(open(target, "rb"))
        head = fifo.head if fifo else source.read(len(GZIP_MAGIC))
        stream, is_packed = io.BufferedReader(_Rejoined(head, source)), head.startswith(GZIP_MAGIC)
        try:
            yield stack.enter_context(gzip.open(stream)) if is_packed else stream  # type: ignore[arg-type]
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise Error(f"{stream_name(target)}: the gzip data is cut off or damaged. Copy the file again.") from None


@contextmanager
def as_file(target: str) -> Iterator[str]:
    """A path with the same contents that can be read twice. Errors that name it name `target` instead."""
    if os.path.isfile(target) or not is_stream(target):
        yield target
        return
    with scratch_folder() as folder:
        copy = str(folder / "copy")
        with open_stream(target) as stream, open(copy, "wb") as file:
            while block := stream.read(1 << 20):
                with file_errors(copy, "write"):
                    file.write(block)
                    file.flush()
        try:
            yield copy
        except Error as error:
            raise type(error)(str(error).replace(copy, stream_name(target))) from None
