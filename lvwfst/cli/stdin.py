"""Decodes the audio on stdin as it arrives."""

import json
import os
import sys
from typing import IO

from lvwfst.audio import Audio, open_audio
from lvwfst.audio.channels import Channel
from lvwfst.audio.source import Source
from lvwfst.base.problems import Error, file_errors
from lvwfst.base.word import text_of
from lvwfst.cli.destination import open_destination
from lvwfst.cli.interrupts import first_signal_calls
from lvwfst.cli.results import ResultOutput, suffix_in_folder
from lvwfst.corpus.score_files import ARCHIVE_HEAD_BYTES, starts_archive
from lvwfst.decoding.decoder import Decoder
from lvwfst.decoding.result import Result


def read_pipe(pipe: IO[bytes], name: str, raw_rate: int, channel: Channel | None = None) -> Audio:
    """What has no known header is taken for 16-bit little-endian mono at `raw_rate`."""
    source = Source(pipe, live=True)
    with file_errors(name):
        if starts_archive(source.peek(ARCHIVE_HEAD_BYTES)):
            raise Error(f"{name}: this is a Kaldi archive, and - is for audio. Give ark:- in its place.")
    return open_audio(source, name, channel=channel, raw_rate=raw_rate)


def _end_stdin() -> None:
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)


def _show_partial(text: str) -> None:
    if sys.stderr.isatty():
        print(f"\r{text[-76:]}\x1b[K", end="", file=sys.stderr, flush=True)


def _result_of(decoder: Decoder, audio: Audio, partials: bool) -> Result:
    stream = decoder.stream(audio.sample_rate, id="stdin")
    shown = None
    for block in audio.blocks:
        partial = stream.accept_audio(block)
        tentative = partial.tentative, text_of(partial.tentative)
        if partials and (partial.newly_settled or partial.endpoint or tentative != shown):
            _show_partial("")
            print(json.dumps(partial.to_dict(), ensure_ascii=False), flush=True)
        _show_partial(text_of([*partial.settled[-20:], *partial.tentative]))
        shown = tentative
    _show_partial("")
    return stream.finish()


def decode_stdin(decoder: Decoder, output: ResultOutput, rate: int | None, partials: bool, channel: int | None) -> None:
    """`rate` is that of raw samples."""
    suffix = suffix_in_folder(output.path, output.format, 1)
    # Ctrl-C or SIGTERM is how a recording ends, so it takes effect only when the output is in place.
    with first_signal_calls(_end_stdin), open_destination(output.path, suffix) as destination:
        output.make_lattice_folder()
        rate = rate or decoder.recognizer.model.load().sample_rate
        audio = read_pipe(sys.stdin.buffer, "stdin", rate, Channel.of(channel))
        output.write(destination, _result_of(decoder, audio, partials))
