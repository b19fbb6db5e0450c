"""Where a command's results go: to a stream, to a file by way of its journal, or to a folder with a file for each."""

import errno
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TextIO

from lvwfst.base.files import disk
from lvwfst.base.files.compression import compression_named
from lvwfst.base.files.digests import digest_of, file_digest
from lvwfst.base.files.output import has_no_room_beside, is_written_directly, replacing
from lvwfst.base.files.text import file_name
from lvwfst.base.problems import Error, OptionError, file_errors, log
from lvwfst.cli.journal import Entry, Journal, open_locked

# From the texts of all utterances, makes those of the output. Each has the name of its file, for a folder.
Join = Callable[[Iterable[str]], Iterable[tuple[str, str]]]
# From an utterance's id, gives all that its result depends on but its speech, in a form that JSON takes.
Setup = Callable[[str], object]
_LONGEST_NAME = 240  # In bytes, before the journal's suffix


class Destination:
    """A block that ends well puts the output in place. Any other leaves the old one, and keeps what was finished.

    Args:
        output: A file, a folder, or None or - for stdout.
        suffix: That of each utterance's file, if `output` is a folder.
        inputs: What tells this run from others that write to the same folder at once.
        join: For an output that is not its utterances one after another. All of it is then written at the end.

    Attributes:
        failures: How many utterances have failed. If all have, the old output stays.
    """

    def __init__(
        self, output: str | None, suffix: str | None = None, inputs: object = None, join: Join | None = None
    ) -> None:
        self.output = "-" if output is None else output
        self.failures = 0
        self._suffix = suffix
        self._inputs = inputs
        self._join = join
        self._is_new_folder = bool(suffix) and not os.path.exists(self.output)
        self._stream: TextIO | None = None
        self._journal: Journal | None = None
        self._journal_path: Path | None = None  # None for a temporary one
        self._setup: Setup | None = None  # Of a command that can resume
        self._earlier: dict[str, Entry] | None = None  # Of a run that resumes: the results that it may take
        self._results: list[Entry] = []  # In the output's order

    def __enter__(self) -> "Destination":
        if not self._suffix and (packer := compression_named(self.output)):
            raise OptionError(
                f"-o {self.output}: results are written without {packer.name}. Pipe stdout through {packer.name}."
            )
        with file_errors(self.output, "write"), ExitStack() as files:
            if self.output == "-":
                self._stream = sys.stdout
            elif self._suffix:
                disk.make_folders(self.output)
            elif is_written_directly(self.output):
                self._stream = files.enter_context(open(self.output, "a", encoding="utf-8"))
            if self._join or not self._stream:
                self._journal = self._open_journal(files)
                files.enter_context(self._finishing(self._journal))
            self._files = files.pop_all()
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: object) -> None:
        # Closing a device fails again if writing to it has.
        with file_errors(self.output, "write") if kind is None else suppress(OSError):
            self._files.__exit__(kind, error, None)

    def _open_journal(self, files: ExitStack) -> Journal:
        if self._suffix:
            self._journal_path = Path(self.output, f".{digest_of([self._inputs, self._suffix])}.partial")
        elif not self._stream:
            self._journal_path = _journal_beside(self.output)
        if self._journal_path is None:
            return Journal(files.enter_context(tempfile.TemporaryFile("a+b", 0)), self.output)
        # It is as private as the output.
        mode = os.stat(self.output).st_mode & 0o666 | 0o600 if os.path.isfile(self.output) else 0o666
        file = files.enter_context(open_locked(self._journal_path, self.output, mode))
        disk.sync_path(self._journal_path.parent)
        return Journal(file, str(self._journal_path))

    def _file_of(self, name: str) -> Path:
        return Path(self.output, file_name(name, self._suffix or ""))

    @property
    def _has_file_each(self) -> bool:
        return bool(self._suffix) and not self._join

    def _setup_digest(self, key: str) -> str | None:
        """An utterance's own file counts, since another run may have written it since."""
        own_file = file_digest(self._file_of(key)) if self._setup and self._has_file_each else None
        return self._setup and digest_of([self._setup(key), own_file])

    def track(self, setup: Setup, resume: bool) -> dict[str, str | None] | None:
        """Notes from now on what each result is made from, so that a later run can resume.

        Returns:
            With `resume`, the digest of the speech of each earlier result that has this setup. Without it, none.
            None if there is no journal that could outlast the run.
        """
        if self._journal is None or self._journal_path is None:
            return None
        self._setup = setup
        if not resume:
            return {}
        self._earlier = {one.id: one for one in self._journal.entries if one.setup == self._setup_digest(one.id)}
        if outdated := {one.id for one in self._journal.entries} - self._earlier.keys():
            log.info(
                f"{self._journal.name}: the graph, an option, a list or a result's own file has changed, so "
                f"{len(outdated):,} of its results are not used."
            )
        return {key: entry.speech for key, entry in self._earlier.items()}

    def take_earlier(self, key: str) -> None:
        """Takes one of the results that `track` has listed."""
        assert self._earlier
        self._results.append(self._earlier[key])

    def write(self, key: str, text: str, speech: str | None = None) -> None:
        """`speech` is the digest of the utterance."""
        if self._journal is None or self._has_file_each:
            self._put(key, text)
        if self._journal is None:
            return
        # Not before the first result, so that a run which fails at once, or is stopped, has lost nothing.
        if self._earlier is None and not self._results:
            self._journal.clear()
        text = "" if self._has_file_each else text
        self._results.append(self._journal.add(key, text, self._setup_digest(key), speech))

    def _put(self, name: str, text: str) -> None:
        """In a file of its own, or else in the stream."""
        if self._suffix:
            with replacing(self._file_of(name)) as file:
                file.write(text)
        else:
            with file_errors(self.output, "write") if self.output != "-" else nullcontext():
                print(text, end="", file=self._stream, flush=True)

    def _write_output(self, journal: Journal) -> None:
        texts = map(journal.text_of, self._results)
        if not (self._suffix or self._stream):
            with replacing(self.output) as file:
                file.writelines((text for _, text in self._join(texts)) if self._join else texts)
        elif self._join:
            for name, text in self._join(texts):
                self._put(name, text)

    @contextmanager
    def _finishing(self, journal: Journal) -> Iterator[None]:
        """Writes the output. The journal goes, unless it holds results that a later run could use."""
        is_finished = False
        try:
            yield
            if self._results or not self.failures:
                self._write_output(journal)
                is_finished = not (self.failures and self._setup)
        finally:
            if self._journal_path and (is_finished or not journal.entries):
                self._journal_path.unlink(missing_ok=True)
            elif self._journal_path and self._results:
                self._keep(journal)
            if self._is_new_folder and not is_finished:
                with suppress(OSError):  # Unless it is empty
                    os.rmdir(self.output)

    def _keep(self, journal: Journal) -> None:
        with suppress(Error):
            journal.sync()
        results = "1 result is" if len(self._results) == 1 else f"{len(self._results):,} results are"
        remedy = " To go on, run the same command with --resume." if self._setup else ""
        log.info(f"{results} kept in {self.output if self._suffix else journal.name}.{remedy}")


def _journal_beside(output: str) -> Path | None:
    """None if nothing but the output may be written in its folder."""
    if output.endswith("/") or not output:
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
    target = Path(os.path.realpath(output) if os.path.islink(output) else output)
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    name = target.name if len(os.fsencode(target.name)) <= _LONGEST_NAME else digest_of(target.name)
    return None if has_no_room_beside(target) else target.with_name(f"{name}.partial")
