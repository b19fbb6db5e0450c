"""A Kaldi data folder: wav.scp or feats.scp, with any segments, reco2file_and_channel, utt2spk and cmvn.scp."""

import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from lvwfst.audio.channels import MAX_CHANNELS, Channel
from lvwfst.audio.segments import Segment, Spool
from lvwfst.base.files.text import text_lines
from lvwfst.base.problems import Error, examples, log
from lvwfst.corpus.kaldi_tables import InputOptions, table_inputs
from lvwfst.corpus.utterances import Input, Place, Speaker, with_distinct_ids

MAX_SECONDS = 1e9
_SIDES = {"A": 0, "B": 1}
# In an STM, and so in reco2file_and_channel, numbers count from 1.
_STM_SIDES = _SIDES | {"1": 0, "2": 1}


class _SegmentLine(NamedTuple):
    id: str
    origin: str
    recording: str
    segment: Segment
    channel: Channel | None


def _segment_line(origin: str, line: str) -> _SegmentLine:
    try:
        key, recording, start, end, *rest = line.split()
        segment = Segment(float(start), math.inf if float(end) == -1 else float(end))
        if not 0 <= segment.start < min(segment.end, MAX_SECONDS) or MAX_SECONDS < segment.end < math.inf or rest[1:]:
            raise ValueError
    except ValueError:
        raise Error(
            f"{origin}: expected an id, a recording of wav.scp, a start, a later end or -1, and perhaps a channel. "
            "Mend the line."
        ) from None
    if not rest:
        return _SegmentLine(key, origin, recording, segment, None)
    number = int(rest[0]) if rest[0].isdecimal() and len(rest[0]) < 9 else _SIDES.get(rest[0].upper(), MAX_CHANNELS)
    if number >= MAX_CHANNELS:
        raise Error(f"{origin}: {examples(rest)} is no channel. Give a number from 0, or A or B.")
    return _SegmentLine(key, origin, recording, segment, Channel(number))


def _segment_lines(path: Path) -> list[_SegmentLine]:
    return [_segment_line(f"{path}:{number}", line) for number, line in text_lines(path)]


class _Files:
    """What reco2file_and_channel calls each recording."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / "reco2file_and_channel"
        self._places: dict[str, Place] = {}
        for number, line in text_lines(self._path) if os.path.isfile(self._path) else ():
            recording, *rest = line.split()
            if len(rest) != 2 or self._places.setdefault(recording, place := Place(rest[0], rest[1])) != place:
                raise Error(
                    f"{self._path}:{number}: expected a new recording, its file's name and its channel, such as A. "
                    "Mend the line."
                )

    def place(self, recording: str, channel: Channel | None, start: float = 0) -> Place:
        if not self._places:
            return Place.of(recording, channel)._replace(start=start)
        if recording not in self._places:
            return Place(recording, "", problem=f"{self._path}: it lacks the recording {recording}. Add its line.")
        return self._places[recording]._replace(start=start)

    def with_sides(self, recordings: Sequence[Input]) -> Iterator[Input]:
        """The side of a call picks its channel, where wav.scp gives both. A alone also stands for a whole recording."""
        sharing = Counter((one.source, one.offset) for one in recordings)
        for one in recordings:
            place = self.place(one.id, one.channel)
            side = _STM_SIDES.get(place.channel.upper()) if self._places else None
            if side is not None and not one.channel and (side or sharing[one.source, one.offset] > 1):
                one = replace(one, channel=Channel(side, may_be_mono=True))
            yield replace(one, place=place)


def _segment_inputs(path: Path, recordings: Sequence[Input], files: _Files) -> Iterator[Input]:
    by_id = {recording.id: recording for recording in with_distinct_ids(recordings)}
    spool = Spool()
    lines = _segment_lines(path)
    for line in lines:
        if not (recording := by_id.get(line.recording)) or recording.kind not in ("audio", "pipe"):
            raise Error(f"{line.origin}: wav.scp has no audio for {examples([line.recording])}. Mend the line.")
        channel = line.channel or recording.channel
        place = files.place(recording.id, channel, line.segment.start)
        yield replace(
            recording,
            id=line.id,
            origin=line.origin,
            segment=line.segment,
            channel=channel,
            place=place,
            spool=spool,
            recording_origin=recording.origin,
        )
    used = {line.recording for line in lines}
    if lines and (unused := [key for key in by_id if key not in used]):
        log.warning(f"{path}: it lacks {len(unused):,} of the recordings, which are not decoded: {examples(unused)}.")


def _placed_features(folder: Path, features: list[Input], files: _Files) -> list[Input]:
    """They are cut already, and `segments` only tells where from."""
    path = folder / "segments"
    if not os.path.isfile(path):
        return [replace(one, place=files.place(one.id, None)) for one in features]
    places = {line.id: files.place(line.recording, line.channel, line.segment.start) for line in _segment_lines(path)}
    return [
        replace(one, place=places.get(one.id) or Place("", "", problem=f"{path}: it lacks {one.id}. Add it."))
        for one in features
    ]


def _speakers(folder: Path, inputs: Sequence[Input]) -> dict[str, Speaker]:
    """By utterance."""
    by_speaker: dict[str, list[Input]] = {}
    by_id = {one.id: one.portable() for one in inputs}
    for number, line in text_lines(folder / "utt2spk"):
        if len(fields := line.split()) != 2:
            raise Error(f"{folder / 'utt2spk'}:{number}: expected an utterance and its speaker. Mend the line.")
        if fields[0] in by_id:
            by_speaker.setdefault(fields[1], []).append(by_id.pop(fields[0]))
    has_statistics = any(one.kind == "ark" for one in inputs) and os.path.isfile(folder / "cmvn.scp")
    entries = table_inputs(folder / "cmvn.scp", InputOptions()) if has_statistics else ()
    statistics = {entry.id: entry.portable() for entry in entries}
    speakers = [Speaker(tuple(own), statistics.get(name)) for name, own in by_speaker.items()]
    speakers += [
        Speaker((one,), warning=f"{folder / 'utt2spk'}: it lacks {one.id}, so that gets a mean of its own. Add it.")
        for one in by_id.values()
    ]
    return {utterance.id: speaker for speaker in speakers for utterance in speaker.utterances}


def _with_speakers(folder: Path, inputs: list[Input]) -> list[Input]:
    if not os.path.isfile(folder / "utt2spk"):
        return inputs
    try:
        speakers = _speakers(folder, inputs)
    except Error as error:
        speakers = dict.fromkeys((one.id for one in inputs), Speaker(problem=str(error)))
    return [replace(one, speaker=speakers.get(one.id)) for one in inputs]


def is_data_folder(path: Path) -> bool:
    return os.path.isfile(path / "wav.scp") or os.path.isfile(path / "feats.scp")


def inputs_in_table(path: Path, options: InputOptions, is_segmented: bool = False) -> list[Input]:
    """Those of an .scp, with what the files beside it say of them."""
    folder = path.parent
    files = _Files(folder)
    inputs = list(table_inputs(path, options))
    if not (is_segmented or any(one.kind in ("audio", "pipe") for one in inputs)):
        inputs = _placed_features(folder, inputs, files)
    else:
        inputs = list(files.with_sides(inputs))
    if is_segmented:
        inputs = list(_segment_inputs(folder / "segments", inputs, files))
    return _with_speakers(folder, inputs)


def data_folder_inputs(folder: Path, options: InputOptions) -> list[Input]:
    """Its audio, or if it has none, its features."""
    if os.path.isfile(folder / "wav.scp"):
        return inputs_in_table(folder / "wav.scp", options, os.path.isfile(folder / "segments"))
    return inputs_in_table(folder / "feats.scp", options)
