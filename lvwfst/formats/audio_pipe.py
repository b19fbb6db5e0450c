"""A recording from a pipe, passed on as it arrives."""

from typing import IO

from lvwfst.formats.audio import Audio, open_audio
from lvwfst.formats.audio.channels import Channel
from lvwfst.formats.audio.source import Source
from lvwfst.formats.score_files import ARCHIVE_HEAD_BYTES, starts_archive
from lvwfst.problems import Error, file_errors


def read_pipe(pipe: IO[bytes], name: str, raw_rate: int, channel: Channel | None = None) -> Audio:
    """What has no known header is taken for 16-bit little-endian mono at `raw_rate`."""
    source = Source(pipe, live=True)
    with file_errors(name):
        if starts_archive(source.peek(ARCHIVE_HEAD_BYTES)):
            raise Error(f"{name}: this is a Kaldi archive, and - is for audio. Give ark:- in its place.")
    return open_audio(source, name, channel=channel, raw_rate=raw_rate)
