"""The way of a run's results to its output: straight, or by a journal from which a later run can go on."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress

from lvwfst.base.files.digests import digest_of
from lvwfst.base.problems import Error, file_errors, log
from lvwfst.cli.journal import Entry, Journal, open_journal
from lvwfst.cli.outputs import Join, Joined, Output, open_output

# From an utterance's id, gives all that its result depends on but its speech, in a form that JSON takes.
Setup = Callable[[str], object]


class Destination:
    """Takes the results of a run that has no journal. What must wait for the end is held in memory."""

    def __init__(self, output: Output) -> None:
        self.failures = 0  # The command counts them. If every utterance fails, the old output stays.
        self._output = output
        self._waiting: list[str] = []

    def track(self, setup: Setup, resume: bool) -> dict[str, str | None] | None:
        """Notes from now on what each result is made from, so that a later run can resume.

        Returns:
            With `resume`, the digest of the speech of each earlier result that has this setup. Without it, none.
            None if there is no journal.
        """
        return None

    def write(self, key: str, text: str, speech: str | None = None) -> None:
        """`speech` is the digest of the utterance."""
        self._waiting.append(self._output.add(key, text))

    def take_earlier(self, key: str) -> None:
        """Takes one of the results that `track` has listed."""
        raise KeyError(key)

    def finish(self) -> None:
        if self._waiting or not self.failures:
            self._output.finish(self._waiting)


class JournaledDestination(Destination):
    """Adds each result to a journal, which stays if a later run could use it."""

    def __init__(self, output: Output, journal: Journal, kept_in: str) -> None:
        super().__init__(output)
        self._journal = journal
        self._kept_in = kept_in
        self._setup: Setup | None = None  # Of a command that can resume
        self._earlier: dict[str, Entry] | None = None  # Of a run that resumes: the results that it may take
        self._results: list[Entry] = []  # In the output's order

    def _setup_digest(self, key: str) -> str | None:
        """An utterance's own file counts, since another run may have written it since."""
        return self._setup and digest_of([self._setup(key), self._output.digest(key)])

    def track(self, setup: Setup, resume: bool) -> dict[str, str | None]:
        self._setup = setup
        if not resume:
            return {}
        entries = self._journal.entries
        self._earlier = {entry.id: entry for entry in entries if entry.setup == self._setup_digest(entry.id)}
        if outdated := {entry.id for entry in entries} - self._earlier.keys():
            log.info(
                f"{self._journal.name}: the graph, an option, a list or a result's own file has changed, so "
                f"{len(outdated):,} of its results are not used."
            )
        return {key: entry.speech for key, entry in self._earlier.items()}

    def write(self, key: str, text: str, speech: str | None = None) -> None:
        waiting = self._output.add(key, text)
        # Not before the first result, so that a run which fails at once, or is stopped, has lost nothing.
        if self._earlier is None and not self._results:
            self._journal.clear()
        self._results.append(self._journal.add(key, waiting, self._setup_digest(key), speech))

    def take_earlier(self, key: str) -> None:
        assert self._earlier
        self._results.append(self._earlier[key])

    def finish(self) -> None:
        if self.failures and not self._results:
            return
        self._output.finish(map(self._journal.text_of, self._results))
        if not (self.failures and self._setup):
            self._journal.clear()

    def close(self) -> None:
        """Says what the journal keeps of this run."""
        if self._journal.entries and self._results:
            with suppress(Error):
                self._journal.sync()
            results = "1 result is" if len(self._results) == 1 else f"{len(self._results):,} results are"
            remedy = " To go on, run the same command with --resume." if self._setup else ""
            log.info(f"{results} kept in {self._kept_in}.{remedy}")


@contextmanager
def open_destination(
    path: str | None, suffix: str | None = None, inputs: object = None, join: Join | None = None
) -> Iterator[Destination]:
    """A block that ends well puts the output in place. Any other leaves the old one, and keeps what was finished.

    Args:
        path: A file, a folder, or None or - for stdout.
        suffix: That of each utterance's file, if `path` is a folder.
        inputs: What tells this run from others that write to the same folder at once.
        join: For an output that is not its utterances one after another.
    """
    path = "-" if path is None else path
    with ExitStack() as stack:
        with file_errors(path, "write"):
            output = stack.enter_context(closing(open_output(path, suffix, inputs)))
            if join:
                output = Joined(output, join)
            destination = Destination(output)
            if output.journal_path:
                journal = stack.enter_context(open_journal(output.journal_path, path))
                kept_in = path if suffix else journal.name
                destination = stack.enter_context(closing(JournaledDestination(output, journal, kept_in)))
        yield destination
        destination.finish()
