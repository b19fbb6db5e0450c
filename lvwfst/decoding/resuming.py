"""The decoder behind `--resume`, which tells whether an earlier result is the one that it would give."""

from collections.abc import Callable, Generator, Sequence
from functools import cached_property
from typing import Any

from lvwfst.base.cores import decoding_jobs
from lvwfst.base.files.digests import digest_of, file_digest
from lvwfst.base.problems import Error, StrPath
from lvwfst.corpus.utterances import Input
from lvwfst.decoding.decoder import Decoder
from lvwfst.decoding.outcomes import Earlier, Outcome


class ResumingDecoder(Decoder):
    """A result depends on the decoder's `digest`, and on that of its `Outcome`, which covers speech and model."""

    def __init__(self, graph: StrPath, *, pronunciations: StrPath | None = None, **options: Any) -> None:
        super().__init__(graph, pronunciations=pronunciations, **options)
        # Setting up may have added guesses to the file, which the next run will find there.
        self._pronunciations = pronunciations and file_digest(pronunciations)

    @cached_property
    def digest(self) -> str:
        """Of the content of the graph, the options and the lists, whatever their files are called."""
        recognizer = self.recognizer
        own = recognizer.lists.pronouncer.own
        return digest_of(
            {
                "graph": recognizer.graph.digest,
                "options": [self._given, self.options],
                "hotwords": recognizer.biasing.hotwords and recognizer.biasing.hotwords.phrases,
                "slots": {one.slot: one.values for one in recognizer.biasing.slots},
                "pronunciations": [self._pronunciations or (own and list(own.data.entries())), self._encoding],
            }
        )

    def decode_changed(
        self,
        inputs: Sequence[Input],
        earlier: Earlier | None,
        *,
        jobs: int | None,
        scheduler: str | None,
        on_error: Callable[[Error], None],
        channel: int | None,
        recording_times: bool,
    ) -> Generator[Outcome, None, None]:
        """As `decode_many`, but an utterance whose digest is that in `earlier` is only read."""
        threads = decoding_jobs(jobs)
        return self._outcomes(self.recognizer, inputs, earlier, threads, scheduler, on_error, channel, recording_times)
