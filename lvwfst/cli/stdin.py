"""Decodes the audio on stdin as it arrives."""

import json
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from lvwfst.cli.results import show_partial
from lvwfst.formats.audio.channels import Channel
from lvwfst.formats.audio_pipe import read_pipe
from lvwfst.search.decoder import Decoder
from lvwfst.search.result import Result


@contextmanager
def ctrl_c_ends_stdin() -> Iterator[None]:
    """Ctrl-C is how a recording ends, so it must not lose the transcript. A second one stops at once."""
    pressed = False

    def end_input(*_: object) -> None:
        nonlocal pressed
        pressed = True
        signal.signal(signal.SIGINT, usual)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    usual = signal.signal(signal.SIGINT, end_input)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if pressed:
        raise KeyboardInterrupt


def decode_stdin(decoder: Decoder, sample_rate: int | None, partials: bool, channel: int | None) -> Result:
    raw_rate = sample_rate or decoder.recognizer.acoustic_model().sample_rate
    audio = read_pipe(sys.stdin.buffer, "stdin", raw_rate, Channel.of(channel))
    stream, shown = decoder.stream(audio.sample_rate, id="stdin"), None
    for block in audio.blocks:
        partial = stream.accept_audio(block)
        if partials and (partial.newly_settled or partial.endpoint or partial.tentative != shown):
            show_partial("")
            print(json.dumps(partial.to_dict(), ensure_ascii=False), flush=True)
        show_partial(" ".join(word.word for word in [*partial.settled[-20:], *partial.tentative]))
        shown = partial.tentative
    show_partial("")
    return stream.finish()
