"""Lists the utterances in what a user names: files, folders, Kaldi data folders and tables."""

import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lvwfst.formats import score_files
from lvwfst.formats.audio import AUDIO_SUFFIXES
from lvwfst.formats.binary import starts_with
from lvwfst.formats.kaldi_io import BINARY_MARK
from lvwfst.formats.kaldi_streams import Specifier, as_file, is_stream, stream_name
from lvwfst.formats.piped_inputs import fifo_input, spooled, stream_inputs
from lvwfst.formats.text import as_path, text_lines
from lvwfst.formats.transcripts import as_id
from lvwfst.formats.utterances import Input, Speaker
from lvwfst.problems import Error, StrPath, file_errors, option

_IN_ARCHIVE = re.compile(r"(.+):([0-9]{1,18})")
_WITH_RANGE = re.compile(r"(.+)\[([^][]*)\]")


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


def _table_input(key: str, place: str, origin: str, folder: Path, allow_pipes: bool) -> Input:
    ranged = _WITH_RANGE.fullmatch(place)
    if ranged and (part := score_files.MatrixRange.of(ranged[2])):
        return replace(_table_input(key, ranged[1].rstrip(), origin, folder, allow_pipes), part=part)
    if place.endswith("|"):
        if not allow_pipes:
            raise Error(
                f"{origin}: this line is a shell command. If you trust the file, add {option('allow_pipes', True)}."
            )
        return Input(key, "pipe", as_path(place[:-1]), origin)
    in_archive = _IN_ARCHIVE.fullmatch(place)
    source = _located(in_archive[1] if in_archive else place, folder)
    kind = "ark" if in_archive or _is_kaldi_matrix(source) else "npy" if source.endswith(".npy") else "audio"
    return Input(key, kind, source, origin, offset=int(in_archive[2]) if in_archive else 0)


def _is_kaldi_matrix(path: str) -> bool:
    """Audio is not opened for this, as a table may list a million files."""
    if os.path.splitext(path)[1].lower() in AUDIO_SUFFIXES or not os.access(path, os.R_OK):
        return False
    return starts_with(path, BINARY_MARK, b" [")


def _table_inputs(path: Path, allow_pipes: bool, encoding: str | None) -> Iterator[Input]:
    for number, line in text_lines(path, encoding):
        key, *rest = line.split(None, 1)
        if not rest:
            raise Error(f"{path}:{number}: expected an utterance id and a path. Mend the line.")
        yield _table_input(key, rest[0], f"{path}:{number}", path.parent, allow_pipes)


def archive_entries(path: Path, encoding: str | None) -> Iterator[tuple[str, str, int]]:
    """The key, archive and offset on each line of an .scp."""
    for entry in _table_inputs(path, False, encoding):
        yield entry.id, entry.source, entry.offset


def _speakers(folder: Path, inputs: Sequence[Input], encoding: str | None) -> dict[str, Speaker]:
    """By utterance."""
    by_speaker: dict[str, list[Input]] = {}
    # A worker on another machine opens them too.
    by_id = {one.id: one if one.kind == "pipe" else replace(one, source=os.path.abspath(one.source)) for one in inputs}
    for number, line in text_lines(folder / "utt2spk", encoding):
        if len(fields := line.split()) != 2:
            raise Error(f"{folder / 'utt2spk'}:{number}: expected an utterance and its speaker. Mend the line.")
        if fields[0] in by_id:
            by_speaker.setdefault(fields[1], []).append(by_id.pop(fields[0]))
    has_statistics = any(one.kind == "ark" for one in inputs) and os.path.isfile(folder / "cmvn.scp")
    entries = _table_inputs(folder / "cmvn.scp", False, encoding) if has_statistics else ()
    statistics = {entry.id: replace(entry, source=os.path.abspath(entry.source)) for entry in entries}
    speakers = [Speaker(tuple(own), statistics.get(name)) for name, own in by_speaker.items()]
    speakers += [
        Speaker((one,), warning=f"{folder / 'utt2spk'}: it lacks {one.id}, so that gets a mean of its own. Add it.")
        for one in by_id.values()
    ]
    return {utterance.id: speaker for speaker in speakers for utterance in speaker.utterances}


def _with_speakers(folder: Path, inputs: list[Input], encoding: str | None) -> list[Input]:
    if not os.path.isfile(folder / "utt2spk"):
        return inputs
    try:
        speakers = _speakers(folder, inputs, encoding)
    except Error as error:
        speakers = dict.fromkeys((one.id for one in inputs), Speaker(problem=str(error)))
    return [replace(one, speaker=speakers.get(one.id)) for one in inputs]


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


def _data_folder_inputs(path: Path, allow_pipes: bool, encoding: str | None) -> list[Input]:
    """Its audio, or if it has none, its features."""
    if not os.path.isfile(path / "wav.scp"):
        return list(_table_inputs(path / "feats.scp", allow_pipes, encoding))
    recordings = list(_table_inputs(path / "wav.scp", allow_pipes, encoding))
    has_segments = os.path.isfile(path / "segments")
    return list(_segment_inputs(path / "segments", recordings, encoding)) if has_segments else recordings


def _kaldi_inputs(kind: str, target: str, allow_pipes: bool, encoding: str | None) -> list[Input]:
    """`kind` is ark or scp."""
    if kind == "ark":
        name = stream_name(target)
        return [Input(name, "stream", target, name)] if is_stream(target) else list(_archive_inputs(Path(target), kind))
    with as_file(target) as path:
        inputs = list(_table_inputs(Path(path), allow_pipes, encoding))
    return _with_speakers(Path(target).parent, inputs, encoding) if path == target else inputs


def _holds_archive(path: Path) -> bool:
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with file_errors(path), open(path, "rb") as file:
        return score_files.starts_archive(file.read(score_files.ARCHIVE_HEAD_BYTES))


def _inputs_of(given: StrPath, allow_pipes: bool, encoding: str | None) -> list[Input]:
    if specifier := Specifier.of(given, allow_pipes):
        return _kaldi_inputs(*specifier, allow_pipes, encoding)
    path = Path(given)
    name, suffix = str(path), Path(path.name.removesuffix(".gz")).suffix.lower()
    if os.path.isfile(path / "wav.scp") or os.path.isfile(path / "feats.scp"):
        return _with_speakers(path, _data_folder_inputs(path, allow_pipes, encoding), encoding)
    if os.path.isdir(path):
        with file_errors(path):
            visible = (file for file in path.rglob("*") if "/." not in f"/{file.relative_to(path).as_posix()}")
            files = sorted(file for file in visible if not file.is_dir())
        audio = [file for file in files if file.suffix.lower() in AUDIO_SUFFIXES]
        chosen = audio or [file for file in files if file.name.lower().endswith((".npy", ".npz", ".ark", ".ark.gz"))]
        return [found for file in chosen for found in _inputs_of(file, allow_pipes, encoding)]
    if suffix in (".scp", ".ark"):
        return _kaldi_inputs(suffix[1:], name, allow_pipes, encoding)
    if suffix == ".npz":
        return list(_archive_inputs(path, "npz"))
    if suffix not in (*AUDIO_SUFFIXES, ".npy"):
        if os.path.exists(path) and path.is_fifo():
            return [fifo_input(path)]
        if _holds_archive(path):
            return _kaldi_inputs("ark", name, allow_pipes, encoding)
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


def list_inputs(
    paths: Sequence[StrPath], allow_pipes: bool = False, encoding: str | None = None, keeps_streams: bool = False
) -> Sequence[Input]:
    """With `keeps_streams`, an archive that comes through a pipe is left as one input, for `unpacked`."""
    inputs: list[Input] = []
    for path in paths:
        found = _inputs_of(path, allow_pipes, encoding)
        if not found:
            raise Error(f"{path}: no utterances here. Give audio files, a Kaldi data folder, or frame scores.")
        for one in found:
            inputs += spooled(stream_inputs(one)) if one.kind == "stream" and not keeps_streams else [one]
    return with_distinct_ids(inputs)
