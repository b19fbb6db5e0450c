"""What `-o` may name: a stream, a file, or a folder with a file for each utterance."""

import errno
import os
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TextIO

from lvwfst.base.files.compression import compression_named
from lvwfst.base.files.digests import digest_of
from lvwfst.base.files.disk import make_folders
from lvwfst.base.files.output import has_no_room_beside, is_written_directly, replacing
from lvwfst.base.files.text import file_name
from lvwfst.base.problems import OptionError, file_errors

# Each has the name of its utterance or recording before it.
Texts = Iterable[tuple[str, str]]
_LONGEST_NAME = 240  # In bytes, before the journal's suffix


class Stream:
    """Stdout, a terminal, a FIFO or the like."""

    journal_path = None

    def __init__(self, file: TextIO) -> None:
        self._file = file

    def write(self, texts: Texts) -> None:
        for _, text in texts:
            print(text, end="", file=self._file, flush=True)


class File:
    """It is replaced in one step, so it takes all its texts at once."""

    def __init__(self, path: str) -> None:
        self._path = path
        if path.endswith("/") or not path:
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        target = Path(os.path.realpath(path) if os.path.islink(path) else path)
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        name = target.name if len(os.fsencode(target.name)) <= _LONGEST_NAME else digest_of(target.name)
        self.journal_path = None if has_no_room_beside(target) else target.with_name(f"{name}.partial")

    def write(self, texts: Texts) -> None:
        with replacing(self._path) as file:
            file.writelines(text for _, text in texts)


class Folder:
    """It gets a file for each text. Shards may share it, so the name of its journal depends on the `inputs`."""

    def __init__(self, path: str, suffix: str, inputs: object) -> None:
        self.path = path
        self._suffix = suffix
        self.journal_path = Path(path, f".{digest_of([inputs, suffix])}.partial")

    def file_of(self, name: str) -> Path:
        return Path(self.path, file_name(name, self._suffix))

    def write(self, texts: Texts) -> None:
        for name, text in texts:
            with replacing(self.file_of(name)) as file:
                file.write(text)


@contextmanager
def open_output(path: str | None, suffix: str | None, inputs: object) -> Iterator[Stream | File | Folder]:
    """`path` is None for stdout. With a `suffix`, which each of its files then has, it is a folder."""
    if path and suffix:
        is_new = not os.path.exists(path)
        make_folders(path)
        try:
            yield Folder(path, suffix, inputs)
        except BaseException:
            # A run that fails leaves no empty folder.
            if is_new:
                with suppress(OSError):
                    os.rmdir(path)
            raise
    elif path and (packer := compression_named(path)):
        raise OptionError(f"-o {path}: results are written without {packer.name}. Pipe stdout through {packer.name}.")
    elif path is None or is_written_directly(path):
        with whole_file_or_stdout(path) as file:
            yield Stream(file)
    else:
        yield File(path)


def whole_file_or_stdout(output: str | None) -> AbstractContextManager[TextIO]:
    return nullcontext(sys.stdout) if output is None else replacing(output)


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
