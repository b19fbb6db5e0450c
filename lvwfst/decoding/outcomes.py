"""Decodes those utterances whose speech is not what it was in an earlier run.

The digest of an utterance is taken from the samples or scores as they are decoded. So it costs no second reading, and
covers whatever picks them: a segment's times, a channel, a command.
"""

import hashlib
import mmap
import os
import threading
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from lvwfst.audio import Audio
from lvwfst.base.cores import decoding_jobs
from lvwfst.base.files.digests import digest_of, file_digest
from lvwfst.base.problems import Error, StrPath
from lvwfst.base.progress import Check
from lvwfst.corpus.in_order import closing_after
from lvwfst.corpus.utterances import Input, Speaker
from lvwfst.decoding.recognizer import Recognizer
from lvwfst.decoding.result import Result
from lvwfst.decoding.scores import BLOCK_SCORES
from lvwfst.decoding.sections import section_threads

# By id, the digest of each utterance that has a result already
Earlier = Mapping[str, str | None]


class Outcome(NamedTuple):
    id: str
    result: Result | None  # None if the earlier one still holds
    digest: str | None = None


class _HashedSpeech:
    """An opened utterance. Audio can be read only once, so it is hashed as its blocks pass."""

    def __init__(self, source: Input) -> None:
        self._hash = hashlib.sha256()
        self.speech = speech = source.open()
        if isinstance(speech, Audio):
            self._hash.update(f"{speech.sample_rate} Hz".encode())
            self.speech = replace(speech, blocks=self._passing(speech.blocks))
        else:
            self._add_matrix(speech)

    def _passing(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        for block in blocks:
            self._hash.update(block.tobytes())
            yield block

    def _add_matrix(self, matrix: np.ndarray) -> None:
        self._hash.update(f"{matrix.dtype.str} {matrix.shape}".encode())
        frames = np.atleast_1d(matrix.squeeze())
        rows = max(BLOCK_SCORES * len(frames) // max(frames.size, 1), 1)
        for first in range(0, len(frames), rows):
            self._hash.update(frames[first : first + rows].tobytes())
            # A mapped file may be larger than the memory.
            if isinstance(matrix.base, mmap.mmap):
                matrix.base.madvise(mmap.MADV_DONTNEED)

    def digest(self) -> str:
        """Reads what is left of the audio."""
        if isinstance(self.speech, Audio):
            deque(self.speech.blocks, maxlen=0)
        return self._hash.hexdigest()


def _digest_if_readable(source: Input) -> str | None:
    """One that cannot be read is reported in its own turn."""
    try:
        return _HashedSpeech(source).digest()
    except Error:
        return None


class _Digests:
    """Of all in the input and the model that an utterance's result depends on. Threads may share one."""

    def __init__(self, recognizer: Recognizer) -> None:
        self._recognizer = recognizer
        self._lock = threading.Lock()
        self._speakers: WeakKeyDictionary[Speaker, str] = WeakKeyDictionary()

    def _of_speaker(self, speaker: Speaker, has_audio: bool) -> str:
        """Of what a Kaldi model takes the speaker's mean from."""
        if speaker not in self._speakers:
            sources = [speaker.statistics] if speaker.statistics and not has_audio else speaker.utterances
            self._speakers[speaker] = digest_of([speaker.problem, *map(_digest_if_readable, sources)])
        return self._speakers[speaker]

    def of(self, source: Input, hashed: _HashedSpeech) -> str:
        parts: list[object] = [hashed.digest(), source.place and source.place[:3]]
        if isinstance(hashed.speech, Audio) or self._recognizer.model.may_be_features(hashed.speech):
            model = self._recognizer.model.load()
            with self._lock:
                parts.append(model.digest())
            if source.speaker and model.feature_sizes():
                parts.append(self._of_speaker(source.speaker, isinstance(hashed.speech, Audio)))
        return digest_of(parts)


def setup_digest(recognizer: Recognizer, pronunciations: StrPath | None, encoding: str | None) -> str:
    """Of all else that a result depends on: the graph, the options and the lists, whatever their files are called.

    Setting up may add guesses to the file of `pronunciations`, which the next run will find there. So this comes after.
    """
    own = recognizer.lists.pronouncer.own
    file = pronunciations and file_digest(pronunciations)
    # A run may go on on another device.
    options = [{**one, "device": None} for one in (recognizer.searches.given, asdict(recognizer.options))]
    return digest_of(
        {
            "graph": recognizer.graph.digest,
            "options": options,
            "hotwords": recognizer.biasing.hotwords and recognizer.biasing.hotwords.phrases,
            "slots": {one.slot: one.values for one in recognizer.biasing.slots},
            "pronunciations": [file or (own and list(own.data.entries())), encoding],
        }
    )


def outcomes_of(
    recognizer: Recognizer, inputs: Sequence[Input], jobs: int | None, earlier: Earlier | None
) -> Generator[Outcome | Error, None, None]:
    """In input order. With no `earlier`, no digests are taken. A model that cannot be had raises at once."""
    digests = _Digests(recognizer)
    sections = ExitStack()
    threads = sections.enter_context(section_threads(decoding_jobs(jobs)))

    def decode(source: Input, check: Check) -> Outcome:
        def result_of(speech: Audio | np.ndarray) -> Result:
            blocks = recognizer.model.blocks_of(speech, source.id, source.speaker)
            return recognizer.decode(blocks, source.id, check, threads=threads)

        if earlier is None:
            return Outcome(source.id, result_of(source.open()))
        # A FIFO that has been read for its digest could not be read again.
        if source.id in earlier and (source.kind == "pipe" or os.path.isfile(source.source)):
            hashed = _HashedSpeech(source)
            if digests.of(source, hashed) == earlier[source.id]:
                return Outcome(source.id, None)
        hashed = _HashedSpeech(source)
        return Outcome(source.id, result_of(hashed.speech), digests.of(source, hashed))

    return closing_after(recognizer.model.each(decode, inputs, jobs, earlier or ()), sections.close)
