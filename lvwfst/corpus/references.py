"""Transcripts as a program gives them."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

from lvwfst.base.files.text import given_lines
from lvwfst.base.problems import Error, StrPath, wrong_type
from lvwfst.formats.transcripts import read_transcripts
from lvwfst.formats.transcripts.alternatives import MarkedWords


class HasText(Protocol):
    """A `Result`, for one."""

    @property
    def text(self) -> str: ...


Transcript = str | Sequence[str] | HasText
# A file; or transcripts by id; or a list, in which a result brings its id and any other has its place as one
Transcripts = StrPath | Mapping[str, Transcript] | Iterable[Transcript]
_WANTED = "a file of transcripts, or a dict or list of texts, of lists of words, or of results"


def words_of(transcript: Any, keyword: str) -> list[str]:
    if isinstance(transcript, MarkedWords):
        return transcript
    text = getattr(transcript, "text", transcript)
    return " ".join(given_lines(keyword, [text] if isinstance(text, str) else text, _WANTED)).split()


def transcripts_of(transcripts: Transcripts, keyword: str) -> dict[str, list[str]]:
    if isinstance(transcripts, str | os.PathLike):
        return read_transcripts(transcripts)
    if isinstance(transcripts, Mapping):
        return {str(key): words_of(transcript, keyword) for key, transcript in transcripts.items()}
    if not isinstance(transcripts, Iterable):
        raise wrong_type(keyword, transcripts, _WANTED)
    found: dict[str, list[str]] = {}
    for place, transcript in enumerate(transcripts):
        if (key := str(getattr(transcript, "id", place))) in found:
            raise Error(f"{keyword}: the id {key!r} is there twice. Give each utterance an id of its own.")
        found[key] = words_of(transcript, keyword)
    return found


def with_ids_as_in(transcripts: dict[str, list[str]], ids: Iterable[str]) -> dict[str, list[str]]:
    """In sclite's formats, an id takes the spelling of the one in `ids` that differs from it by letter case alone."""
    wanted = set(ids)
    twins = {key.lower(): key for key in sorted(wanted - transcripts.keys())}
    return {
        twins.pop(key.lower(), key) if isinstance(words, MarkedWords) and key not in wanted else key: words
        for key, words in transcripts.items()
    }
