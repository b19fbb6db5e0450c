"""Finds the transcript of each recording that is to be aligned."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from lvwfst.base.problems import Error, StrPath, option
from lvwfst.corpus.documents import Document, plain_text, read_document, read_timed
from lvwfst.corpus.folders import SUBTITLE_SUFFIXES, TRANSCRIPT_SUFFIXES, files_to_decode, names_served
from lvwfst.corpus.given_inputs import Speech, inputs_of
from lvwfst.corpus.kaldi_data import is_data_folder
from lvwfst.corpus.labelled import labelled_inputs, text_beside
from lvwfst.corpus.references import Transcript, Transcripts, transcripts_of, with_ids_as_in, words_of
from lvwfst.corpus.utterances import Input, with_distinct_ids
from lvwfst.formats.transcripts import as_id, transcripts_in
from lvwfst.formats.transcripts.subtitles.reading import Subtitles
from lvwfst.formats.transcripts.tiers import Speakers

# A file is read only when its turn comes, so that a bad one fails alone. So does a recording that has an Error.
Text = Transcript | Document | os.PathLike[str] | Error


def document_of(text: Text, tiers: Sequence[str]) -> Document:
    if isinstance(text, Error):
        raise text
    if isinstance(text, os.PathLike):
        return read_document(text, tiers=tiers)
    if isinstance(text, Subtitles | Speakers):
        return text
    # Where its lines start tells speakers' names from words.
    lines: Any = text.splitlines() if isinstance(text, str) else text if isinstance(text, list | tuple) else [text]
    return [" ".join(words_of(line, "text")) for line in lines]


def is_subtitles(text: Text) -> bool:
    """A file that is yet to be read goes by its name."""
    return isinstance(text, Subtitles) or (isinstance(text, Path) and text.suffix.lower() in SUBTITLE_SUFFIXES)


def texts_for(
    data: Speech,
    text: Transcripts | Mapping[str, Text] | None,
    *,
    allow_pipes: bool,
    channel: int | None,
    tiers: Sequence[str],
) -> tuple[Sequence[Input], Mapping[str, Text]]:
    """The recordings that have a transcript, and those by their ids."""
    if text is None and isinstance(data, str | os.PathLike) and text_beside(data).is_file():
        text = text_beside(data)
    if text is None and isinstance(data, str | os.PathLike) and os.path.isdir(data) and not is_data_folder(Path(data)):
        inputs = _recordings_in(Path(data), allow_pipes, channel)
    else:
        inputs = with_distinct_ids(inputs_of(data, None, allow_pipes, channel=channel))
    texts: Mapping[str, Text]
    if text is None:
        if not (texts := _files_beside(inputs)) and inputs:
            raise Error(
                f"{inputs[0].origin}: it has no transcript. Put a .lab or a .txt of its name beside each recording, "
                f"or their references in a file named `text`, or give them in {option('text')}."
            )
    elif isinstance(text, str | os.PathLike):
        texts = _texts_at(text, inputs, tiers)
    elif isinstance(text, Mapping):
        texts = {str(key): one for key, one in text.items()}
    else:
        texts = transcripts_of(text, "text")
    return labelled_inputs(inputs, texts, data, data if text is None else text), texts


def _recordings_in(folder: Path, allow_pipes: bool, channel: int | None) -> Sequence[Input]:
    """If speakers' folders use the same names, each id starts with its folder's, as in anna-001."""
    inputs = inputs_of(files_to_decode(folder) or folder, None, allow_pipes, channel=channel)
    if len({one.id for one in inputs}) < len(inputs):
        inputs = [
            replace(one, id=as_id("-".join([*Path(one.source).parent.relative_to(folder).parts, one.id])))
            for one in inputs
        ]
    return with_distinct_ids(inputs)


def _texts_at(path: StrPath, inputs: Sequence[Input], tiers: Sequence[str]) -> Mapping[str, Text]:
    if os.path.isdir(path) and not Path(path, "text").exists():
        files = _by_recording(Path(path).rglob("*"))
        return {one.id: _first_choice(files[one.id]) for one in inputs if one.id in files}
    path = Path(path, "text") if os.path.isdir(path) else path
    found, only_id = read_timed(path, tiers=tiers), inputs[0].id if len(inputs) == 1 else None
    # A .lab has no id, though yes.lab may well start with yes.
    is_lab = Path(path).suffix.lower() == ".lab"
    if isinstance(found, list) and not is_lab and (by_id := transcripts_in(path, found, only_id)) is not None:
        return {key: [" ".join(words)] for key, words in with_ids_as_in(by_id, [one.id for one in inputs]).items()}
    if only_id is None:
        raise Error(
            f"{path}: it is the transcript of one recording, and there are {len(inputs):,}. "
            f"Give {option('text')} a folder with a file for each."
        )
    return {only_id: plain_text(found) if isinstance(found, list) else found}


def _files_beside(inputs: Sequence[Input]) -> dict[str, Path | Error]:
    @cache
    def transcripts_in_folder(folder: Path) -> dict[str, list[Path]]:
        return _by_recording(folder.glob("*"))

    found = {}
    for one in inputs:
        source = Path(one.source)
        is_whole_file = one.kind in ("audio", "npy") and one.keeps is None and not (one.segment or one.offset)
        if is_whole_file and (files := transcripts_in_folder(source.parent).get(as_id(source.stem))):
            found[one.id] = _first_choice(files)
    return found


def _by_recording(files: Iterable[Path]) -> dict[str, list[Path]]:
    found = defaultdict(list)
    for file in sorted(files):
        for name in names_served(file):
            found[name].append(file)
    return found


def _first_choice(files: Sequence[Path]) -> Path | Error:
    """Among those that have a recording's name. talk.srt comes before talk.en.srt."""

    def rank(file: Path) -> tuple[int, int]:
        return len(names_served(file)), TRANSCRIPT_SUFFIXES.index(file.suffix.lower())

    first, *others = sorted(files, key=rank)
    if others and rank(others[0]) == rank(first):
        return Error(f"{first}: {others[0]} is for the same recording. Keep one, or name it with {option('text')}.")
    return first
