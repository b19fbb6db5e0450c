"""Decodes an utterance while it arrives."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lvwfst.acoustic.model import OnlineScorer
from lvwfst.audio.channels import Channel
from lvwfst.audio.chunks import ChunkReader
from lvwfst.audio.given import is_bytes
from lvwfst.base.problems import Error, OptionError, option, require_number
from lvwfst.base.word import Word, text_of
from lvwfst.decoding.graph_model import ScoreBlocks
from lvwfst.decoding.recognizer import Recognizer
from lvwfst.decoding.result import Result
from lvwfst.decoding.utterance import Utterance
from lvwfst.search.frame.passes import SearchPass
from lvwfst.search.frame.sentences import StreamedSentences


@dataclass(frozen=True)
class Partial:
    """A stream's best guess so far.

    Attributes:
        settled: The final result will start with these words. A grammar's settle once they can no longer be rejected.
        newly_settled: The last of those, which this chunk settled.
        tentative: The words after them, which may still change.
        seconds: How much speech has been searched.
        endpoint: True once for each pause after speech.

    Example:
        >>> from lvwfst import examples
        >>> partial = examples.decoder().stream().accept(examples.scores("lights on"))
        >>> partial.text, len(partial.words)
        ('lights on', 2)
        >>> list(partial.to_dict())
        ['partial', 'seconds', 'words', 'endpoint']
    """

    settled: Sequence[Word]
    newly_settled: Sequence[Word]
    tentative: Sequence[Word]
    seconds: float
    endpoint: bool

    @property
    def words(self) -> list[Word]:
        """The settled words, and then the tentative ones."""
        return [*self.settled, *self.tentative]

    @property
    def text(self) -> str:
        """Those words, as they are written."""
        return text_of(self.words)

    def to_dict(self) -> dict[str, Any]:
        """A line of JSON output. It leaves out the words that settled earlier, so that lines stay short."""
        words = [word.to_dict() | {"settled": True} for word in self.newly_settled]
        words += [word.to_dict() | {"settled": False} for word in self.tentative]
        return {"partial": True, "seconds": self.seconds, "words": words, "endpoint": self.endpoint}

    def __repr__(self) -> str:
        return f"<lvwfst.Partial {self.text[-200:]!r}: {len(self.settled):,} words settled at {self.seconds:g} s>"


@contextmanager
def _later_pass(recognizer: Recognizer, name: str) -> Iterator[SearchPass]:
    with recognizer.utterance(name) as utterance:
        yield utterance.search_pass


class Stream:
    """An utterance that arrives in chunks. Get one from `Decoder.stream`. It serves one thread.

    Example:
        >>> from lvwfst import examples
        >>> stream = examples.decoder().stream()
        >>> partials = [stream.accept(chunk) for chunk in examples.scores("lights off").reshape(4, 5, -1)]
        >>> stream.accept_scores(examples.scores(" on")).text
        'lights off on'
        >>> stream.finish().text
        'lights off on'
    """

    def __init__(
        self,
        recognizer: Recognizer,
        sample_rate: int | None,
        name: str,
        endpoint_silence: float,
        channel: int | None = None,
    ) -> None:
        if not recognizer.searches.spec.streams:
            search = option("search", recognizer.searches.spec.name)
            raise OptionError(f"{search} needs the whole utterance, so it cannot stream. Choose another.")
        require_number("endpoint_silence", endpoint_silence)
        self._recognizer, self._name, self._endpoint_silence = recognizer, name, endpoint_silence
        self._sample_rate = sample_rate
        self._chunks = ChunkReader(name, Channel.of(channel))
        self._loan = ExitStack()
        self._utterance: Utterance | None = self._loan.enter_context(recognizer.utterance(name))
        # A lattice is of one search.
        later = None if recognizer.searches.options.needs_lattice else partial(_later_pass, recognizer, name)
        self._sentences = StreamedSentences(self._utterance.search_pass, later)
        self._scorer: OnlineScorer | None = None
        self._settled: tuple[Word, ...] = ()
        self._last_endpoint = -np.inf

    def accept(self, chunk: ArrayLike) -> Partial:
        """Returns the best guess after the next `chunk`: samples, their bytes, or scores shaped [frames, columns]."""
        try:
            shape = () if is_bytes(chunk) else np.shape(chunk)
        except (RuntimeError, TypeError, ValueError):
            raise Error(f"{self._name}: the chunk is not an array. Give samples, or [frames, columns].") from None
        has_model, columns = self._recognizer.model.name is not None, self._recognizer.graph.num_columns
        # Audio may have an axis of one or two channels.
        if len(shape) > 1 and (not has_model or shape[-1] == columns or min(shape[-2:]) > 2):
            return self.accept_scores(chunk)
        return self.accept_audio(chunk)

    def accept_audio(self, samples: ArrayLike) -> Partial:
        """`accept`, for a chunk that is surely audio.

        Args:
            samples: [samples] or [samples, channels], as floats around ±1 or as integers. Or bytes of 16-bit
                little-endian mono, or of an uncompressed WAV file.

        Example:
            >>> import lvwfst, numpy
            >>> stream = lvwfst.Decoder(lvwfst.compile_graph("en-us", grammar=["yes", "no"])).stream(16000)
            >>> stream.accept_audio(numpy.zeros(1600)).text
            ''
        """
        model = self._recognizer.model.load()
        if (audio := self._chunks.read(samples, self._sample_rate or model.sample_rate)) is None:
            return self._read(())
        if self._scorer is None:
            self._scorer = model.online_scorer(audio, self._recognizer.model.scoring, live=True)
            self._open().expect_short_windows()
        return self._hear(self._scorer, audio.blocks)

    def _hear(self, scorer: OnlineScorer, blocks: Iterable[np.ndarray]) -> Partial:
        return self._read(self._recognizer.model.fitted(chain.from_iterable(map(scorer.accept_waveform, blocks))))

    def accept_scores(self, scores: ArrayLike) -> Partial:
        """As `accept`, for a chunk that is surely `scores`, shaped [frames, columns]."""
        return self._read(self._recognizer.model.checked_scores(scores, self._name))

    def _open(self) -> Utterance:
        if self._utterance is None:
            raise Error(f"{self._name}: the stream has finished. Start another with decoder.stream().")
        return self._utterance

    def _read(self, blocks: ScoreBlocks) -> Partial:
        utterance = self._open()
        self._sentences.read(utterance.timeline.filled(blocks))
        shared, rest, frame, pausing = self._sentences.progress()
        new, tentative = map(tuple, utterance.words_so_far(shared, rest, frame, pausing))
        self._settled += new
        seconds = round((frame + utterance.timeline.skipped) * self._recognizer.graph.frame_shift, 4)
        words = tentative or self._settled
        has_new_speech = bool(words) and words[-1].start >= self._last_endpoint
        endpoint = has_new_speech and pausing and seconds - words[-1].end >= self._endpoint_silence
        if endpoint:
            self._last_endpoint = words[-1].end
            self._sentences.drop_laggards()
        return Partial(self._settled, new, tentative, seconds, endpoint)

    def finish(self) -> Result:
        """Ends the utterance, and returns its result."""
        utterance = self._open()
        held = self._chunks.finish()
        if scorer := self._scorer:
            self._hear(scorer, held)
            self._sentences.read(utterance.timeline.filled(self._recognizer.model.fitted(scorer.finish())))
        result = utterance.result_of(self._sentences.finish(), quiet=False)
        self._utterance = None
        self._loan.close()
        return result

    def __repr__(self) -> str:
        state = "open" if self._utterance else "finished"
        return f"<lvwfst.Stream {self._name!r}: {state}, {len(self._settled):,} words settled>"
