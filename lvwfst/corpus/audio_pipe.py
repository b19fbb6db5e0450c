"""A recording from a pipe, passed on as it arrives."""

from typing import IO

from lvwfst.audio import Audio, open_audio
from lvwfst.audio.channels import Channel
from lvwfst.audio.source import Source
from lvwfst.base.problems import Error, file_errors
from lvwfst.corpus.score_files import ARCHIVE_HEAD_BYTES, starts_archive


def read_pipe(pipe: IO[bytes], name: str, raw_rate: int, channel: Channel | None = None) -> Audio:
    """What has no known header is taken for 16-bit little-endian mono at `raw_rate`."""
    source = Source(pipe, live=True)
    with file_errors(name):
        if starts_archive(source.peek(ARCHIVE_HEAD_BYTES)):
            raise Error(f"{name}: this is a Kaldi archive, and - is for audio. Give ark:- in its place.")
    return open_audio(source, name, channel=channel, raw_rate=raw_rate)
