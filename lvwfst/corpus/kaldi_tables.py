"""Lists the utterances of Kaldi's tables: archives, and the .scp files that point at audio, features or scores."""

import os
import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from lvwfst.audio.channels import Channel
from lvwfst.base.files.binary import starts_with
from lvwfst.base.files.text import as_path, text_lines
from lvwfst.base.problems import Error, option
from lvwfst.corpus import score_files
from lvwfst.corpus.folders import AUDIO_SUFFIXES
from lvwfst.corpus.utterances import Input
from lvwfst.formats.kaldi.io import BINARY_MARK
from lvwfst.formats.transcripts import as_id

_IN_ARCHIVE = re.compile(r"(.+):([0-9]{1,18})")
_WITH_RANGE = re.compile(r"(.+)\[([^][]*)\]")
_ArchiveKind = Callable[[str], str | None]


class InputOptions(NamedTuple):
    """The keywords of the same names."""

    allow_pipes: bool = False
    channel: Channel | None = None


def _located(name: str, folder: Path) -> str:
    """Text is read in NFC, and the name on disk may be in NFD."""
    spellings = [as_path(unicodedata.normalize(form, name)) for form in ("NFC", "NFD")]
    places = (os.path.join(base, spelling) for base in ("", folder) for spelling in spellings)
    return next(filter(os.path.exists, places), spellings[0])


def archive_inputs(path: Path, kind: str, options: InputOptions) -> Iterator[Input]:
    """`kind` is ark or npz. Damage is reported in its turn, so that it does not stop a batch."""
    name = str(path)
    try:
        if kind == "npz":
            yield from (Input(as_id(key), kind, name, name, key=key) for key in score_files.npz_keys(path))
            return
        for key, offset, is_audio in score_files.ark_offsets(path):
            yield Input(as_id(key), "audio" if is_audio else kind, name, name, offset=offset, channel=options.channel)
    except Error as error:
        yield Input(as_id(path.name), "damaged", name, name, problem=str(error))


def _is_kaldi_matrix(path: str) -> bool:
    """Audio is not opened for this, as a table may list a million files."""
    if os.path.splitext(path)[1].lower() in AUDIO_SUFFIXES or not os.access(path, os.R_OK):
        return False
    return starts_with(path, BINARY_MARK, b" [")


def _table_input(
    key: str, place: str, origin: str, folder: Path, options: InputOptions, archive_kind: _ArchiveKind
) -> Input:
    ranged = _WITH_RANGE.fullmatch(place)
    part = score_files.MatrixRange.of(ranged[2]) if ranged else None
    place = ranged[1].rstrip() if ranged and part else place
    if place.endswith("|"):
        if not options.allow_pipes:
            raise Error(
                f"{origin}: this line is a shell command. If you trust the file, add {option('allow_pipes', True)}."
            )
        return Input(key, "pipe", as_path(place[:-1]), origin, part=part, channel=options.channel, folder=os.getcwd())
    if in_archive := _IN_ARCHIVE.fullmatch(place):
        source = _located(in_archive[1], folder)
        kind = archive_kind(source) or "ark"
    else:
        source = _located(place, folder)
        kind = "ark" if _is_kaldi_matrix(source) else "npy" if source.endswith(".npy") else "audio"
    offset = int(in_archive[2]) if in_archive else 0
    return Input(key, kind, source, origin, offset=offset, part=part, channel=options.channel)


def table_inputs(path: Path, options: InputOptions) -> Iterator[Input]:
    archive_kind = cache(score_files.archive_kind)
    for number, line in text_lines(path):
        key, *rest = line.split(None, 1)
        if not rest:
            raise Error(f"{path}:{number}: expected an utterance id and a path. Mend the line.")
        yield _table_input(key, rest[0], f"{path}:{number}", path.parent, options, archive_kind)


def archive_entries(path: Path) -> Iterator[tuple[str, str, int]]:
    """The key, archive and offset on each line of an .scp."""
    for entry in table_inputs(path, InputOptions()):
        yield entry.id, entry.source, entry.offset
