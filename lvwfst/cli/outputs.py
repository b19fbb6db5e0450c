"""What `-o` may name: a stream, a file, or a folder with a file for each utterance."""

import errno
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import TextIO

from lvwfst.base.files.compression import compression_named
from lvwfst.base.files.digests import digest_of, file_digest
from lvwfst.base.files.disk import make_folders
from lvwfst.base.files.output import has_no_room_beside, is_written_directly, replacing
from lvwfst.base.files.text import file_name
from lvwfst.base.problems import OptionError, file_errors

# From the texts of all utterances, makes those of the output, each with its name.
Join = Callable[[Iterable[str]], Iterable[tuple[str, str]]]
_LONGEST_NAME = 240  # In bytes, before the journal's suffix


class Output:
    """Takes the text of each utterance, and writes it either at once or when the run ends."""

    journal_path: Path | None = None  # None if no journal can be kept for it

    def add(self, name: str, text: str) -> str:
        """Returns the text if it must wait for `finish`, and nothing if it has been written."""
        return text

    def finish(self, waiting: Iterable[str]) -> None:
        """Ends a run that has succeeded."""

    def close(self) -> None:
        """Ends any run."""

    def digest(self, name: str) -> str | None:
        """That of the utterance's own file, if it has one."""
        return None


class Stdout(Output):
    def add(self, name: str, text: str) -> str:
        print(text, end="", flush=True)
        return ""


class Device(Output):
    """A terminal, a FIFO or the like."""

    def __init__(self, path: str) -> None:
        self._file = open(path, "a", encoding="utf-8")  # noqa: SIM115

    def add(self, name: str, text: str) -> str:
        with file_errors(self._file.name, "write"):
            print(text, end="", file=self._file, flush=True)
        return ""

    def close(self) -> None:
        # Each text was flushed, so this can only repeat a failure that has been reported.
        with suppress(OSError):
            self._file.close()


class File(Output):
    """It is replaced in one step at the end."""

    def __init__(self, path: str) -> None:
        self._path = path
        if path.endswith("/") or not path:
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        target = Path(os.path.realpath(path) if os.path.islink(path) else path)
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        if not has_no_room_beside(target):
            name = target.name if len(os.fsencode(target.name)) <= _LONGEST_NAME else digest_of(target.name)
            self.journal_path = target.with_name(f"{name}.partial")

    def finish(self, waiting: Iterable[str]) -> None:
        with replacing(self._path) as file:
            file.writelines(waiting)


class Folder(Output):
    """It gets a file for each utterance. Shards may share it, so the name of its journal depends on the `inputs`."""

    def __init__(self, path: str, suffix: str, inputs: object) -> None:
        self._path = path
        self._suffix = suffix
        self._remove_if_empty = not os.path.exists(path)
        self.journal_path = Path(path, f".{digest_of([inputs, suffix])}.partial")
        make_folders(path)

    def add(self, name: str, text: str) -> str:
        with replacing(Path(self._path, file_name(name, self._suffix))) as file:
            file.write(text)
        return ""

    def finish(self, waiting: Iterable[str]) -> None:
        self._remove_if_empty = False

    def close(self) -> None:
        if self._remove_if_empty:
            with suppress(OSError):
                os.rmdir(self._path)

    def digest(self, name: str) -> str | None:
        return file_digest(Path(self._path, file_name(name, self._suffix)))


class Joined(Output):
    """Stands before another output, whose texts can be made only from all the utterances together."""

    def __init__(self, output: Output, join: Join) -> None:
        self._output = output
        self._join = join
        self.journal_path = output.journal_path

    def finish(self, waiting: Iterable[str]) -> None:
        self._output.finish([self._output.add(name, text) for name, text in self._join(waiting)])


def open_output(path: str, suffix: str | None, inputs: object) -> Output:
    """`path` is - for stdout. With a `suffix`, which each utterance's file then has, it is a folder."""
    if path == "-":
        return Stdout()
    if suffix:
        return Folder(path, suffix, inputs)
    if packer := compression_named(path):
        raise OptionError(f"-o {path}: results are written without {packer.name}. Pipe stdout through {packer.name}.")
    return Device(path) if is_written_directly(path) else File(path)


def whole_file_or_stdout(output: str | None) -> AbstractContextManager[TextIO]:
    return nullcontext(sys.stdout) if output is None or output == "-" else replacing(output)


def check_writable(path: str) -> None:
    """Before long work, so that a wrong path fails at once."""
    with file_errors(path, "write"):
        tempfile.TemporaryFile(dir=os.path.dirname(os.path.realpath(path))).close()


def refuse_overwriting(output: str | None, sources: Sequence[str | None], names: Iterable[str] = ()) -> None:
    """None stands for an input that was not given. `names` are those of the files, if the output is a folder."""
    paths = [path for path in (output, *(os.path.join(output or "", name) for name in names)) if path]
    if existing := {_identity(path): path for path in paths if os.path.isfile(path)}:
        for source in sources:
            if source and os.path.exists(source) and (path := existing.get(_identity(source))):
                raise OptionError(f"-o {path} is also an input, which would be lost. Choose another name.")


def _identity(path: str) -> tuple[int, int]:
    status = os.stat(path)
    return status.st_dev, status.st_ino
