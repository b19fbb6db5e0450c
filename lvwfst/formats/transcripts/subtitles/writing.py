"""Writes cues as a file of subtitles."""

from collections.abc import Iterable

from lvwfst.formats.transcripts.subtitles.markup import clock_of

SUBTITLES = ("srt", "vtt")


def file_of(timed: Iterable[tuple[float, float, str]], format: str) -> str:
    """From each cue's start, end and marked-up text."""
    blocks = ["WEBVTT\n\n"] if format == "vtt" else []
    for number, (start, end, text) in enumerate(timed, 1):
        block = f"{clock_of(start, format)} --> {clock_of(end, format)}\n{text}\n\n"
        blocks.append(block if format == "vtt" else f"{number}\n{block}")
    return "".join(blocks)
