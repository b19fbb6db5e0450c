"""The way of a run's results to its output: straight, or by a journal from which a later run can go on."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import TypeVar

from lvwfst.base.files.digests import digest_of, file_digest
from lvwfst.base.problems import Error, file_errors, log
from lvwfst.cli.journal import Entry, Journal, open_journal
from lvwfst.cli.messages import exit_if_failed, progress
from lvwfst.cli.outputs import File, Folder, Stream, Texts, open_output

Item = TypeVar("Item")
# From the texts of all utterances, makes those of the output.
Join = Callable[[Iterable[str]], Texts]
# From an utterance's id, gives all that its result depends on but its speech, in a form that JSON takes.
Setup = Callable[[str], object]


class Destination:
    """Takes the result or the error of each utterance of a run.

    A text is written at once, unless the output is a file or its texts are joined. Then it waits for the end: in the
    journal, or in memory if the output can have none.
    """

    def __init__(self, output: Stream | File | Folder, journal: Journal | None, join: Join | None) -> None:
        self.join = join
        self.failures = 0
        self.taken = 0  # Of an earlier run's results
        self.summary = ""  # It is told when the output is in place.
        self._output = output
        self._journal = journal
        self._waits = join is not None or isinstance(output, File)
        self._setup: Setup | None = None  # Of a command that can resume
        self._earlier: dict[str, Entry] | None = None  # Of a run that resumes: the results that it may take
        # The results so far in the output's order, with a journal and without
        self._entries: list[Entry] = []
        self._texts: list[str] = []

    def _setup_digest(self, key: str) -> str | None:
        """An utterance's own file counts, since another run may have written it since."""
        own = file_digest(self._output.file_of(key)) if isinstance(self._output, Folder) and not self.join else None
        return self._setup and digest_of([self._setup(key), own])

    def track(self, setup: Setup, resume: bool) -> dict[str, str | None] | None:
        """Notes from now on what each result is made from, so that a later run can resume.

        Returns:
            With `resume`, the digest of the speech of each earlier result that has this setup. Without it, none.
            None if there is no journal.
        """
        self._setup = setup
        if not (resume and self._journal):
            return {} if self._journal else None
        entries = self._journal.entries
        self._earlier = {entry.id: entry for entry in entries if entry.setup == self._setup_digest(entry.id)}
        if outdated := {entry.id for entry in entries} - self._earlier.keys():
            log.info(
                f"{self._journal.name}: the graph, an option, a list or a result's own file has changed, so "
                f"{len(outdated):,} of its results are not used."
            )
        return {key: entry.speech for key, entry in self._earlier.items()}

    def take_earlier(self, key: str) -> None:
        """Takes one of the results that `track` has listed."""
        assert self._earlier
        self._entries.append(self._earlier[key])
        self.taken += 1

    def write(self, key: str, text: str, speech: str | None = None) -> None:
        """`speech` is the digest of the utterance."""
        if not self._waits:
            self._output.write([(key, text)])
            text = ""
        if not self._journal:
            self._texts.append(text)
            return
        # Not before the first result, so that a run which fails at once, or is stopped, has lost nothing.
        if self._earlier is None and not self._entries:
            self._journal.clear()
        self._entries.append(self._journal.add(key, text, self._setup_digest(key), speech))

    def on_error(self, error: Error) -> None:
        self.failures += 1
        log.error(str(error))

    def write_all(
        self, outcomes: Generator[Item, None, None], write: Callable[[Item], None], what: str, total: int | None
    ) -> None:
        # Closing stops the threads at once if the output fails.
        with closing(outcomes), progress(what, total) as show:
            for done, outcome in enumerate(outcomes, 1):
                write(outcome)
                show(done + self.failures, total)

    def finish(self) -> None:
        """If every utterance has failed, the old output stays."""
        if self.failures and not (self._entries or self._texts):
            return
        if self._waits:
            texts = map(self._journal.text_of, self._entries) if self._journal else self._texts
            self._output.write(self.join(texts) if self.join else (("", text) for text in texts))
        if self._journal and not (self.failures and self._setup):
            self._journal.clear()

    def close(self) -> None:
        """Says what the journal keeps of this run."""
        if self._journal and self._journal.entries and self._entries:
            with suppress(Error):
                self._journal.sync()
            results = "1 result is" if len(self._entries) == 1 else f"{len(self._entries):,} results are"
            place = self._output.path if isinstance(self._output, Folder) else self._journal.name
            remedy = " To go on, run the same command with --resume." if self._setup else ""
            log.info(f"{results} kept in {place}.{remedy}")


@contextmanager
def open_destination(
    path: str | None, suffix: str | None = None, inputs: object = None, join: Join | None = None
) -> Iterator[Destination]:
    """A block that ends well puts the output in place. Any other leaves the old one, and keeps what was finished.

    If an utterance has failed, the command ends with the block.

    Args:
        path: A file, a folder, or None for stdout.
        suffix: That of each utterance's file, if `path` is a folder.
        inputs: What tells this run from others that write to the same folder at once.
        join: For an output that is not its utterances one after another.
    """
    with ExitStack() as stack:
        with file_errors(name := path or "-o", "write"):
            output = stack.enter_context(open_output(path, suffix, inputs))
            journal = stack.enter_context(open_journal(output.journal_path, name)) if output.journal_path else None
        destination = stack.enter_context(closing(Destination(output, journal, join)))
        yield destination
        destination.finish()
        if destination.summary:
            log.info(destination.summary)
        exit_if_failed(destination.failures)
