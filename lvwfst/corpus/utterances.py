"""One utterance of a corpus, which is read only when its turn comes, and its speaker."""

import io
import os
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from lvwfst.audio import Audio, audio_from_samples, open_audio
from lvwfst.audio.channels import Channel, Mixer
from lvwfst.audio.segments import Segment, Spool, by_seeking
from lvwfst.base.problems import Error, file_errors, log
from lvwfst.corpus import score_files

_FILE_KINDS = ("audio", "npy", "npz", "ark")


@dataclass(frozen=True, eq=False)
class Speaker:
    """One of an utt2spk. Kaldi's models normalize their features over all that a speaker says."""

    utterances: tuple["Input", ...] = ()
    statistics: "Input | None" = None  # The speaker's entry in a cmvn.scp
    # Other models have no use for those files, so a fault in one is raised, and a gap is told, only at need.
    problem: str = ""
    warning: str = ""

    def check(self) -> None:
        if self.problem:
            raise Error(self.problem)
        if self.warning:
            log.warning(self.warning, extra={"kind": "utterances without a speaker"})


class Place(NamedTuple):
    """Where an utterance lies, in the terms of an STM."""

    recording: str
    channel: str
    start: float = 0  # Seconds
    problem: str = ""  # It is raised only for those who ask for the place.

    @classmethod
    def of(cls, recording: str, channel: Channel | None) -> "Place":
        """For a recording that no reco2file_and_channel names. An STM counts channels from 1."""
        return cls(recording, str(channel.number + 1 if channel else 1))


@dataclass(frozen=True)
class Input:
    """One utterance. It holds no open file, so it can go to another machine."""

    id: str
    # audio, pipe, npy, npz, ark or damaged; for an array, samples or scores; or stream, which `unpacked` opens
    kind: str
    source: str
    origin: str  # Where it was named
    key: str = ""  # In an .npz
    offset: int = 0  # In an .ark
    segment: Segment | None = None
    problem: str = ""  # Of a damaged archive
    array: Any = field(default=None, compare=False, repr=False)
    sample_rate: int = 0  # Of samples, or of bytes if they have no header
    part: score_files.MatrixRange | None = None
    speaker: Speaker | None = field(default=None, compare=False, repr=False)
    keeps: Any = field(default=None, compare=False, repr=False)  # Its temporary folder, its open FIFO, or its bytes
    channel: Channel | None = None
    place: Place | None = None
    folder: str | None = None  # Where its command runs
    recording_origin: str = ""  # For a segment, the line of wav.scp
    spool: Spool | None = field(default=None, compare=False, repr=False)  # Of a segment
    # The warnings so far. A speaker's mean and an alignment read audio twice, and segments share their recording's.
    told: set[str] = field(default_factory=set, compare=False, repr=False)
    opened: Audio | None = field(default=None, compare=False, repr=False)  # A clip that was read ahead

    def portable(self) -> "Input":
        """For a worker, whose folder may be another."""
        return replace(self, source=os.path.abspath(self.source)) if self.kind in _FILE_KINDS else self

    def checked_place(self) -> Place:
        place = self.place or Place.of(self.id, self.channel)
        if place.problem:
            raise Error(place.problem)
        return place

    def open(self) -> Audio | np.ndarray:
        if self.opened:
            return self.opened
        found = self._open_segment(self.segment) if self.segment else self._open_whole()
        if self.part is None:
            return found
        if isinstance(found, Audio):
            raise Error(f"{self.origin}: a range is for a matrix, and this is audio. Cut it with a `segments` file.")
        return self.part.cut(found, self.origin)

    def _warn(self, message: str) -> None:
        # Its path may come in both spellings.
        if (what := message.partition(": ")[2]) not in self.told:
            self.told.add(what)
            log.warning(message)

    @property
    def _audio_name(self) -> str:
        if self.kind == "audio" and self.keeps is None:
            return f"{self.source}:{self.offset}" if self.offset else self.source
        return self.recording_origin or self.origin

    def _open_whole(self) -> Audio | np.ndarray:
        if self.kind == "damaged":
            raise Error(self.problem)
        if self.kind == "scores":
            return self.array
        if self.kind == "samples":
            mixer = Mixer(self.id, self.channel, self._warn)
            return audio_from_samples(self.array, self.sample_rate, self.id, mixer=mixer)
        if self.kind == "npy":
            return score_files.read_npy(self.source)
        if self.kind == "npz":
            return score_files.read_npz(self.source, self.key)
        if isinstance(content := self._content(), np.ndarray):
            return content
        rate = self.sample_rate or None
        return open_audio(content, self._audio_name, channel=self.channel, raw_rate=rate, warn=self._warn)

    def _content(self) -> np.ndarray | bytes | str:
        """A matrix, or the bytes or the path of a recording."""
        if self.kind == "ark" or self.offset:
            return score_files.read_ark_entry(self.source, self.offset)
        content = self._run() if self.kind == "pipe" else self.keeps if isinstance(self.keeps, bytes) else self.source
        if isinstance(content, bytes) and not self.sample_rate and score_files.starts_matrix(content):
            return score_files.read_entry(self.origin, io.BytesIO(content))
        return content

    def _open_recording(self) -> Audio:
        if not isinstance(whole := self._open_whole(), Audio):
            raise Error(
                f"{self.origin}: a segment is for audio, and this is a matrix. Cut it with a range in its .scp."
            )
        return whole

    def _open_segment(self, segment: Segment) -> Audio:
        is_file = self.kind == "audio" and not self.offset
        if is_file and (audio := by_seeking(self.source, segment, Mixer(self.source, self.channel, self._warn))):
            return audio
        spool = self.spool or Spool()
        return spool.segment((self.recording_origin, self.channel), self._open_recording, segment, self._warn)

    def _run(self) -> bytes:
        with file_errors(self.folder or "."):
            done = subprocess.run(
                self.source, shell=True, cwd=self.folder, stdin=subprocess.DEVNULL, capture_output=True, check=False
            )
        if done.returncode:
            complaint = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
            raise Error(
                f"{self._audio_name}: the command ended with status {done.returncode} ({complaint}). Mend the line."
            )
        return done.stdout


def with_distinct_ids(inputs: Sequence[Input]) -> Sequence[Input]:
    first: dict[str, Input] = {}
    for found in inputs:
        if first.setdefault(found.id, found) is not found:
            raise Error(
                f"{found.origin}: the id {found.id!r} is also that of {first[found.id].origin}. "
                "Rename one, or list them under distinct ids in a wav.scp."
            )
    return inputs
