"""Decodes the audio on stdin as it arrives."""

import json
import os
import sys
from contextlib import AbstractContextManager

from lvwfst.audio.channels import Channel
from lvwfst.cli.interrupts import first_signal_calls
from lvwfst.corpus.audio_pipe import read_pipe
from lvwfst.decoding.decoder import Decoder
from lvwfst.decoding.result import Result


def ctrl_c_ends_stdin() -> AbstractContextManager[None]:
    """Ctrl-C or SIGTERM is how a recording ends, so it must not lose the transcript."""
    return first_signal_calls(lambda: os.dup2(os.open(os.devnull, os.O_RDONLY), 0))


def _show_partial(text: str) -> None:
    if sys.stderr.isatty():
        print(f"\r{text[-76:]}\x1b[K", end="", file=sys.stderr, flush=True)


def decode_stdin(decoder: Decoder, sample_rate: int | None, partials: bool, channel: int | None) -> Result:
    raw_rate = sample_rate or decoder.recognizer.acoustic_model().sample_rate
    audio = read_pipe(sys.stdin.buffer, "stdin", raw_rate, Channel.of(channel))
    stream = decoder.stream(audio.sample_rate, id="stdin")
    shown = None
    for block in audio.blocks:
        partial = stream.accept_audio(block)
        if partials and (partial.newly_settled or partial.endpoint or partial.tentative != shown):
            _show_partial("")
            print(json.dumps(partial.to_dict(), ensure_ascii=False), flush=True)
        _show_partial(" ".join(word.word for word in [*partial.settled[-20:], *partial.tentative]))
        shown = partial.tentative
    _show_partial("")
    return stream.finish()
