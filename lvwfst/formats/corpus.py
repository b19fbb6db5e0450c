"""Lists the utterances in what a user names: files, folders, Kaldi data folders and tables."""

import os
import re
import subprocess
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from lvwfst.formats import score_files
from lvwfst.formats.audio import AUDIO_SUFFIXES, Audio, audio_from_samples, open_audio
from lvwfst.formats.text import as_path, text_lines
from lvwfst.formats.transcripts import as_id
from lvwfst.problems import Error, StrPath, file_errors, option

_IN_ARCHIVE = re.compile(r"(.+):([0-9]{1,18})")


@dataclass(frozen=True)
class Input:
    """One utterance. It holds no open file, so it can go to another machine."""

    id: str
    kind: str  # audio, pipe, npy, npz, ark or damaged; or for an array, samples or scores
    source: str
    origin: str  # Where it was named
    key: str = ""  # In an .npz
    offset: int = 0  # In an .ark
    segment: tuple[float, float] | None = None  # Seconds
    problem: str = ""  # Of a damaged archive
    array: Any = field(default=None, compare=False, repr=False)
    sample_rate: int = 0  # Of samples

    def open(self) -> Audio | np.ndarray:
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
        source = self._run() if self.kind == "pipe" else self.source
        return open_audio(source, self.origin if self.kind == "pipe" else None, self.segment)

    def _run(self) -> bytes:
        done = subprocess.run(self.source, shell=True, stdin=subprocess.DEVNULL, capture_output=True, check=False)
        if done.returncode:
            complaint = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
            raise Error(f"{self.origin}: the command ended with status {done.returncode} ({complaint}). Mend the line.")
        return done.stdout


@lru_cache(2)
def _open_npz(path: str, changed: int) -> score_files.NpzReader:
    return score_files.NpzReader(path)


def _located(name: str, folder: Path) -> str:
    """Text is read in NFC, and the name on disk may be in NFD."""
    spellings = [as_path(unicodedata.normalize(form, name)) for form in ("NFC", "NFD")]
    places = (os.path.join(base, spelling) for base in ("", folder) for spelling in spellings)
    return next(filter(os.path.exists, places), spellings[0])


def _archive_inputs(path: Path, kind: str) -> Iterator[Input]:
    """Damage is reported in its turn, so that it does not stop a batch."""
    name = str(path)
    try:
        if kind == "npz":
            yield from (Input(as_id(key), kind, name, name, key=key) for key in score_files.npz_keys(path))
        else:
            yield from (Input(as_id(key), kind, name, name, offset=at) for key, at in score_files.ark_offsets(path))
    except Error as error:
        yield Input(as_id(path.name), "damaged", name, name, problem=str(error))


def _table_inputs(path: Path, allow_pipes: bool, encoding: str | None) -> Iterator[Input]:
    for number, line in text_lines(path, encoding):
        key, *rest = line.split(None, 1)
        origin = f"{path}:{number}"
        if not rest:
            raise Error(f"{origin}: expected an utterance id and a path. Mend the line.")
        if rest[0].endswith("|"):
            if not allow_pipes:
                raise Error(
                    f"{origin}: this line is a shell command. If you trust the file, add {option('allow_pipes', True)}."
                )
            yield Input(key, "pipe", as_path(rest[0][:-1]), origin)
            continue
        in_archive = _IN_ARCHIVE.fullmatch(rest[0])
        source = _located(in_archive[1] if in_archive else rest[0], path.parent)
        kind = "ark" if in_archive else "npy" if source.endswith(".npy") else "audio"
        yield Input(key, kind, source, origin, offset=int(in_archive[2]) if in_archive else 0)


def _segment_inputs(path: Path, recordings: Sequence[Input], encoding: str | None) -> Iterator[Input]:
    by_id = {recording.id: recording for recording in with_distinct_ids(recordings)}
    for number, line in text_lines(path, encoding):
        try:
            key, recording, start, end = line.split()[:4]
            times = (float(start), np.inf if float(end) == -1 else float(end))
            if not 0 <= times[0] < times[1] or by_id[recording].kind not in ("audio", "pipe"):
                raise ValueError
        except (KeyError, ValueError):
            raise Error(
                f"{path}:{number}: expected an id, a recording of wav.scp, a start and a later end. Mend the line."
            ) from None
        yield replace(by_id[recording], id=key, origin=f"{path}:{number}", segment=times)


def _inputs_of(path: Path, allow_pipes: bool, encoding: str | None) -> list[Input]:
    name, suffix = str(path), Path(path.name.removesuffix(".gz")).suffix.lower()
    if os.path.isfile(path / "wav.scp"):
        recordings = list(_table_inputs(path / "wav.scp", allow_pipes, encoding))
        has_segments = os.path.isfile(path / "segments")
        return list(_segment_inputs(path / "segments", recordings, encoding)) if has_segments else recordings
    if os.path.isdir(path):
        with file_errors(path):
            visible = (file for file in path.rglob("*") if "/." not in f"/{file.relative_to(path).as_posix()}")
            files = sorted(file for file in visible if not file.is_dir())
        audio = [file for file in files if file.suffix.lower() in AUDIO_SUFFIXES]
        chosen = audio or [file for file in files if file.suffix.lower() in (".npy", ".npz", ".ark")]
        return [found for file in chosen for found in _inputs_of(file, allow_pipes, encoding)]
    if suffix == ".scp":
        return list(_table_inputs(path, allow_pipes, encoding))
    if suffix in (".npz", ".ark"):
        return list(_archive_inputs(path, suffix[1:]))
    return [Input(as_id(path.stem), "npy" if suffix == ".npy" else "audio", name, name)]


def with_distinct_ids(inputs: Sequence[Input]) -> Sequence[Input]:
    first: dict[str, Input] = {}
    for found in inputs:
        if first.setdefault(found.id, found) is not found:
            raise Error(
                f"{found.origin}: the id {found.id!r} is also that of {first[found.id].origin}. "
                "Rename one, or list them under distinct ids in a wav.scp."
            )
    return inputs


def list_inputs(paths: Sequence[StrPath], allow_pipes: bool = False, encoding: str | None = None) -> Sequence[Input]:
    inputs = []
    for path in paths:
        found = _inputs_of(Path(path), allow_pipes, encoding)
        if not found:
            raise Error(f"{path}: no utterances here. Give audio files, a Kaldi data folder, or frame scores.")
        inputs += found
    return with_distinct_ids(inputs)
