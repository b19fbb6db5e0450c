"""One utterance of a corpus, which is read only when its turn comes, and its speaker."""

import io
import os
import subprocess
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from lvwfst.formats import score_files
from lvwfst.formats.audio import Audio, audio_from_samples, open_audio
from lvwfst.problems import Error, file_errors, log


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
    segment: tuple[float, float] | None = None  # Seconds
    problem: str = ""  # Of a damaged archive
    array: Any = field(default=None, compare=False, repr=False)
    sample_rate: int = 0  # Of samples
    part: score_files.MatrixRange | None = None
    speaker: Speaker | None = field(default=None, compare=False, repr=False)
    keeps: Any = field(default=None, compare=False, repr=False)  # Its temporary file, or what a FIFO has given

    def open(self) -> Audio | np.ndarray:
        whole = self._open_whole()
        if self.part is None:
            return whole
        if isinstance(whole, Audio):
            raise Error(f"{self.origin}: a range is for a matrix, and this is audio. Cut it with a `segments` file.")
        return self.part.cut(whole, self.origin)

    def _open_whole(self) -> Audio | np.ndarray:
        if self.kind == "damaged":
            raise Error(self.problem)
        if self.kind == "scores":
            return self.array
        if self.kind == "samples":
            return audio_from_samples(self.array, self.sample_rate, self.id)
        if self.kind == "npy":
            return score_files.read_npy(self.source)
        if self.kind == "ark":
            return score_files.read_ark_matrix(self.source, self.offset)
        if self.kind == "npz":
            with file_errors(self.source):
                return _open_npz(self.source, os.stat(self.source).st_mtime_ns).read(self.key)
        source = self._run() if self.kind == "pipe" else self.source if self.keeps is None else self.keeps
        if isinstance(source, bytes) and score_files.starts_matrix(source):
            return score_files.read_matrix(self.origin, io.BytesIO(source))
        return open_audio(source, self.origin if isinstance(source, bytes) else None, self.segment)

    def _run(self) -> bytes:
        done = subprocess.run(self.source, shell=True, stdin=subprocess.DEVNULL, capture_output=True, check=False)
        if done.returncode:
            complaint = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
            raise Error(f"{self.origin}: the command ended with status {done.returncode} ({complaint}). Mend the line.")
        return done.stdout


@lru_cache(2)
def _open_npz(path: str, changed: int) -> score_files.NpzReader:
    return score_files.NpzReader(path)
