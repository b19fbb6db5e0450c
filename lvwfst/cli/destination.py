"""Where a command's results go: to a stream, to a file by way of its journal, or to a folder with a file for each."""

import errno
import hashlib
import json
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Self, TextIO

from lvwfst.cli.journal import Heading, Journal, open_locked
from lvwfst.formats import disk
from lvwfst.formats.compression import compression_named
from lvwfst.formats.output import has_no_room_beside, is_written_directly, replacing
from lvwfst.formats.text import file_name
from lvwfst.problems import Error, OptionError, examples, file_errors, log

# From the texts of all utterances, makes those of the output. Each has the name of its file, for a folder.
Join = Callable[[Iterable[str]], Iterable[tuple[str, str]]]
_LONGEST_NAME = 240  # In bytes, before the journal's suffix


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def not_this_run(name: str) -> Error:
    return Error(f"{name}: it is not from a run with these inputs and this format. Choose another -o.")


def _write_whole(path: Path | str, texts: Iterable[str], label: str | None) -> None:
    with replacing(path) as file:
        file.writelines(texts)
        if label:
            disk.set_label(file.fileno(), label)


class Destination:
    """A block that ends well puts the output in place. Any other leaves the old one, and keeps what was finished.

    Args:
        output: A file, a folder, or None or - for stdout.
        heading: What tells this run from others, if the command can resume. With `continues`, it does.
        suffix: That of each utterance's file, if `output` is a folder.
        inputs: What tells this run from others that write to the same folder at once.
        join: For an output that is not its utterances one after another. All of it is then written at the end.
    """

    def __init__(
        self,
        output: str | None,
        heading: Heading | None = None,
        suffix: str | None = None,
        inputs: object = None,
        join: Join | None = None,
    ) -> None:
        self.output, self._suffix, self._inputs = "-" if output is None else output, suffix, inputs
        self._join, self._has_file_each = join, bool(suffix and not join)
        self._is_stream = self.output == "-"
        # As it would be read back, with lists for tuples
        self._heading, self._can_resume = Heading(*json.loads(json.dumps(heading or ({}, {})))), heading is not None
        self._label = _digest(self._heading[:2]) if heading else None
        self._stream: TextIO = sys.stdout
        self._journal: Journal | None = None
        self._journal_path: Path | None = None
        self._order: Sequence[str] | None = None
        self._has_written = self._has_failures = self._made_folder = False
        self._files = ExitStack()

    def __enter__(self) -> Self:
        if not self._suffix and (packer := compression_named(self.output)):
            raise OptionError(
                f"-o {self.output}: results are written without {packer.name}. Pipe stdout through {packer.name}."
            )
        with file_errors(self.output, "write"), ExitStack() as files:
            if not (self._is_stream or self._suffix) and is_written_directly(self.output):
                self._stream, self._is_stream = files.enter_context(open(self.output, "a", encoding="utf-8")), True
            if self._join or not self._is_stream:
                self._open_journal(files)
            self._files = files.pop_all()
        return self

    def _place_of_journal(self) -> Path | None:
        if self._suffix:
            self._made_folder = not os.path.exists(self.output)
            disk.make_folders(self.output)
            return Path(self.output, f".{_digest([self._inputs, self._suffix])}.partial")
        if self.output.endswith("/") or not self.output:
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        target = Path(os.path.realpath(self.output) if os.path.islink(self.output) else self.output)
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        name = target.name if len(os.fsencode(target.name)) <= _LONGEST_NAME else _digest(target.name)
        return None if has_no_room_beside(target) else target.with_name(f"{name}.partial")

    def _open_journal(self, files: ExitStack) -> None:
        path = self._journal_path = None if self._is_stream else self._place_of_journal()
        is_new = path is None or not path.exists()
        if path is None:
            journal = Journal(files.enter_context(tempfile.TemporaryFile("a+b", 0)), self.output)  # noqa: SIM115
        else:
            # It is as private as the output.
            mode = os.stat(self.output).st_mode & 0o666 | 0o600 if os.path.isfile(self.output) else 0o666
            journal = Journal(files.enter_context(open_locked(path, self.output, mode)), str(path))
        files.push(partial(self._end, journal))
        self._journal = journal
        if self._heading.continues and journal.heading and len(journal):
            self._check_earlier(journal.heading, journal.name)
        else:
            # A run that has started anew has disowned the output, even if it was killed before its first result.
            may_continue = is_new or bool(journal.heading and journal.heading.continues)
            journal.start(self._heading._replace(continues=self._heading.continues and may_continue))
        if path:
            disk.sync_path(path.parent)

    def _check_earlier(self, earlier: Heading, name: str) -> None:
        if earlier.layout != self._heading.layout:
            raise not_this_run(name)
        old, new = earlier.settings, self._heading.settings
        if changed := [key for key in {**old, **new} if old.get(key) != new.get(key)]:
            log.warning(
                f"{name}: its results were made with other values of {examples(changed)}, and are kept. "
                "To replace them, leave out --resume."
            )

    def resume(self, ids: Sequence[str], read_output: Callable[[], Mapping[str, str]]) -> set[str]:
        """Returns the ids that are done. `read_output` gives the text of each utterance that the output file holds."""
        if (journal := self._journal) is None or journal.heading is None or not self._heading.continues:
            return set()
        self._order, done = ids, journal.ids
        if not done <= set(ids):
            raise not_this_run(journal.name)
        # A joined output does not tell which utterances it holds.
        if journal.heading.continues and not self._join:
            for key, text in self._finished(ids, read_output).items():
                if key not in done:
                    journal.add(key, text)
        return {key for key in journal.ids if not self._has_file_each or self._file_of(key).exists()}

    def _file_of(self, key: str) -> Path:
        return Path(self.output, file_name(key, self._suffix or ""))

    def _finished(self, ids: Sequence[str], read_output: Callable[[], Mapping[str, str]]) -> Mapping[str, str]:
        """A run that is killed as it starts leaves no journal. Only labels then show that the output is another's."""
        if self._suffix:
            texts: Mapping[str, str] = {key: "" for key in ids if self._file_of(key).exists()}
            whole = list(map(self._file_of, ids)) if len(texts) == len(ids) else []
        else:
            texts, whole = read_output() if os.path.isfile(self.output) else {}, [Path(self.output)]
        if {disk.label_of(path) for path in whole} <= {None, self._label}:
            return texts
        log.warning(f"{self.output}: a run with another graph or other options has finished it, so it is made anew.")
        return {}

    def _put(self, name: str, text: str) -> None:
        """In a file of its own, or else in the stream."""
        if self._suffix:
            _write_whole(self._file_of(name), [text], self._label)
        else:
            with file_errors(self.output, "write") if self.output != "-" else nullcontext():
                print(text, end="", file=self._stream, flush=True)

    def write(self, key: str, text: str) -> None:
        if self._journal is None or self._has_file_each:
            self._put(key, text)
        if self._journal is not None:
            self._has_written = True
            self._journal.add(key, "" if self._has_file_each else text)

    def note_failures(self, count: int) -> None:
        """Any run may then fill the gaps. If nothing has succeeded, the old output stays."""
        self._has_failures = count > 0

    def _end(self, journal: Journal, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None and (len(journal) or not self._has_failures):
            self._finish(journal)
        elif self._has_written or (kind and issubclass(kind, KeyboardInterrupt) and self._is_needed(journal)):
            self._keep(journal)
        else:
            with suppress(OSError):
                journal.take_back()
                if journal.found_heading is None:
                    self._remove_journal()
                if self._made_folder:
                    os.rmdir(self.output)

    def _finish(self, journal: Journal) -> None:
        try:
            texts = journal.texts(self._order)
            if not (self._suffix or self._is_stream):
                texts = (text for _, text in self._join(texts)) if self._join else texts
                _write_whole(self.output, texts, None if self._has_failures else self._label)
            elif self._join:
                for name, text in self._join(texts):
                    self._put(name, text)
        except BaseException:
            self._keep(journal)
            raise
        self._remove_journal()

    def _is_needed(self, journal: Journal) -> bool:
        """For a run that is stopped before its first result: whether --resume would go wrong without its heading."""
        if not self._can_resume:
            return False
        if self._heading.continues:
            return journal.found_heading is not None
        if journal.found_heading:
            return journal.found_heading[:2] != self._heading[:2]
        return len(os.listdir(self.output)) > 1 if self._suffix else os.path.exists(self.output)

    def _keep(self, journal: Journal) -> None:
        with suppress(Error):
            journal.sync()
        if self._journal_path and len(journal):
            results = "1 result is" if len(journal) == 1 else f"{len(journal):,} results are"
            remedy = " To go on, run the same command with --resume." if self._can_resume else ""
            log.info(f"{results} kept in {self.output if self._suffix else journal.name}.{remedy}")

    def _remove_journal(self) -> None:
        if self._journal_path:
            self._journal_path.unlink(missing_ok=True)

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: object) -> None:
        # Closing a device fails again if writing to it has.
        with file_errors(self.output, "write") if kind is None else suppress(OSError):
            self._files.__exit__(kind, error, None)
