"""Finds the recordings in a folder, or else its scores, and names every other file."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from lvwfst.audio.containers import HEAD_BYTES
from lvwfst.audio.readers import HEADERLESS, has_samples, is_known
from lvwfst.base.problems import examples, file_errors, log
from lvwfst.formats.transcripts import as_id

# Where two files share a stem, one of these is taken for the audio that was extracted from the other.
_PLAIN_SUFFIXES = (".wav", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".sph", ".aif", ".aiff", ".au", ".caf", ".w64")
# A file with such a name is an input even if it is damaged. Any other is one if it can be decoded.
AUDIO_SUFFIXES = (
    *_PLAIN_SUFFIXES,
    *(".3gp", ".aac", ".amr", ".avi", ".m4a", ".m4b", ".mka", ".mkv", ".mov", ".mp4", ".webm", ".wma", ".wmv"),
    *HEADERLESS,
)
SUBTITLE_SUFFIXES = (".srt", ".vtt")
# Of the transcript beside a recording. The first that is there counts, and the last three may be `align`'s own output.
TRANSCRIPT_SUFFIXES = (".lab", ".txt", ".textgrid", *SUBTITLE_SUFFIXES)
_SCORE_SUFFIXES = (".npy", ".npz", ".ark", ".ark.gz")
_LANGUAGE = re.compile(r"\.[a-z]{2,3}(?:-\w+)*$")
_NAMES_SHOWN = 20


def _is_hidden(name: str) -> bool:
    return name.startswith(".")


def _files_in(folder: Path, others: list[Path]) -> Iterator[Path]:
    """Adds to `others` the folders that it does not enter, and hidden recordings."""
    for root, folders, names in os.walk(folder, onerror=lambda error: others.append(Path(error.filename))):
        folders[:] = [name for name in folders if not _is_hidden(name)]
        others.extend(Path(root, name) for name in folders if os.path.islink(Path(root, name)))
        for name in names:
            # A Mac keeps each file's attributes in one named ._NAME. A .partial is the journal of an output.
            if not (_is_hidden(name) or name.endswith(".partial")):
                yield Path(root, name)
            elif name.lower().endswith(AUDIO_SUFFIXES) and not name.startswith("._"):
                others.append(Path(root, name))


def _is_recording(path: Path) -> bool:
    if path.suffix.lower() in AUDIO_SUFFIXES:
        return True
    with suppress(OSError):
        if path.is_file() and not path.name.lower().endswith(_SCORE_SUFFIXES):
            with open(path, "rb") as file:
                return is_known(file.read(HEAD_BYTES)) and file.seek(0) == 0 and has_samples(file)
    return False


def _name_others(folder: Path, others: Sequence[Path]) -> None:
    by_suffix = defaultdict(list)
    for path in sorted(others):
        by_suffix[path.suffix.lower()].append(str(path.relative_to(folder))[-60:])
    for paths in by_suffix.values():
        count = "1 file is" if len(paths) == 1 else f"{len(paths):,} files are"
        log.warning(f"{folder}: {count} not decoded: {examples(paths, _NAMES_SHOWN)}. Give one by name to try it.")


def files_to_decode(folder: Path) -> list[Path]:
    others: list[Path] = []
    with file_errors(folder):
        os.listdir(folder)
        files = sorted(_files_in(folder, others))
    plain = {file.stem for file in files if file.suffix.lower() in _PLAIN_SUFFIXES}
    scores = [] if plain else [file for file in files if file.name.lower().endswith(_SCORE_SUFFIXES)]
    chosen = scores or [
        file
        for file in files
        if file.suffix.lower() in _PLAIN_SUFFIXES or (file.stem not in plain and _is_recording(file))
    ]
    recordings = {(file.parent, as_id(file.stem)) for file in chosen}
    transcripts = [
        file for file in files if recordings.intersection((file.parent, name) for name in names_served(file))
    ]
    if chosen:
        _name_others(folder, [*others, *set(files).difference(chosen, transcripts, [folder / "text"])])
    return chosen


def names_served(file: Path) -> list[str]:
    """The ids of the recordings whose transcript a file may be. Subtitles may name their language: talk.en.vtt."""
    suffix = file.suffix.lower()
    if suffix not in TRANSCRIPT_SUFFIXES:
        return []
    stems = [file.stem, _LANGUAGE.sub("", file.stem)] if suffix in SUBTITLE_SUFFIXES else [file.stem]
    return list(dict.fromkeys(map(as_id, stems)))
